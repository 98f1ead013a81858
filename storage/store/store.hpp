#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string_view>

#include "storage/store/lmdb.hpp"
#include "storage/store/packing.hpp"

namespace driftd {

class File;
class Tally;

/// Goes up only with a change that an older release could not read.
inline constexpr std::uint64_t store_format = 1;

/// The folder `store` of a state folder: an LMDB index, and the segment files of the journal.
/// Any thread may use it.
class Store {
 public:
  /// To `amend` is to write beside a daemon that may be running.
  enum class Access { read, write, amend };

  /// For writing, it is created if need be and locked against a second writer. Throws a storage
  /// Error if it is locked, missing or of a newer format, and a damaged Error if it is that.
  Store(const std::filesystem::path& state, Access access, std::uint64_t index_bytes = 1ULL << 34U);
  ~Store();
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;

  /// What each maps from and to. Every value is sealed; see store.proto.
  struct Tables {
    lmdb::Table meta;          // name -> Number, Monitor, Panel, Targets, Library, Archived
                               // or OutletPlace
    lmdb::Table journal;       // position -> Location
    lmdb::Table segments;      // number -> Segment
    lmdb::Table runs;          // run -> JournalRun
    lmdb::Table keys;          // run key -> Number
    lmdb::Table records;       // run, position -> Number, the sequence plus 1, or 0 for our own
    lmdb::Table sequences;     // run, sequence -> Number, the checksum of the message as it came
    lmdb::Table unfinished;    // run -> Number, the position of its first record
    lmdb::Table analysed;      // run -> AnalysedRun
    lmdb::Table results;       // run, part, revision -> Results
    lmdb::Table revisable;     // second of acquisition, run, part -> Results without rows
    lmdb::Table calibrations;  // id -> Calibration
    lmdb::Table alerts;        // id -> Alert
    lmdb::Table events;        // number -> Event, whose Results hold only their key
  };
  [[nodiscard]] const Tables& tables() const { return tables_; }
  /// Each table with its name in the index.
  static const std::array<std::pair<const char*, lmdb::Table Tables::*>, 14> named_tables;

  [[nodiscard]] lmdb::Transaction read() const { return {index_, lmdb::Transaction::Mode::read}; }
  [[nodiscard]] lmdb::Transaction write() { return {index_, lmdb::Transaction::Mode::write}; }

  [[nodiscard]] const lmdb::Environment& index() const { return index_; }
  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
  [[nodiscard]] std::filesystem::path segment_path(std::uint64_t number) const;
  /// The part of the index's map that is in use, from 0 to 1.
  [[nodiscard]] double fullness() const;

  /// A random number that no other store has. A copy gets its own once it is opened for writing,
  /// since its numbers will come to mean other events and runs than the original's.
  [[nodiscard]] std::uint64_t id() const { return id_; }
  /// Whether that has just happened.
  [[nodiscard]] bool restored() const { return restored_; }
  /// Call these once such a number is stored. A store that is put in this one's place goes on
  /// after it.
  void note_event(std::uint64_t number) const;
  void note_run(std::uint64_t id) const;

 private:
  void settle_identity(lmdb::Transaction& transaction, bool fresh);

  std::filesystem::path folder_;
  bool had_lock_;
  std::unique_ptr<File> lock_;
  lmdb::Environment index_;
  Tables tables_{};
  std::unique_ptr<Tally> tally_;
  std::uint64_t id_ = 0;
  bool restored_ = false;
};

template <class Message>
std::optional<Message> get(const lmdb::Transaction& transaction, lmdb::Table table,
                           std::string_view key) {
  const auto bytes = transaction.get(table, key);
  return bytes ? std::optional(unsealed<Message>(*bytes)) : std::nullopt;
}

/// 0 if there is none.
std::uint64_t get_number(const lmdb::Transaction& transaction, lmdb::Table table,
                         std::string_view key);
void put_number(lmdb::Transaction& transaction, lmdb::Table table, std::string_view key,
                std::uint64_t number);
/// The first number of the table's highest key, or 0.
std::uint64_t last_key(const lmdb::Transaction& transaction, lmdb::Table table);
/// The highest id that a run has had, though it may be archived or lost.
std::uint64_t last_run_id(const Store& store, const lmdb::Transaction& transaction);

std::filesystem::path segment_path(const std::filesystem::path& store_folder, std::uint64_t number);

}  // namespace driftd
