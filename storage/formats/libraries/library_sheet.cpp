#include "storage/formats/libraries/library_sheet.hpp"

#include <algorithm>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// Of those replicates for which `of` gives one.
std::vector<double> values_of(const IonGroup& group, const auto& of) {
  std::vector<double> values;
  for (const Replicate& one : group.replicates) {
    if (const std::optional<double> value = of(one)) values.push_back(*value);
  }
  return values;
}

Value mean_value(const std::vector<double>& values, int digits) {
  return values.empty() ? Value() : Value::number(mean_of(values), digits);
}

Value calibrations_of(const IonGroup& group) {
  std::vector<std::string> sources;
  for (const Replicate& replicate : group.replicates) {
    for (const WeightedCalibration& one : replicate.run->calibrations) {
      if (std::ranges::count(sources, one.calibration.source) == 0)
        sources.push_back(one.calibration.source);
    }
  }
  return Value::list(std::move(sources));
}

std::vector<Value> library_row(const LibraryIon& ion) {
  const IonGroup& group = ion.group;
  // A run that an earlier release stored has the name alone.
  TargetMatch target;
  std::vector<std::string> runs;
  for (const Replicate& one : group.replicates) {
    if (one.target != nullptr && target.formula.empty()) target = *one.target;
    runs.push_back(one.run->sample.name);
  }
  const Identifiers& known = target.identifiers;
  const auto condition = [&](std::optional<double> Conditions::*which, int digits) {
    return mean_value(
        values_of(group, [&](const Replicate& one) { return one.run->setting.conditions.*which; }),
        digits);
  };
  const auto unscaled = values_of(group, [](const Replicate& one) {
    const auto& fit = one.row->fit;
    return fit ? std::optional(fit->unscaled_ccs_a2) : std::nullopt;
  });
  const bool scaled = group.flags.has(Flag::length_scaled) && unscaled.size() == runs.size();
  const auto times_s = values_of(group, [](const Replicate& one) {
    const auto& elution = one.row->elution;
    return elution ? std::optional(elution->retention_s) : std::nullopt;
  });
  return {
      Value::text(group.name.empty() ? concat(unnamed_prefix, decimals(group.mz, 4)) : group.name),
      Value::text(group.adduct),
      Value::number(group.mz, 5),
      Value::whole(group.charge),
      Value::text(name_of(polarity_names, group.replicates.front().run->likely_polarity())),
      Value::count(group.conformer),
      Value::number(group.mean_a2(), 3),
      Value::number(group.sd_a2(), 3),
      Value::number(group.rsd_percent(), 3),
      Value::count(group.ccs_a2.size()),
      Value::truth(ion.accepted()),
      Value::text(group.setting.gas.name),
      Value::text(group.method),
      condition(&Conditions::field_v_per_cm, 3),
      condition(&Conditions::pressure_torr, 4),
      condition(&Conditions::temperature_c, 2),
      Value::text(group.setting.instrument),
      Value::text(joined_by(ion.refusals, "; ")),
      Value::list(group.flags.names()),
      Value::text(target.formula),
      target.formula.empty() ? Value() : Value::number(target.expected_mz, 5),
      mean_value(times_s, 1),
      calibrations_of(group),
      scaled ? Value::number(group.mean_a2() / mean_of(unscaled), 5) : Value(),
      Value::number(group.reference_a2, 2),
      Value::list(runs),
      Value::numbers(values_of(group, [](const Replicate& one) { return one.row->ion.mz; }), 5),
      Value::numbers(group.ccs_a2, 4),
      Value::numbers(unscaled, 4),
      Value::text(known.inchi_key),
      Value::text(known.inchi),
      Value::text(known.smiles),
      Value::text(known.cas),
      Value::text(known.chemical_class)};
}

}  // namespace

void write_library(std::ostream& out, Format format, std::span<const LibraryIon> ions) {
  SheetWriter sheet(out, format,
                    {"name",
                     "adduct",
                     "mz",
                     "charge",
                     "polarity",
                     "conformer",
                     "ccs_a2",
                     "ccs_sd_a2",
                     "rsd_percent",
                     "replicates",
                     "accepted",
                     "gas",
                     "method",
                     "field_v_per_cm",
                     "pressure_torr",
                     "temperature_c",
                     "instrument",
                     "reason",
                     "+flags",
                     "+formula",
                     "+theoretical_mz",
                     "+retention_s",
                     "+calibration",
                     "+length_factor",
                     "+reference_a2",
                     "+runs",
                     "+replicate_mz",
                     "+replicate_ccs_a2",
                     "+replicate_unscaled_ccs_a2",
                     "+inchi_key",
                     "+inchi",
                     "+smiles",
                     "+cas",
                     "+class"});
  for (const LibraryIon& ion : ions) sheet.add(library_row(ion));
  sheet.finish();
}

}  // namespace driftd
