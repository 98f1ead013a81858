#include "protocol/codec/results.hpp"

#include <algorithm>

#include "protocol/codec/identity_mappings.hpp"
#include "protocol/codec/run_mappings.hpp"

namespace driftd {
namespace mapping {

// The wire has one list of flags for each row. A revision needs to know which of them it replaces.
static void sort_flags(Flags all, Flags of_results, Row& row) {
  for (const auto& entry : flag_names) {
    const Flag flag = entry.first;
    if (all.has(flag) && !of_results.has(flag))
      (comes_from_calibration(flag) ? row.ccs.flags : row.ion.flags).set(flag);
  }
}

template <>
inline constexpr auto last_value<CalibrationSource> = CalibrationSource::stated;
template <>
inline constexpr auto last_value<Severity> = Severity::critical;

DRIFTD_MAPPING(Setting) {
  DRIFTD_SCALAR(instrument);
  DRIFTD_SCALAR_AS(gas, value.gas.name);
  DRIFTD_SCALAR_AS(gas_mass_da, value.gas.mass_da);
  DRIFTD_SCALAR(polarity);
  DRIFTD_OPTIONAL(unix_s);
  DRIFTD_NESTED(conditions);
  DRIFTD_SCALAR(zone_unknown);
  DRIFTD_OPTIONAL_NESTED(ramp);
}

DRIFTD_MAPPING(Curve) {
  DRIFTD_SCALAR(model);
  DRIFTD_NESTED(coefficients);
  DRIFTD_NESTED(covariance);
  DRIFTD_SCALAR(relative_sd);
  DRIFTD_SCALAR(degrees_of_freedom);
}

DRIFTD_MAPPING(CalibrationPoint) {
  DRIFTD_NESTED(calibrant);
  DRIFTD_SCALAR(used);
  DRIFTD_SCALAR(note);
  DRIFTD_OPTIONAL(arrival_ms);
  DRIFTD_SCALAR(mass_error_ppm);
  DRIFTD_SCALAR(residual_percent);
  DRIFTD_SCALAR(left_out_percent);
  DRIFTD_SCALAR(charge);
  DRIFTD_SCALAR(charge_assumed);
}

DRIFTD_MAPPING(ChargeCurve) {
  DRIFTD_SCALAR(charge);
  DRIFTD_NESTED(curve);
  DRIFTD_SCALAR(lowest_x);
  DRIFTD_SCALAR(highest_x);
}

DRIFTD_MAPPING(FieldArrival) {
  DRIFTD_SCALAR(field_v_per_cm);
  DRIFTD_SCALAR(relative_arrival);
}

DRIFTD_MAPPING(Calibration) {
  DRIFTD_SCALAR(id);
  DRIFTD_SCALAR(run_id);
  DRIFTD_SCALAR(source);
  DRIFTD_NESTED(setting);
  DRIFTD_NESTED(options);
  DRIFTD_NESTED(curve);
  DRIFTD_NESTED(points);
  DRIFTD_SCALAR(lowest_x);
  DRIFTD_SCALAR(highest_x);
  DRIFTD_SCALAR(mean_error_percent);
  DRIFTD_SCALAR(worst_error_percent);
  DRIFTD_SCALAR(poor);
  DRIFTD_SCALAR(pinned);
  DRIFTD_SCALAR(retired);
  DRIFTD_OPTIONAL(tube_length_cm);
  DRIFTD_SCALAR(sequence);
  DRIFTD_SCALAR(pin_order);
  DRIFTD_OPTIONAL(unchanged_until_unix_s);
  DRIFTD_OPTIONAL(changed_from_unix_s);
  DRIFTD_NESTED(charge_curves);
  DRIFTD_NESTED(field_arrivals);
  DRIFTD_SCALAR(phase_assumed);
  DRIFTD_SCALAR(part);
}

DRIFTD_MAPPING(WeightedCalibration) {
  DRIFTD_NESTED(calibration);
  DRIFTD_SCALAR(weight);
}

DRIFTD_MAPPING(Step) {
  DRIFTD_SCALAR(number);
  DRIFTD_SCALAR(start_s);
  DRIFTD_SCALAR(end_s);
  DRIFTD_SCALAR(frames);
  DRIFTD_NESTED(conditions);
  DRIFTD_SCALAR(held);
  DRIFTD_SCALAR(note);
  DRIFTD_SCALAR(acquired_s);
}

DRIFTD_MAPPING(FitPoint) {
  DRIFTD_SCALAR(step);
  DRIFTD_SCALAR(arrival_ms);
  DRIFTD_SCALAR(residual_ms);
  DRIFTD_SCALAR(weight);
  DRIFTD_SCALAR(intensity);
  DRIFTD_SCALAR(counting_sd_ms);
}

DRIFTD_MAPPING(SteppedFit) {
  DRIFTD_SCALAR(k0_cm2_per_vs);
  DRIFTD_SCALAR(relative_sd);
  DRIFTD_SCALAR(t0_ms);
  DRIFTD_SCALAR(r_squared);
  DRIFTD_SCALAR(probability);
  DRIFTD_SCALAR(temperature_k);
  DRIFTD_SCALAR(unscaled_ccs_a2);
  DRIFTD_NESTED(points);
  DRIFTD_NESTED(rejected);
}

DRIFTD_MAPPING(TargetSignal) {
  DRIFTD_SCALAR(counts);
  DRIFTD_SCALAR(sd);
  DRIFTD_SCALAR(upper_limit);
  DRIFTD_OPTIONAL(arrival_ms);
  DRIFTD_SCALAR(limit_anywhere);
}

DRIFTD_MAPPING(TargetMatch) {
  DRIFTD_SCALAR(name);
  DRIFTD_SCALAR(adduct);
  DRIFTD_SCALAR(expected_mz);
  DRIFTD_SCALAR(internal_standard);
  DRIFTD_OPTIONAL(isotope_score);
  DRIFTD_SCALAR(intensity_score);
  DRIFTD_OPTIONAL(stated_ccs_a2);
  DRIFTD_OPTIONAL(usual_ccs_a2);
  DRIFTD_SCALAR(stated_sd_a2);
  DRIFTD_OPTIONAL_NESTED(signal);
  DRIFTD_NESTED_UNLESS_DEFAULT(quantitation);
  DRIFTD_OPTIONAL_NESTED(retention);
  DRIFTD_SCALAR(formula);
  DRIFTD_NESTED_UNLESS_DEFAULT(identifiers);
}

DRIFTD_MAPPING(Elution) {
  DRIFTD_SCALAR(retention_s);
  DRIFTD_SCALAR(fwhm_s);
  DRIFTD_SCALAR(start_s);
  DRIFTD_SCALAR(end_s);
  DRIFTD_SCALAR(other_frames_ratio);
}

DRIFTD_MAPPING(FragmentSpectrum) {
  DRIFTD_OPTIONAL(collision_energy_ev);
  DRIFTD_SCALAR(drift_offset_ms);
  DRIFTD_NESTED(mz);
  DRIFTD_NESTED(intensity);
  DRIFTD_NESTED(similarity);
  DRIFTD_NESTED(score);
}

DRIFTD_MAPPING(Membership) {
  DRIFTD_SCALAR(number);
  DRIFTD_SCALAR(neutral_mass_da);
  DRIFTD_SCALAR(form);
}

DRIFTD_MAPPING(MassAccuracy) {
  DRIFTD_SCALAR(source);
  DRIFTD_NESTED(at_mz);
  DRIFTD_NESTED(error_ppm);
  DRIFTD_OPTIONAL(sd_ppm);
}

DRIFTD_MAPPING(Row) {
  DRIFTD_SCALAR_AS(mz, value.ion.mz);
  DRIFTD_SCALAR_AS(charge, value.ion.charge);
  DRIFTD_SCALAR_AS(arrival_ms, value.ion.arrival_ms);
  DRIFTD_SCALAR_AS(arrival_sd_ms, value.ion.arrival_sd_ms);
  DRIFTD_SCALAR_AS(fwhm_ms, value.ion.fwhm_ms);
  DRIFTD_SCALAR_AS(intensity, value.ion.intensity);
  DRIFTD_SCALAR_AS(snr, value.ion.snr);
  DRIFTD_SCALAR_AS(shape_score, value.ion.shape_score);
  DRIFTD_NESTED_AS(isotopes, value.ion.isotopes);
  DRIFTD_OPTIONAL_AS(inverse_k0, value.ion.inverse_k0);
  DRIFTD_OPTIONAL_AS(ccs_a2, value.ccs.a2);
  DRIFTD_SCALAR_AS(ccs_sd_a2, value.ccs.sd_a2);
  DRIFTD_SCALAR_AS(reason, value.ccs.reason);
  DRIFTD_SCALAR(conformer);
  DRIFTD_SCALAR(step);
  DRIFTD_OPTIONAL_NESTED(target);
  DRIFTD_OPTIONAL_NESTED(fit);
  DRIFTD_SCALAR_AS(match, value.identity.match);
  DRIFTD_NESTED_AS(candidates, value.identity.candidates);
  DRIFTD_NESTED_AS(classes, value.identity.classes);
  DRIFTD_OPTIONAL_NESTED(elution);
  DRIFTD_NESTED(spectra);
  DRIFTD_SCALAR_AS(fwhm_mz, value.ion.fwhm_mz);
  DRIFTD_OPTIONAL_AS(confidence, value.ion.confidence);
  DRIFTD_SCALAR_AS(runner_up_charge, value.ion.runner_up_charge);
  DRIFTD_NESTED_AS(lighter_isotopes, value.ion.lighter_isotopes);
  DRIFTD_OPTIONAL(parent_mz);
  DRIFTD_OPTIONAL(raw_mz);
  DRIFTD_OPTIONAL_NESTED(compound);
  DRIFTD_SCALAR(ion_id);
  DRIFTD_NESTED(passed_over);
  DRIFTD_SCALAR_AS(counting_sd_ms, value.ion.counting_sd_ms);
  if constexpr (to_wire) {
    if (!value.found()) wire.clear_arrival_ms();
    if (!value.ccs.a2) wire.clear_ccs_sd_a2();
    if (value.quality) wire.set_quality(name_of(quality_names, *value.quality));
  } else {
    for (const auto& [quality, name] : quality_names) {
      if (wire.quality() == name) value.quality = quality;
    }
  }
}

DRIFTD_MAPPING(PacketSizes) {
  DRIFTD_NESTED(relative);
  DRIFTD_SCALAR(scatter);
  DRIFTD_SCALAR(peaks);
}

DRIFTD_MAPPING(Reach) {
  DRIFTD_SCALAR(frame);
  DRIFTD_SCALAR(step);
  DRIFTD_OPTIONAL(saturation_level);
}

template <>
inline constexpr auto last_value<DriftPattern> = DriftPattern::some_ions;

DRIFTD_MAPPING(DriftCheck) {
  DRIFTD_SCALAR(limit_percent);
  DRIFTD_SCALAR(ions);
  DRIFTD_OPTIONAL(ccs_percent);
  DRIFTD_SCALAR(ccs_sd_percent);
  DRIFTD_SCALAR(mass_ppm);
  DRIFTD_SCALAR(mass_sd_ppm);
  DRIFTD_SCALAR(pattern);
  DRIFTD_SCALAR(delay_ms);
  DRIFTD_SCALAR(moved_ions);
  DRIFTD_SCALAR(standards_known);
  DRIFTD_SCALAR(presumed_off);
  DRIFTD_SCALAR(within_run_percent);
}

DRIFTD_MAPPING(Results) {
  DRIFTD_SCALAR(run_id);
  DRIFTD_SCALAR(part);
  DRIFTD_SCALAR(revision);
  DRIFTD_NESTED(sample);
  DRIFTD_NESTED(setting);
  DRIFTD_OPTIONAL(tube_length_cm);
  DRIFTD_SCALAR(stepped);
  DRIFTD_SCALAR(method);
  DRIFTD_SCALAR(source);
  DRIFTD_SCALAR(wanted_model);
  DRIFTD_NESTED(calibrations);
  DRIFTD_SCALAR(reason);
  DRIFTD_NESTED(warnings);
  DRIFTD_SCALAR(frames);
  DRIFTD_SCALAR(frames_left_out);
  DRIFTD_SCALAR(total_counts);
  DRIFTD_SCALAR(highest_mz);
  DRIFTD_SCALAR(full_scale);
  DRIFTD_SCALAR(sequence);
  DRIFTD_NESTED(packets);
  DRIFTD_NESTED(steps);
  DRIFTD_NESTED(trace);
  DRIFTD_NESTED(rows);
  DRIFTD_NESTED(trends);
  DRIFTD_SCALAR(chromatographic);
  DRIFTD_OPTIONAL_NESTED(mass);
  DRIFTD_SCALAR(readings_rejected);
  DRIFTD_SCALAR(release);
  DRIFTD_OPTIONAL_NESTED(reach);
  DRIFTD_OPTIONAL(ccs_tolerance_percent);
  DRIFTD_OPTIONAL_NESTED(drift);
  DRIFTD_SCALAR(cycle_ms);
  DRIFTD_SCALAR(phase_assumed);
  DRIFTD_SCALAR(other_frames_ratio);
  DRIFTD_NESTED(gauge_faults);
  DRIFTD_SCALAR(revision_reason);
  if constexpr (to_wire) {
    write_flags(value.flags, wire.mutable_flags());
  } else {
    value.flags = read_flags(wire.flags());
  }
  int index = 0;
  for (auto& row : value.rows) {
    if constexpr (to_wire) {
      write_flags(value.flags_of(row), wire.mutable_rows(index++)->mutable_flags());
    } else {
      sort_flags(read_flags(wire.rows(index++).flags()), value.flags, row);
    }
  }
}

DRIFTD_MAPPING(Alert) {
  DRIFTD_SCALAR(id);
  DRIFTD_SCALAR(subject);
  DRIFTD_SCALAR(instrument);
  DRIFTD_SCALAR(severity);
  DRIFTD_SCALAR(evidence);
  DRIFTD_SCALAR(likely_cause);
  DRIFTD_SCALAR(advice);
  DRIFTD_SCALAR(run_id);
  DRIFTD_SCALAR(raised_unix_s);
  DRIFTD_SCALAR(active);
  DRIFTD_SCALAR(cleared_unix_s);
  DRIFTD_SCALAR(acknowledged);
  DRIFTD_SCALAR(part);
  DRIFTD_NESTED_UNLESS_DEFAULT(sample);
  DRIFTD_SCALAR(polarity);
  DRIFTD_SCALAR(link);
  if constexpr (to_wire) {
    wire.set_kind(name_of(alert_kind_names, value.kind));
  } else {
    value.kind = value_named(alert_kind_names, wire.kind(), "kind of alert");
  }
}

}  // namespace mapping

v1::Results to_wire(const Results& value) {
  return mapping::written<v1::Results>(value);
}

Results from_wire(const v1::Results& wire) {
  return mapping::read_as<Results>(wire);
}

void keep_only_targets(v1::Results& results) {
  auto& rows = *results.mutable_rows();
  rows.erase(std::remove_if(rows.begin(), rows.end(),
                            [](const v1::Row& row) { return !row.has_target(); }),
             rows.end());
}

v1::Calibration to_wire(const Calibration& value) {
  return mapping::written<v1::Calibration>(value);
}

Calibration from_wire(const v1::Calibration& wire) {
  return mapping::read_as<Calibration>(wire);
}

v1::Alert to_wire(const Alert& value) {
  return mapping::written<v1::Alert>(value);
}

Alert from_wire(const v1::Alert& wire) {
  return mapping::read_as<Alert>(wire);
}

v1::Step to_wire(const Step& value) {
  return mapping::written<v1::Step>(value);
}

Step from_wire(const v1::Step& wire) {
  return mapping::read_as<Step>(wire);
}

}  // namespace driftd
