#pragma once

#include <vector>

#include "acquisition/chromatography/feature.hpp"

namespace driftd {

/// How far the isotopes of one ion may lie from another's m/z, and still be its peaks.
inline constexpr double rival_reach_mz = 4;

/// Whether two m/z are one peak's, as two moments or two runs measure it.
bool is_same_mz(const Ion& ion, double mz, double other_mz);

/// Moments may read the same peaks with another charge or another first isotope, and each reading
/// has its own trace. Of features that count the same ions, this keeps the one with most votes, and
/// lowers its confidence by the others'. The features of `reported` have won already.
std::vector<Feature> without_rivals(std::vector<Feature> features,
                                    const std::vector<Feature>& reported);

}  // namespace driftd
