#pragma once

#include <filesystem>
#include <string>

namespace driftd {

enum class FileKind {
  unknown,
  uimf,
  mzml,
  agilent_run,
  bruker_run,
  hdf5,
  agilent_calibration,
  xlsx,
  msp,
  // None of these is read.
  bruker_run_without_mobility,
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

/// The entry of that name in a folder, in whatever letter case a copy has left it.
std::filesystem::path entry_named(const std::filesystem::path& folder, const std::string& name);

/// Throws a bad_file Error that says what the file is, that it is not `wanted`, and what to do with
/// it. For an unknown kind it returns.
void refuse_kind(const std::filesystem::path& path, FileKind kind, const std::string& wanted);

}  // namespace driftd
