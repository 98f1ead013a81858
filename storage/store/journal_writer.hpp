#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "storage/store/retention.hpp"
#include "storage/store/store.pb.h"

namespace driftd {

/// Keeps a run's entry up to date with one more of its records.
void note_record(store::JournalRun& run, const v1::IngestMessage& message);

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
  /// The checksum that a message had when it first came, as long as its record is kept. It is 0 if
  /// damage has cost it.
  [[nodiscard]] std::optional<std::uint64_t> checksum(std::uint64_t run_id,
                                                      std::uint64_t sequence) const;

  /// Returns once the batch is on disk, with the seconds spent in syncing. After any failure, here
  /// or in append(), call abandon().
  double commit();
  void abandon();

  /// The position of the last committed record.
  [[nodiscard]] std::uint64_t position() const { return position_; }
  /// Of the segments.
  [[nodiscard]] std::uint64_t raw_bytes() const { return raw_bytes_; }

  /// Deletes the oldest segment if it is due, and returns it. `passed_s` is the running time
  /// since the last call. No batch may be in hand.
  std::optional<Deletion> enforce(const Retention& retention, double passed_s);

 private:
  struct Pending {
    store::Location location;
    std::optional<Origin> origin;
  };
  void start_segment();
  void index_batch(lmdb::Transaction& transaction);
  void put_running_time(lmdb::Transaction& transaction);
  [[nodiscard]] bool segment_is_full() const;

  Store& store_;
  std::uint64_t position_ = 0;
  std::uint64_t last_run_ = 0;
  std::uint64_t raw_bytes_ = 0;
  Retention retention_;
  double running_s_ = 0;
  double stored_running_s_ = 0;

  std::unique_ptr<File> file_;
  std::uint64_t segment_ = 0;
  std::uint64_t segment_start_ = 0;
  double segment_start_s_ = 0;
  std::uint64_t committed_bytes_ = 0;
  std::uint64_t written_bytes_ = 0;

  std::vector<Pending> pending_;
  std::map<std::uint64_t, store::JournalRun> runs_;
};

}  // namespace driftd
