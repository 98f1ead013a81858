#pragma once

#include "acquisition/identification/library_index.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// Looks every row up in the libraries, and then weighs the identities. The results keep the
/// candidates and the trends, so that a revision needs no library. Unless the user has `stated` the
/// tolerance, it is only the widest, and narrows to the accuracy that the run shows.
void identify(Results& results, const Libraries& libraries, double tolerance_ppm,
              double min_isotope_score, bool stated = false);

/// For results whose CCS have changed.
void weigh_identities(Results& results);

}  // namespace driftd
