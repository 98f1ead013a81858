#pragma once

#include <ostream>

#include "acquisition/run/results.hpp"

namespace driftd {

/// Writes one MGF entry for each precursor and collision energy, and returns how many.
std::size_t write_mgf(std::ostream& out, const Results& results);

}  // namespace driftd
