#include "protocol/codec/campaign.hpp"

#include "protocol/codec/run_mappings.hpp"

namespace driftd {
namespace mapping {

template <>
inline constexpr auto last_value<WellState> = WellState::repeated;

// All but the last are only ever written.

DRIFTD_MAPPING(Amount) {
  DRIFTD_SCALAR(target);
  DRIFTD_OPTIONAL(intensity);
  DRIFTD_OPTIONAL(upper_limit);
  DRIFTD_SCALAR(standard);
  DRIFTD_OPTIONAL(ratio);
  DRIFTD_OPTIONAL(amount);
  DRIFTD_OPTIONAL(lowest);
  DRIFTD_OPTIONAL(highest);
  DRIFTD_SCALAR(unit);
  DRIFTD_OPTIONAL(accuracy_percent);
  DRIFTD_OPTIONAL(ccs_a2);
  DRIFTD_SCALAR(internal_standard);
  wire.set_detected(name_of(detected_names, value.detected));
  if (value.flags != Flags{}) write_flags(value.flags, wire.mutable_flags());
}

DRIFTD_MAPPING(WellSummary) {
  DRIFTD_SCALAR(run_id);
  DRIFTD_SCALAR(part);
  DRIFTD_SCALAR(revision);
  DRIFTD_NESTED(sample);
  DRIFTD_SCALAR(polarity);
  DRIFTD_OPTIONAL(unix_s);
  DRIFTD_SCALAR(state);
  DRIFTD_SCALAR(fault);
  DRIFTD_OPTIONAL(standard_ccs_a2);
  DRIFTD_OPTIONAL(deviation_percent);
  DRIFTD_OPTIONAL(standard_intensity);
  DRIFTD_OPTIONAL(usual_ccs_a2);
  DRIFTD_SCALAR(usual_is_stated);
  DRIFTD_OPTIONAL(shift_percent);
  DRIFTD_SCALAR(recurring_ions);
  DRIFTD_SCALAR(limit_percent);
}

DRIFTD_MAPPING(StandardPoint) {
  DRIFTD_SCALAR(run_id);
  DRIFTD_SCALAR(part);
  DRIFTD_SCALAR(concentration);
  DRIFTD_SCALAR(response);
  DRIFTD_SCALAR(sd);
  DRIFTD_SCALAR(used);
  DRIFTD_OPTIONAL(accuracy_percent);
}

DRIFTD_MAPPING(AmountCurve) {
  DRIFTD_SCALAR(target);
  DRIFTD_SCALAR(plate);
  DRIFTD_SCALAR(cartridge);
  DRIFTD_SCALAR(polarity);
  DRIFTD_NESTED(quantitation);
  DRIFTD_SCALAR(unit);
  DRIFTD_NESTED(points);
  DRIFTD_NESTED(coefficients);
  DRIFTD_NESTED(covariance);
  DRIFTD_SCALAR(scatter);
  DRIFTD_SCALAR(r_squared);
  DRIFTD_SCALAR(lowest);
  DRIFTD_SCALAR(highest);
  DRIFTD_SCALAR(lod);
  DRIFTD_SCALAR(loq);
  DRIFTD_SCALAR(note);
}

DRIFTD_MAPPING(QcSummary) {
  DRIFTD_SCALAR(target);
  DRIFTD_SCALAR(cartridge);
  DRIFTD_SCALAR(polarity);
  DRIFTD_OPTIONAL(concentration);
  DRIFTD_SCALAR(unit);
  DRIFTD_SCALAR(wells);
  DRIFTD_OPTIONAL(mean);
  DRIFTD_OPTIONAL(rsd_percent);
  DRIFTD_OPTIONAL(accuracy_percent);
  DRIFTD_SCALAR(failed);
  DRIFTD_OPTIONAL(passed);
}

DRIFTD_MAPPING(PlateScore) {
  DRIFTD_SCALAR(plate);
  DRIFTD_SCALAR(target);
  DRIFTD_SCALAR(cartridge);
  DRIFTD_SCALAR(polarity);
  DRIFTD_SCALAR(positives);
  DRIFTD_SCALAR(negatives);
  DRIFTD_OPTIONAL(z_prime);
}

DRIFTD_MAPPING(CurveChoice) {
  DRIFTD_OPTIONAL(curve);
  DRIFTD_OPTIONAL(weighting);
}

}  // namespace mapping

v1::Campaign head_to_wire(const Campaign& value, const v1::CampaignRequest& wanted) {
  v1::Campaign wire;
  const auto write_wanted = [&](const auto& all, auto* list) {
    for (const auto& one : all) {
      if constexpr (requires { one.plate; }) {
        if (!wanted.plate().empty() && !one.plate.empty() && one.plate != wanted.plate()) continue;
      }
      if (wanted.target().empty() || one.target == wanted.target())
        mapping::write(one, list->Add());
    }
  };
  write_wanted(value.curves, wire.mutable_curves());
  write_wanted(value.qcs, wire.mutable_qcs());
  write_wanted(value.plates, wire.mutable_plates());
  for (const std::string& name : value.targets) wire.add_targets(valid_utf8(name));
  return wire;
}

v1::Injection to_wire(const WellSummary& value, const v1::CampaignRequest& wanted) {
  auto wire = mapping::written<v1::Injection>(value);
  for (const Amount& amount : value.amounts) {
    if (!wanted.without_amounts() && (wanted.target().empty() || amount.target == wanted.target()))
      mapping::write(amount, wire.add_amounts());
  }
  return wire;
}

CurveChoice curve_choice_of(const v1::CampaignRequest& wire) {
  return mapping::read_as<CurveChoice>(wire);
}

}  // namespace driftd
