#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "storage/store/store.hpp"
#include "storage/store/store.pb.h"

namespace driftd {

/// How much of the raw frames is kept.
struct Retention {
  std::uint64_t bytes = std::uint64_t{100} << 30U;
  double seconds = 90 * 86400;
};

/// Appends records to the journal, in batches that are on disk whole or not at all. A store has
/// one, and one thread at a time may use it. Failures are storage or disk_full Errors.
class JournalWriter {
 public:
  /// `store` must outlive it.
  explicit JournalWriter(Store& store);
  ~JournalWriter();
  JournalWriter(const JournalWriter&) = delete;
  JournalWriter& operator=(const JournalWriter&) = delete;

  /// These see the batch in hand. Changes to a run are stored at the next commit.
  store::JournalRun* run(std::uint64_t id);
  store::JournalRun* run(const std::string& key);
  store::JournalRun& begin_run(const std::string& key);

  /// Which of its sender's messages a record is.
  struct Origin {
    std::uint64_t sequence = 0;
    std::uint64_t checksum = 0;
  };
  /// The message must have passed its checks. Records that the daemon makes have no origin.
  void append(std::uint64_t run_id, v1::IngestMessage message, std::optional<Origin> origin,
              double unix_s);
  /// The checksum that a message had when it first came, as long as its record is kept.
  [[nodiscard]] std::optional<std::uint64_t> checksum(std::uint64_t run_id,
                                                      std::uint64_t sequence) const;

  /// Returns once the batch is on disk, with the seconds spent in syncing. After any failure, here
  /// or in append(), call abandon().
  double commit();
  void abandon();

  /// The position of the last committed record.
  [[nodiscard]] std::uint64_t position() const { return position_; }
  [[nodiscard]] std::uint64_t raw_bytes() const { return raw_bytes_; }

  /// Deletes the oldest segments that are over the budget, except those that an unfinished run
  /// needs. Returns how many. No batch may be in hand.
  std::size_t enforce(const Retention& retention, double unix_s);

 private:
  struct Pending {
    store::Location location;
    std::optional<Origin> origin;
  };
  void start_segment();
  void index_batch(lmdb::Transaction& transaction);
  bool delete_oldest(const Retention& retention, double unix_s);

  Store& store_;
  std::uint64_t position_ = 0;
  std::uint64_t last_run_ = 0;
  std::uint64_t raw_bytes_ = 0;
  std::uint64_t segment_limit_ = std::uint64_t{64} << 20U;

  std::unique_ptr<File> file_;
  std::uint64_t segment_ = 0;
  std::uint64_t committed_bytes_ = 0;
  std::uint64_t written_bytes_ = 0;

  std::vector<Pending> pending_;
  std::map<std::uint64_t, store::JournalRun> runs_;
};

}  // namespace driftd
