#pragma once

#include <vector>

#include "acquisition/run/ion.hpp"

namespace driftd {

/// The counts that the likeliest family of compounds would give, with its size and its carbon
/// fitted to the ion's isotopes. They start at the ion's lightest isotope, and go on while they
/// matter. Empty for an ion whose isotopes are not resolved.
std::vector<float> fitted_isotopes(const Ion& ion);

}  // namespace driftd
