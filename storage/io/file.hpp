#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace driftd {

/// An open file or folder. Every failure is a storage or disk_full Error with the path and the
/// system's reason.
class File {
 public:
  /// `flags` are those of open(2). A new file is for its owner alone unless `mode` says otherwise.
  File(std::filesystem::path path, int flags, unsigned mode = 0600);
  ~File();
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  void write_at(std::uint64_t offset, std::string_view bytes) const;
  /// Exactly `size` bytes.
  [[nodiscard]] std::string read_at(std::uint64_t offset, std::size_t size) const;
  /// Returns once the data, or a folder's names, are on disk.
  void sync() const;
  /// Takes a lock that lasts as long as this object. Returns false if another holds it.
  [[nodiscard]] bool try_lock() const;

  [[nodiscard]] std::uint64_t size() const;
  /// Renaming the file keeps this number, and a copy of it has another.
  [[nodiscard]] std::uint64_t identity() const;

 private:
  [[noreturn]] void refuse(const char* action) const;

  std::filesystem::path path_;
  int descriptor_;
};

}  // namespace driftd
