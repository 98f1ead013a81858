#pragma once

// The requests about campaigns. Each fills in the reply, or throws an Error.

#include "daemon/campaigns/campaigns.hpp"
#include "driftd/v1/control.pb.h"

namespace driftd {

/// A reply or an event stops growing at this size.
inline constexpr std::size_t full_campaign_bytes = std::size_t{2} << 20U;

void answer_campaign(const Store& store, Campaigns& campaigns, const v1::CampaignRequest& request,
                     v1::Reply& reply);
void answer_wells(const Store& store, Campaigns& campaigns, const v1::WellsRequest& request,
                  v1::Reply& reply);

/// Gives it the name or the run of `key`.
v1::Campaign named_campaign(const CampaignKey& key, v1::Campaign campaign = {});

}  // namespace driftd
