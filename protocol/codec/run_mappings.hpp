#pragma once

#include "acquisition/run/record.hpp"
#include "protocol/codec/mapping.hpp"

// The mappings of run.proto, and of flags.
namespace driftd::mapping {

template <>
inline constexpr auto last_value<Polarity> = Polarity::negative;
template <>
inline constexpr auto last_value<Role> = Role::negative_control;
template <>
inline constexpr auto last_value<Inlet> = Inlet::chromatography;
template <>
inline constexpr auto last_value<DemuxMethod> = DemuxMethod::inverse;
template <>
inline constexpr auto last_value<CalibrationModel> = CalibrationModel::effective_length;
template <>
inline constexpr auto last_value<CurveForm> = CurveForm::quadratic;
template <>
inline constexpr auto last_value<Weighting> = Weighting::none;

using Texts = google::protobuf::RepeatedPtrField<std::string>;

inline void write_flags(Flags flags, Texts* names) {
  names->Clear();
  for (std::string& name : flags.names()) names->Add(std::move(name));
}

inline Flags read_flags(const Texts& names) {
  Flags flags;
  for (const std::string& given : names) {
    for (const auto& [flag, name] : flag_names) {
      if (name == given) flags.set(flag);
    }
  }
  return flags;
}

DRIFTD_MAPPING(Conditions) {
  DRIFTD_OPTIONAL(field_v_per_cm);
  DRIFTD_OPTIONAL(drift_voltage_v);
  DRIFTD_OPTIONAL(pressure_torr);
  DRIFTD_OPTIONAL(temperature_c);
}

DRIFTD_MAPPING(Ramp) {
  DRIFTD_SCALAR(start);
  DRIFTD_SCALAR(slope_per_ms);
  DRIFTD_SCALAR(bend_per_ms);
  DRIFTD_SCALAR(calibration);
}

DRIFTD_MAPPING(Reading) {
  DRIFTD_SCALAR(time_s);
  DRIFTD_NESTED(conditions);
}

DRIFTD_MAPPING(Sample) {
  DRIFTD_SCALAR(name);
  DRIFTD_SCALAR(role);
  DRIFTD_SCALAR(campaign);
  DRIFTD_SCALAR(plate);
  DRIFTD_SCALAR(well);
  DRIFTD_SCALAR(cartridge);
  DRIFTD_NESTED(targets);
  DRIFTD_OPTIONAL(concentration);
  DRIFTD_SCALAR(unit);
  DRIFTD_SCALAR(group);
}

DRIFTD_MAPPING(Calibrant) {
  DRIFTD_SCALAR(name);
  DRIFTD_SCALAR(mz);
  DRIFTD_SCALAR(charge);
  DRIFTD_SCALAR(ccs_a2);
  DRIFTD_SCALAR(polarity);
}

DRIFTD_MAPPING(CalibrationOptions) {
  DRIFTD_SCALAR(model);
  DRIFTD_SCALAR(degree);
  DRIFTD_SCALAR(accumulation_ms);
  DRIFTD_SCALAR(transfer_delay);
  if constexpr (!to_wire) {
    if (value.degree == 0) value.degree = CalibrationOptions{}.degree;
  }
}

DRIFTD_MAPPING(Quantitation) {
  DRIFTD_SCALAR(standard);
  DRIFTD_SCALAR(curve);
  DRIFTD_SCALAR(weighting);
}

DRIFTD_MAPPING(StatedRetention) {
  DRIFTD_SCALAR(time_s);
  DRIFTD_SCALAR(tolerance_s);
}

DRIFTD_MAPPING(Identifiers) {
  DRIFTD_SCALAR(inchi_key);
  DRIFTD_SCALAR(inchi);
  DRIFTD_SCALAR(smiles);
  DRIFTD_SCALAR(cas);
  DRIFTD_SCALAR(chemical_class);
}

DRIFTD_MAPPING(Target) {
  DRIFTD_SCALAR(name);
  DRIFTD_SCALAR(formula);
  DRIFTD_OPTIONAL(neutral_mass_da);
  DRIFTD_OPTIONAL(mz);
  DRIFTD_SCALAR(charge);
  DRIFTD_NESTED(adducts);
  DRIFTD_SCALAR(polarity);
  DRIFTD_SCALAR(internal_standard);
  DRIFTD_OPTIONAL(ccs_a2);
  DRIFTD_SCALAR(ccs_sd_a2);
  DRIFTD_NESTED_UNLESS_DEFAULT(quantitation);
  DRIFTD_OPTIONAL_NESTED(retention);
  DRIFTD_NESTED_UNLESS_DEFAULT(identifiers);
}

DRIFTD_MAPPING(MoreTargets) {
  DRIFTD_NESTED(targets);
}

DRIFTD_MAPPING(LibraryEntry) {
  DRIFTD_SCALAR(name);
  DRIFTD_SCALAR(adduct);
  DRIFTD_SCALAR(mz);
  DRIFTD_SCALAR(charge);
  DRIFTD_SCALAR(polarity);
  DRIFTD_SCALAR(ccs_a2);
  DRIFTD_SCALAR(ccs_sd_a2);
  DRIFTD_SCALAR(gas_mass_da);
  DRIFTD_NESTED(isotopes);
  DRIFTD_SCALAR(chemical_class);
  DRIFTD_SCALAR(subclass);
  DRIFTD_OPTIONAL_NESTED(retention);
}

DRIFTD_MAPPING(Library) {
  DRIFTD_SCALAR(name);
  DRIFTD_NESTED(entries);
}

DRIFTD_MAPPING(StatedCalibration) {
  DRIFTD_SCALAR(beta);
  DRIFTD_SCALAR(t_fix_ms);
  DRIFTD_SCALAR(gas_mass_da);
  DRIFTD_SCALAR(source);
}

DRIFTD_MAPPING(RunInfo) {
  DRIFTD_NESTED(sample);
  DRIFTD_SCALAR(instrument);
  DRIFTD_SCALAR(gas);
  DRIFTD_SCALAR(polarity);
  DRIFTD_OPTIONAL(started_unix_s);
  DRIFTD_SCALAR(sequence);
  DRIFTD_OPTIONAL(demux_method);
  DRIFTD_SCALAR(ceiling);
  DRIFTD_OPTIONAL(tube_length_cm);
  DRIFTD_NESTED(stated);
  DRIFTD_NESTED(calibrants);
  DRIFTD_NESTED(calibration);
  DRIFTD_NESTED(calibrant_runs);
  DRIFTD_SCALAR(apply_effective_length);
  DRIFTD_NESTED(targets);
  DRIFTD_OPTIONAL(mz_tolerance_ppm);
  DRIFTD_SCALAR(inlet);
  DRIFTD_NESTED(injections);
  DRIFTD_SCALAR(trim_first);
  DRIFTD_SCALAR(trim_last);
  DRIFTD_NESTED(libraries);
  DRIFTD_NESTED(lock_masses);
  DRIFTD_OPTIONAL_NESTED(stated_calibration);
  DRIFTD_OPTIONAL(goal_ccs_percent);
  DRIFTD_NESTED(planned_fields);
  DRIFTD_OPTIONAL(goal_limit_s);
  DRIFTD_OPTIONAL(ccs_tolerance_percent);
  DRIFTD_SCALAR(zone_unknown);
  DRIFTD_SCALAR(phase_assumed);
}

}  // namespace driftd::mapping
