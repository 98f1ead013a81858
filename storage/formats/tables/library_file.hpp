#pragma once

#include <filesystem>

#include "acquisition/run/library.hpp"
#include "acquisition/run/settings.hpp"
#include "storage/io/text_file.hpp"

namespace driftd {

/// Reads the Compendium's export, PNNL's table with a column for each adduct, or a user's own
/// table. `warn` hears how many rows could not be used, and why. Throws a bad_file Error if none
/// could.
Library read_library(const std::filesystem::path& path, const Warn& warn);

/// An entry with all that its file says of it, of which a search needs only a part.
struct LibraryRecord {
  LibraryEntry entry;
  /// Where the entry has that of its formula.
  double listed_mz = 0;
  /// Empty unless it fits the m/z.
  std::string formula;
  Identifiers identifiers;
  std::string gas;
  /// The rest is as `library build` writes it.
  std::string method;
  std::optional<double> conformer;
  /// Empty in a library that passes no verdict.
  std::optional<bool> accepted;
  std::vector<double> replicate_mz;
  /// Before any effective length.
  std::vector<double> replicate_ccs_a2;
};
/// Reads the same files in the same way.
std::vector<LibraryRecord> read_library_records(const std::filesystem::path& path,
                                                const Warn& warn);

/// Reads and indexes each.
Libraries load_libraries(const std::vector<std::filesystem::path>& paths, const Warn& warn);

}  // namespace driftd
