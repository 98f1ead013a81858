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

/// Reads and indexes each.
Libraries load_libraries(const std::vector<std::filesystem::path>& paths, const Warn& warn);

}  // namespace driftd
