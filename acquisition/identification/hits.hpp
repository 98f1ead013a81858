#pragma once

// m/z gives an ion the names of its targets. Its CCS and its retention time then decide which of
// them it keeps.

#include "acquisition/run/results.hpp"

namespace driftd {

/// For a run that states none. Laboratories that calibrate alike agree to well within it.
inline constexpr double usual_ccs_tolerance_percent = 2;

/// Whether the row has a CCS, and its target states one that agrees. The tolerance and the 95%
/// intervals of the two are added in quadrature.
bool ccs_agrees(const Row& row, double tolerance_percent);

/// Gives each ion back the targets that were passed over, as if nothing had been decided.
void reopen_hits(Results& results);

/// Of the targets that state a retention time, a peak keeps the one that fits best. Of those that
/// state a CCS, an ion keeps the nearest, and under the results' tolerance only
/// if that agrees. A target that is left without an ion gets a row that says why. An internal
/// standard always keeps one, so that its drift is seen. Without a CCS, or under `standard_off`,
/// nothing is decided and the rows are flagged. It may be called again. The rows are left unsorted.
///
/// A part of a chromatogram cannot say that a target is missing, so those rows are returned
/// instead.
std::vector<Row> decide_hits(Results& results);

}  // namespace driftd
