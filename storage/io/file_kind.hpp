#pragma once

#include <filesystem>
#include <string>

namespace driftd {

enum class FileKind {
  unknown,
  uimf,
  mzml,
  agilent_run,
  hdf5,
  agilent_calibration,
  xlsx,
  msp,
  // None of these is read.
  bruker_run,
  waters_run,
  other_vendor_run,
  mzxml,
  cef,
  mgf,
  old_workbook,
  archive,
  folder,
};

/// By what a file or folder holds; by its name only where that cannot tell. It never throws.
FileKind kind_of_file(const std::filesystem::path& path);

/// Throws a bad_file Error that says what the file is, that it is not `wanted`, and what to do with
/// it. For an unknown kind it returns.
void refuse_kind(const std::filesystem::path& path, FileKind kind, const std::string& wanted);

}  // namespace driftd
