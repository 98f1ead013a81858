#pragma once

#include <cstdint>
#include <string_view>

#include "acquisition/frame/sparse_scans.hpp"

namespace driftd::agilent {

/// Appends the points of one profile of MSProfile.bin to the scan being built, and returns the sum
/// of their counts. Throws a bad_file Error unless it is sound, and has bins of that width.
std::uint64_t append_profile(std::string_view bytes, double bin_width_ns, Counts& counts);

}  // namespace driftd::agilent
