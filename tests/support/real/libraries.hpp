#pragma once

#include <map>

#include "acquisition/identification/library_index.hpp"

namespace driftd::test {

/// The Unified CCS Compendium, from the real data.
const Library& compendium();

/// CCS over charge against m/z, for each class.
std::map<std::string, std::vector<CurvePoint>> classes_of(const Library& library);

/// In ten-fold cross-validation of the classes: the share of entries left out that the band holds.
double share_within_bands(const Library& library);

}  // namespace driftd::test
