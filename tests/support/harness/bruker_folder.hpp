#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "acquisition/frame/sparse_scans.hpp"

namespace driftd::test {

/// A closed timsTOF run with one survey frame for each of `frames`, whose bins are the digitizer's
/// indices. `codec` is its TimsCompressionType, and `sql` is run on its tables at the end. Returns
/// `folder`.
std::filesystem::path write_bruker(const std::filesystem::path& folder,
                                   const std::vector<Counts>& frames, int codec = 2,
                                   const std::string& sql = "");

}  // namespace driftd::test
