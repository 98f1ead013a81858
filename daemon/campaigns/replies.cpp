#include "daemon/campaigns/replies.hpp"

#include <algorithm>

#include "protocol/codec/campaign.hpp"
#include "storage/store/injections.hpp"

namespace driftd {
namespace {

constexpr std::size_t runs_for_names = 5000;
constexpr std::size_t most_calibrants_in_row = 20;

CampaignKey key_for(const Store& store, const v1::CampaignRequest& request) {
  if (!request.name().empty()) return {request.name()};
  const v1::Run own = find_run_or_injection(store, request.run());
  if (own.sample().role() != v1::ROLE_CALIBRANT || !campaign_of(own).loose) return campaign_of(own);
  for (const v1::Run& run : list_runs(store, own.id(), most_calibrants_in_row, "")) {
    if (!campaign_of(run).loose) return campaign_of(run);
    if (run.sample().role() != v1::ROLE_CALIBRANT) break;
  }
  return campaign_of(own);
}

void add_names(const Store& store, v1::Reply& reply) {
  std::set<std::string> seen{""};
  for (const v1::Run& run : list_runs(store, 0, runs_for_names, "")) {
    for (const std::string& name : run.campaigns()) {
      if (seen.insert(name).second) reply.add_campaigns(name);
    }
    if (seen.insert(run.sample().campaign()).second) reply.add_campaigns(run.sample().campaign());
  }
}

}  // namespace

v1::Campaign named_campaign(const CampaignKey& key, v1::Campaign campaign) {
  campaign.set_name(key.name);
  campaign.set_run_id(key.loose ? 0 : key.run_id);
  return campaign;
}

void answer_campaign(const Store& store, Campaigns& campaigns, const v1::CampaignRequest& request,
                     v1::Reply& reply) {
  const CampaignKey key = key_for(store, request);
  const auto summary = campaigns.summary(key, curve_choice_of(request));
  const auto& wells = summary->wells;
  if (wells.empty() && !request.name().empty() && list_runs(store, 0, 1, key.name).empty())
    fail(Fault::not_found, "no run belongs to a campaign named '", key.name, "'");
  v1::Campaign& campaign = *reply.mutable_campaign() =
      named_campaign(key, request.cursor() == 0 ? head_to_wire(*summary, request) : v1::Campaign{});
  // Loose runs are read anew for each request, so they must fit one.
  std::size_t next = request.cursor();
  for (std::size_t bytes = 0; next < wells.size() && (bytes < full_campaign_bytes || key.loose);
       ++next) {
    if (request.plate().empty() || wells[next].sample.plate == request.plate())
      bytes += (*campaign.add_injections() = to_wire(wells[next], request)).ByteSizeLong();
  }
  reply.set_more(next < wells.size());
  reply.set_cursor(next);
  if (request.with_others()) add_names(store, reply);
}

void answer_wells(const Store& store, Campaigns& campaigns, const v1::WellsRequest& request,
                  v1::Reply& reply) {
  v1::CampaignRequest brief;
  brief.set_without_amounts(true);
  const auto summary = campaigns.summary(campaign_of(find_run_or_injection(store, request.run())));
  for (const WellSummary& one : summary->wells) {
    v1::Well& well = *reply.add_wells();
    well.set_run_id(one.run_id);
    *well.mutable_sample() = to_wire(one, brief).sample();
    if (one.standard_ccs_a2) well.set_standard_ccs_a2(*one.standard_ccs_a2);
    if (one.deviation_percent) well.set_deviation_percent(*one.deviation_percent);
    well.set_fault(one.fault);
  }
}

}  // namespace driftd
