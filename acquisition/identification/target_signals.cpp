#include "acquisition/identification/target_signals.hpp"

#include <algorithm>

#include "acquisition/calibration/applied_calibration.hpp"

namespace driftd {

void note_target_signals(Results& results, const Mobilograms& mobilograms,
                         const RegistrySettings& settings) {
  if (mobilograms.empty()) return;
  std::optional<AppliedCalibration> applied;
  if (!results.calibrations.empty()) {
    applied.emplace(results.calibrations.front().calibration, results.setting, results.wanted_model,
                    settings.max_field_difference);
  }
  for (Row& row : results.rows) {
    if (!row.target) continue;
    TargetMatch& target = *row.target;
    const auto own = mobilograms.find(target.expected_mz);
    if (own == mobilograms.end()) continue;
    target.signal =
        own->second.at(applied && target.stated_ccs_a2
                           ? applied->arrival_of(target.expected_mz, std::max(1, row.ion.charge),
                                                 *target.stated_ccs_a2)
                           : std::nullopt);
  }
}

}  // namespace driftd
