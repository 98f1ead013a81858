#include "acquisition/studies/campaign.hpp"

#include "acquisition/studies/amounts.hpp"
#include "acquisition/studies/controls.hpp"
#include "acquisition/studies/well_checks.hpp"

namespace driftd {

Campaign summarise_campaign(std::span<const Injection* const> injections,
                            const CurveChoice& choice) {
  Campaign campaign{check_wells(injections)};
  campaign.curves = quantify(injections, choice, campaign.wells);
  campaign.qcs = judge_qcs(campaign.wells);
  campaign.plates = score_plates(campaign.wells);
  for (const WellSummary& well : campaign.wells) {
    for (const Amount& amount : well.amounts) {
      if (!amount.internal_standard) campaign.targets.insert(amount.target);
    }
  }
  return campaign;
}

std::vector<WellSummary> summarise_wells(std::span<const Results> runs) {
  std::vector<Injection> injections;
  injections.reserve(runs.size());
  std::vector<const Injection*> all;
  for (const Results& run : runs) all.push_back(&injections.emplace_back(injection_of(run)));
  return summarise_campaign(all).wells;
}

}  // namespace driftd
