#include "acquisition/drift/excursions.hpp"

#include "acquisition/frame/conditions.hpp"

namespace driftd {

std::vector<Symptom> excursions(const Conditions& now, const Conditions& then,
                                const std::string& when, const AlertLimits& limits) {
  std::vector<Symptom> found;
  const auto add = [&](AlertKind kind, double change, double limit, const auto&... evidence) {
    found.push_back(
        {kind, against_limit(change, limit), concat(evidence..., " from that of ", when)});
  };
  if (now.pressure_torr && then.pressure_torr) {
    const double percent = 100 * (*now.pressure_torr / *then.pressure_torr - 1);
    add(AlertKind::pressure_excursion, percent, limits.pressure_percent, "the pressure is ",
        decimals(*now.pressure_torr, 3), " Torr, ", with_sign(percent, 1), "%");
  }
  if (now.temperature_c && then.temperature_c) {
    const double change_c = *now.temperature_c - *then.temperature_c;
    add(AlertKind::temperature_excursion, change_c, limits.temperature_c, "the temperature is ",
        decimals(*now.temperature_c, 1), " C, ", with_sign(change_c, 1), " C");
  }
  if (const auto ratio = field_ratio(now, then)) {
    const double percent = 100 * (*ratio - 1);
    add(AlertKind::field_excursion, percent, limits.field_percent, "the field is ",
        with_sign(percent, 2), "%");
  }
  return found;
}

}  // namespace driftd
