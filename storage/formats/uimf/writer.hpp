#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>

#include "acquisition/frame/frame.hpp"
#include "storage/formats/uimf/parameters.hpp"

namespace driftd::uimf {

/// Writes a UIMF file of the modern schema. The file appears whole at finish(), or not at all.
/// Every failure is a bad_file Error that names the file.
class Writer {
 public:
  /// Refuses an existing file unless `overwrite` is set.
  Writer(const std::filesystem::path& path, Parameters globals, bool overwrite = false);
  ~Writer();
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;

  /// Stores `parameters` as they are; see parameters_of.
  void write(const Frame& frame, const Parameters& parameters);
  void finish();

 private:
  struct File;
  std::unique_ptr<File> file_;
};

/// The parameters that a Reader turns back into `frame`.
Parameters parameters_of(const Frame& frame);

}  // namespace driftd::uimf
