#include "storage/formats/studies/feature_sheets.hpp"

#include <algorithm>

namespace driftd {
namespace {

Value mean_ccs_of(const IonGroup& ion) {
  return ion.ccs_a2.empty() ? Value() : Value::number(ion.mean_a2(), 3);
}

/// The numbers that the runs have in the headings.
Value filled_runs_of(const AlignedFeature& feature) {
  std::vector<float> numbers;
  for (std::size_t run = 0; run < feature.areas.size(); ++run) {
    const Area::Source source = feature.areas[run].source;
    if (source == Area::Source::parted || source == Area::Source::gap)
      numbers.push_back(static_cast<float>(run + 1));
  }
  return Value::numbers(numbers, 0);
}

}  // namespace

void write_features(std::ostream& out, Format format, const FeatureTable& table) {
  std::vector<std::string> headings{"mz",     "charge",      "retention_s", "arrival_ms",
                                    "ccs_a2", "rsd_percent", "name",        "runs"};
  // Two runs may share a name.
  for (std::size_t i = 0; i < table.samples.size(); ++i)
    headings.push_back(concat("area ", i + 1, " ", table.samples[i].name));
  // Programs may count columns, so new ones go last.
  headings.insert(headings.end(), {"feature_id", "quality", "flags", "+compound", "+form",
                                   "+neutral_mass_da", "+polarity", "+qc_rsd_percent", "+filled"});
  SheetWriter sheet(out, format, std::move(headings));
  if (std::ranges::count(table.samples, Role::qc, &Sample::role) > 1) sheet.show("qc_rsd_percent");
  if (table.corrections.size() > table.samples.size()) sheet.show("polarity");
  for (const AlignedFeature& feature : table.features) {
    const IonGroup& ion = feature.ion;
    if (ion.flags.has(Flag::filled)) sheet.show("filled");
    std::vector values{Value::number(ion.mz, 4),
                       Value::whole(ion.charge),
                       Value::number(feature.retention_s, 2),
                       Value::number(feature.arrival_ms, 4),
                       mean_ccs_of(ion),
                       Value::number(ion.rsd_percent(), 3),
                       Value::text(ion.name),
                       Value::whole(std::ranges::count_if(feature.areas, &Area::detected))};
    for (const Area& area : feature.areas)
      values.push_back(area.source == Area::Source::none ? Value() : Value::number(area.counts, 0));
    const auto& compound = feature.compound;
    values.insert(
        values.end(),
        {Value::count(feature.id), Value::text(name_of(quality_names, feature.quality)),
         Value::list(ion.flags.names()), compound ? Value::count(compound->number) : Value(),
         Value::text(compound ? compound->form : ""),
         compound ? Value::number(compound->neutral_mass_da, 4) : Value(),
         Value::text(name_of(polarity_names, ion.setting.polarity)),
         Value::number(feature.qc_rsd_percent, 1), filled_runs_of(feature)});
    sheet.add(std::move(values));
  }
  sheet.finish();
}

void write_quantification(std::ostream& out, const FeatureTable& table) {
  std::vector<std::string> headings{
      "row ID", "row m/z", "row retention time", "row ion mobility", "row ion mobility unit",
      "row CCS"};
  for (std::size_t i = 0; i < table.samples.size(); ++i) {
    const std::string& name = table.samples[i].name;
    const bool repeated = std::ranges::count(table.samples, name, &Sample::name) > 1;
    // The writer takes one leading plus off, and a name may have its own.
    headings.push_back(concat("+", name, repeated ? concat("_", i + 1) : "", ".mzML Peak area"));
  }
  SheetWriter sheet(out, Format::csv, std::move(headings));
  for (const AlignedFeature& feature : table.features) {
    if (!feature.retention_s) continue;
    std::vector values{Value::count(feature.id),
                       Value::number(feature.ion.mz, 5),
                       Value::number(*feature.retention_s / 60, 4),
                       Value::number(feature.arrival_ms, 4),
                       Value::text("ms"),
                       mean_ccs_of(feature.ion)};
    for (const Area& area : feature.areas) values.push_back(Value::number(area.counts, 0));
    sheet.add(std::move(values));
  }
  sheet.finish();
}

void write_corrections(std::ostream& out, const FeatureTable& table) {
  SheetWriter sheet(out, Format::csv,
                    {"run", "name", "polarity", "retention_s", "correction_s", "shift_s", "used"});
  for (const Correction& one : table.corrections) {
    const auto add = [&](double retention_s, Value shift, Value used) {
      sheet.add({Value::count(one.run + 1), Value::text(table.samples[one.run].name),
                 Value::text(name_of(polarity_names, one.polarity)), Value::number(retention_s, 2),
                 Value::number(one.map(retention_s) - retention_s, 2), std::move(shift),
                 std::move(used)});
    };
    if (one.map.pairs().empty()) add(0, {}, {});
    for (const RetentionMap::Pair& pair : one.map.pairs())
      add(pair.retention_s, Value::number(pair.shift_s, 2), Value::truth(pair.used));
  }
  sheet.finish();
}

}  // namespace driftd
