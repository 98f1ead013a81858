#pragma once

#include <filesystem>
#include <functional>
#include <ostream>

namespace driftd {

/// A user's output file that appears whole or not at all. It is written as a draft beside its
/// place, and the draft is removed unless it is published. Failures are bad_file Errors.
class OutputFile {
 public:
  /// Refuses an existing file unless `overwrite` is set.
  OutputFile(std::filesystem::path path, bool overwrite);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// An empty file to write to.
  [[nodiscard]] const std::filesystem::path& draft() const { return draft_; }
  void publish();

 private:
  void refuse_to_overwrite() const;

  std::filesystem::path path_;
  std::filesystem::path draft_;
  bool overwrite_;
};

/// Removes the drafts of this process. Safe in a signal handler, for a program that is ending.
void remove_drafts();

/// Writes an OutputFile through a stream.
void write_whole(const std::filesystem::path& path, bool overwrite,
                 const std::function<void(std::ostream&)>& write);

}  // namespace driftd
