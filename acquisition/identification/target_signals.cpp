#include "acquisition/identification/target_signals.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/calibration/applied_calibration.hpp"

namespace driftd {
namespace {

// As a part of the arrival time: about a quarter of a peak's width.
constexpr double same_place = 0.005;

std::optional<double> expected_arrival_ms(const Results& results, const Row& row,
                                          const RegistrySettings& settings) {
  if (results.calibrations.empty() || !row.target || !row.target->stated_ccs_a2)
    return std::nullopt;
  return AppliedCalibration(results.calibrations.front().calibration, results.setting,
                            results.wanted_model, settings.max_field_difference)
      .arrival_of(row.target->expected_mz, std::max(1, row.ion.charge), *row.target->stated_ccs_a2);
}

}  // namespace

void note_target_signals(Results& results, const Mobilograms& mobilograms,
                         const RegistrySettings& settings) {
  for (Row& row : results.rows) {
    if (!row.target) continue;
    TargetMatch& target = *row.target;
    const auto own = mobilograms.find(target.expected_mz);
    if (own != mobilograms.end())
      target.signal = own->second.at(expected_arrival_ms(results, row, settings));
  }
}

void revise_target_signals(Results& results, const RegistrySettings& settings) {
  for (Row& row : results.rows) {
    const double arrival_ms = expected_arrival_ms(results, row, settings).value_or(0);
    if (!row.target || !row.target->signal) continue;
    TargetSignal& signal = *row.target->signal;
    if (std::abs(signal.arrival_ms.value_or(arrival_ms) - arrival_ms) <= same_place * arrival_ms)
      continue;
    signal.arrival_ms.reset();
    signal.upper_limit = signal.limit_anywhere;
  }
}

}  // namespace driftd
