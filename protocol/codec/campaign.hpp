#pragma once

#include "acquisition/studies/campaign.hpp"
#include "driftd/v1/control.pb.h"

namespace driftd {

/// Its curves, QCs, plates and targets, without its injections. Only those of the plate and the
/// target that `wanted` names, if it does.
v1::Campaign head_to_wire(const Campaign& value, const v1::CampaignRequest& wanted = {});

/// With the amounts that `wanted` asks for.
v1::Injection to_wire(const WellSummary& value, const v1::CampaignRequest& wanted = {});

/// Throws a malformed_message Error for a value that it does not know.
CurveChoice curve_choice_of(const v1::CampaignRequest& wire);

}  // namespace driftd
