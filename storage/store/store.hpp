#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string_view>

#include "storage/store/lmdb.hpp"
#include "storage/store/packing.hpp"

namespace driftd {

class File;

/// Goes up only with a change that an older release could not read.
inline constexpr std::uint64_t store_format = 1;

/// The folder `store` of a state folder: an LMDB index, and the segment files of the journal.
/// Any thread may use it.
class Store {
 public:
  enum class Access { read, write };

  /// For writing, it is created if need be and locked against a second writer. Throws a storage
  /// Error if it is locked, missing or of a newer format.
  Store(const std::filesystem::path& state, Access access, std::uint64_t index_bytes = 1ULL << 34U);
  ~Store();
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;

  /// What each maps from and to. Every value is sealed; see store.proto.
  struct Tables {
    lmdb::Table meta;          // name -> Number, Monitor or Targets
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

  [[nodiscard]] lmdb::Transaction read() const { return {index_, lmdb::Transaction::Mode::read}; }
  [[nodiscard]] lmdb::Transaction write() { return {index_, lmdb::Transaction::Mode::write}; }

  [[nodiscard]] const lmdb::Environment& index() const { return index_; }
  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
  [[nodiscard]] std::filesystem::path segment_path(std::uint64_t number) const;
  /// A random number that no other store has.
  [[nodiscard]] std::uint64_t id() const { return id_; }

 private:
  std::filesystem::path folder_;
  std::unique_ptr<File> lock_;
  lmdb::Environment index_;
  Tables tables_{};
  std::uint64_t id_ = 0;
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

}  // namespace driftd
