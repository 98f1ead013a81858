#pragma once

// What the QCs and the controls of a campaign say of it, once its wells have their amounts.

#include "acquisition/studies/campaign.hpp"

namespace driftd {

/// It also flags each QC that lacks its target, or is further than is allowed from its stated
/// value or, without one, from the median of its kind.
std::vector<QcSummary> judge_qcs(std::span<WellSummary> wells);

std::vector<PlateScore> score_plates(std::span<const WellSummary> wells);

}  // namespace driftd
