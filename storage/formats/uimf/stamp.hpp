#pragma once

#include <cstdint>
#include <filesystem>

namespace driftd::uimf {

/// What shows from outside whether an SQLite file is being written. Taking it takes no lock.
struct Stamp {
  std::uintmax_t size = 0;
  std::filesystem::file_time_type modified;
  /// SQLite's count of transactions, which it keeps up only in rollback mode.
  std::uint32_t changes = 0;
  /// A rollback journal is in use, so the file itself may be half written.
  bool in_transaction = false;
  /// The file has a write-ahead log, and that log's index.
  bool has_log = false;
  bool has_log_index = false;
  std::uintmax_t log_size = 0;
  std::filesystem::file_time_type log_modified;

  bool operator==(const Stamp&) const = default;
};

Stamp stamp_of(const std::filesystem::path& path);

}  // namespace driftd::uimf
