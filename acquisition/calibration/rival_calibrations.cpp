#include "acquisition/calibration/rival_calibrations.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/calibration/applied_calibration.hpp"

namespace driftd {
namespace {

/// The summed deviation of the internal standards from their usual CCS under this calibration.
/// Nothing if no standard has a usual CCS.
std::optional<double> misfit_under(const Calibration& calibration, const Results& results,
                                   const RegistrySettings& settings) {
  const AppliedCalibration applied(calibration, results.setting, results.wanted_model,
                                   settings.max_field_difference);
  std::optional<double> misfit;
  for (const Row* row : internal_standards(results)) {
    const auto usual = row->target.value_or(TargetMatch{}).usual_ccs_a2;
    const auto ccs = row->found() ? applied.ccs_of(row->ion).a2 : std::nullopt;
    if (usual && ccs) misfit = misfit.value_or(0) + std::abs(std::log(*ccs / *usual));
  }
  return misfit;
}

/// Whether the instrument had changed by the time of the run.
std::optional<bool> had_changed(const Calibration& before, const Calibration& after,
                                const Results& results, const RegistrySettings& settings) {
  const auto if_before = misfit_under(before, results, settings);
  const auto if_after = misfit_under(after, results, settings);
  // A usual CCS that was learnt from runs, and not stated, may itself date from after the change.
  // It counts only once the time of the change is known.
  const bool vouched = after.unchanged_until_unix_s || after.changed_from_unix_s ||
                       std::ranges::any_of(internal_standards(results), [](const Row* row) {
                         return row->target && row->target->stated_ccs_a2;
                       });
  if (vouched && if_before && if_after) return *if_after < *if_before;
  const auto unix_s = results.setting.unix_s;
  if (!unix_s) return std::nullopt;
  if (after.unchanged_until_unix_s >= unix_s) return false;
  // A shift that began before both says nothing about the change between them.
  if (after.changed_from_unix_s > before.setting.unix_s && after.changed_from_unix_s <= unix_s)
    return true;
  return std::nullopt;
}

}  // namespace

bool settle_rivals(CalibrationChoice& choice, const Results& results,
                   const RegistrySettings& settings) {
  if (choice.rivals.empty()) return true;
  const auto changed = had_changed(choice.rivals.front(), choice.rivals.back(), results, settings);
  if (changed) choice.calibrations = {{*changed ? choice.rivals.back() : choice.rivals.front()}};
  return changed.has_value();
}

}  // namespace driftd
