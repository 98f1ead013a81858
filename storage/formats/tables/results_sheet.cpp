#include "storage/formats/tables/results_sheet.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "storage/io/dates.hpp"

namespace driftd {
namespace {

/// One row, and what its columns are drawn from.
struct Line {
  const v1::Results& results;
  const v1::Row& row;
  /// Of the step in which its arrival time was measured.
  const v1::Conditions& conditions;

  /// For a column that has a value only if `known`.
  [[nodiscard]] static Value when(bool known, double value, int digits) {
    return known ? Value::number(value, digits) : Value();
  }
  [[nodiscard]] Value measured(double value, int digits) const {
    return when(row.has_arrival_ms(), value, digits);
  }
  [[nodiscard]] Value fitted(double value, int digits) const {
    return when(row.has_fit(), value, digits);
  }
};

struct Column {
  const char* heading;
  Value (*value)(const Line&);
};

Value calibration_of(const Line& l) {
  std::vector<std::string> sources;
  for (const auto& one : l.results.calibrations()) sources.push_back(one.calibration().source());
  return Value::text(Value::list(sources).plain());
}

/// Those that were interpolated come with their weights.
Value calibration_ids_of(const Line& l) {
  std::vector<std::string> ids;
  for (const auto& one : l.results.calibrations()) {
    if (one.calibration().id() == 0) continue;
    ids.push_back(concat(one.calibration().id(),
                         one.weight() < 1 ? concat(" (", decimals(one.weight(), 4), ")") : ""));
  }
  return Value::text(Value::list(ids).plain());
}

/// A calibration holds with the mass that it was fitted with.
double gas_mass_of(const v1::Results& results) {
  return results.stepped() || results.calibrations().empty()
             ? results.setting().gas_mass_da()
             : results.calibrations(0).calibration().setting().gas_mass_da();
}

Value reason_of(const Line& l) {
  if (l.row.has_ccs_a2()) return {};
  return Value::text(l.row.reason().empty() ? l.results.reason() : l.row.reason());
}

Value candidates_of(const v1::Row& row, bool ruled_out) {
  std::vector<std::string> names;
  for (const v1::Candidate& one : row.candidates()) {
    if (one.ruled_out() != ruled_out) continue;
    names.push_back(concat(
        one.name(), one.adduct().empty() ? "" : " ", one.adduct(), " (",
        decimals(one.mass_error_ppm(), 1), " ppm",
        one.has_ccs_error_percent() ? ", " + decimals(one.ccs_error_percent(), 2) + "%" : "",
        one.has_retention() ? ", at " + decimals(one.retention().time_s(), 1) + " s)" : ")"));
  }
  return Value::list(std::move(names));
}

Value classes_of(const Line& l) {
  std::vector<std::string> names;
  for (const v1::ClassMatch& one : l.row.classes()) names.push_back(one.name());
  return Value::list(std::move(names));
}

using L = const Line&;

// clang-format off
constexpr auto result_columns = std::to_array<Column>({
    {"run", [](L l) { return Value::text(l.results.sample().name()); }},
    {"mz", [](L l) { return Line::when(l.row.mz() > 0, l.row.mz(), 4); }},
    {"charge", [](L l) { return Line::when(l.row.charge() != 0, l.row.charge(), 0); }},
    {"arrival_ms", [](L l) { return l.measured(l.row.arrival_ms(), 4); }},
    {"intensity", [](L l) { return l.measured(l.row.intensity(), 0); }},
    {"ccs_a2", [](L l) { return Line::when(l.row.has_ccs_a2(), l.row.ccs_a2(), 3); }},
    {"ccs_sd_a2", [](L l) { return Line::when(l.row.has_ccs_a2(), l.row.ccs_sd_a2(), 3); }},
    {"method", [](L l) { return Value::text(l.row.has_ccs_a2() ? l.results.method() : ""); }},
    {"target", [](L l) { return Value::text(l.row.target().name()); }},
    {"adduct", [](L l) { return Value::text(l.row.target().adduct()); }},
    {"match", [](L l) { return Value::text(l.row.match()); }},
    {"flags", [](L l) { return Value::list({l.row.flags().begin(), l.row.flags().end()}); }},
    {"reason", reason_of},
    {"+retention_s", [](L l) { return Line::when(l.row.has_elution(), l.row.elution().retention_s(), 2); }},
    {"+conformer", [](L l) { return l.measured(l.row.conformer(), 0); }},
    {"+snr", [](L l) { return l.measured(l.row.snr(), 1); }},
    {"+arrival_sd_ms", [](L l) { return l.measured(l.row.arrival_sd_ms(), 4); }},
    {"+fwhm_ms", [](L l) { return l.measured(l.row.fwhm_ms(), 4); }},
    {"+isotopes", [](L l) { return l.measured(l.row.isotopes_size(), 0); }},
    {"+shape_score", [](L l) { return l.measured(l.row.shape_score(), 3); }},
    {"+isotope_score", [](L l) { return Line::when(l.row.target().has_isotope_score(), l.row.target().isotope_score(), 3); }},
    {"+intensity_score", [](L l) { return Line::when(l.row.has_target() && l.row.has_arrival_ms(), l.row.target().intensity_score(), 3); }},
    {"+mass_error_ppm", [](L l) { return l.measured((l.row.mz() / l.row.target().expected_mz() - 1) * 1e6, 1); }},
    {"+k0_cm2_per_vs", [](L l) { return l.fitted(l.row.fit().k0_cm2_per_vs(), 5); }},
    {"+t0_ms", [](L l) { return l.fitted(l.row.fit().t0_ms(), 4); }},
    {"+r_squared", [](L l) { return l.fitted(l.row.fit().r_squared(), 7); }},
    {"+fields", [](L l) { return l.fitted(l.row.fit().points_size(), 0); }},
    {"+probability", [](L l) { return l.fitted(l.row.fit().probability(), 3); }},
    {"+unscaled_ccs_a2", [](L l) { return Line::when(l.row.fit().unscaled_ccs_a2() > 0, l.row.fit().unscaled_ccs_a2(), 3); }},
    {"+retention_fwhm_s", [](L l) { return Line::when(l.row.has_elution(), l.row.elution().fwhm_s(), 2); }},
    {"+candidates", [](L l) { return candidates_of(l.row, false); }},
    {"+ruled_out", [](L l) { return candidates_of(l.row, true); }},
    {"+classes", classes_of},
    {"+polarity", [](L l) { return Value::text(plain_name(v1::Polarity_Name(l.results.setting().polarity()))); }},
    {"+gas", [](L l) { return Value::text(l.results.setting().gas()); }},
    {"+field_v_per_cm", [](L l) { return Line::when(l.conditions.has_field_v_per_cm(), l.conditions.field_v_per_cm(), 4); }},
    {"+pressure_torr", [](L l) { return Line::when(l.conditions.has_pressure_torr(), l.conditions.pressure_torr(), 4); }},
    {"+temperature_c", [](L l) { return Line::when(l.conditions.has_temperature_c(), l.conditions.temperature_c(), 2); }},
    {"+calibration", calibration_of},
    {"+plate", [](L l) { return Value::text(l.results.sample().plate()); }},
    {"+well", [](L l) { return Value::text(l.results.sample().well()); }},
    {"+revision", [](L l) { return Value::count(l.results.revision()); }},
    // Programs may count columns, so new ones go last.
    {"confidence", [](L l) { return Line::when(l.row.has_confidence(), l.row.confidence(), 3); }},
    {"+runner_up_charge", [](L l) { return Line::when(l.row.runner_up_charge() != 0, l.row.runner_up_charge(), 0); }},
    {"+parent_mz", [](L l) { return Line::when(l.row.has_parent_mz(), l.row.parent_mz(), 4); }},
    {"+raw_mz", [](L l) { return Line::when(l.row.has_raw_mz(), l.row.raw_mz(), 4); }},
    {"+mz_correction_ppm", [](L l) { return Line::when(l.row.has_raw_mz(), (l.row.mz() / l.row.raw_mz() - 1) * 1e6, 1); }},
    {"+compound", [](L l) { return Line::when(l.row.has_compound(), l.row.compound().number(), 0); }},
    {"+neutral_mass_da", [](L l) { return Line::when(l.row.has_compound(), l.row.compound().neutral_mass_da(), 4); }},
    {"+form", [](L l) { return Value::text(l.row.compound().form()); }},
    {"+ccs_error_percent", [](L l) { return Line::when(l.row.has_ccs_a2() && l.row.target().has_stated_ccs_a2(), 100 * (l.row.ccs_a2() / l.row.target().stated_ccs_a2() - 1), 3); }},
    {"+gas_mass_da", [](L l) { return Value::number(gas_mass_of(l.results), 6); }},
    {"+calibration_id", calibration_ids_of},
    {"quality", [](L l) { return Value::text(l.row.quality()); }},
    {"+release", [](L l) { return Value::text(l.results.release()); }},
    {"+upper_limit", [](L l) { return Line::when(!l.row.has_arrival_ms() && l.row.target().has_signal(), l.row.target().signal().upper_limit(), 0); }},
    {"+part", [](L l) { return Line::when(l.results.part() != 0, l.results.part(), 0); }},
    {"+ion_id", [](L l) { return Line::when(l.row.ion_id() != 0, l.row.ion_id(), 0); }},
    {"+inverse_k0", [](L l) { return Line::when(l.row.has_inverse_k0(), l.row.inverse_k0(), 5); }},
});
// clang-format on

constexpr std::size_t reason_column = 12;
static_assert(std::string_view(result_columns[reason_column].heading) == "reason");
// Where release 0.2.0 has the columns of a dated sheet.
constexpr std::size_t dated_columns = 53;
static_assert(std::string_view(result_columns[dated_columns].heading) == "quality");

std::vector<std::string> headings(bool dated, Format format) {
  std::vector<std::string> names;
  names.reserve(result_columns.size());
  for (const Column& column : result_columns) names.emplace_back(column.heading);
  if (dated) names.insert(names.begin() + dated_columns, {"run_id", "acquired_utc", "+campaign"});
  if (format == Format::jsonl)
    names.insert(names.end(), {"isotope_intensities", "lighter_isotope_intensities"});
  return names;
}

/// Targets, named ions, good rows and the rest, each from the strongest.
std::pair<int, double> rank_of(const v1::Row& row) {
  const std::array reasons{row.has_target(), !row.match().empty(),
                           row.quality().empty() ? row.flags().empty() : row.quality() == "good",
                           row.has_ccs_a2()};
  return {static_cast<int>(std::ranges::find(reasons, true) - reasons.begin()), -row.intensity()};
}

}  // namespace

std::string plain_name(const std::string& enumerator) {
  const std::string name = lower_case(enumerator.substr(enumerator.find('_') + 1));
  return name == "unknown" ? "" : name;
}

ResultsSheet::ResultsSheet(std::ostream& out, Format format, Layout layout)
    : writer_(out, format, headings(layout.dated, format)), format_(format), layout_(layout) {
  if (layout.dated) {
    writer_.show_after("acquired_utc", "run");
    writer_.show_after("run_id", "run");
  }
  writer_.show_after("confidence", "ccs_sd_a2");
  writer_.show_after("quality", "ccs_sd_a2");
}

void ResultsSheet::add(const v1::Results& results) {
  if (results.chromatographic()) writer_.show("retention_s");
  if (results.setting().has_ramp()) writer_.show_after("inverse_k0", "arrival_ms");
  if (std::ranges::any_of(results.rows(), &v1::Row::has_parent_mz)) writer_.show("parent_mz");
  if (std::ranges::any_of(results.rows(),
                          [](const v1::Row& row) { return row.target().has_stated_ccs_a2(); })) {
    writer_.show("ccs_error_percent");
  }
  if (layout_.dated && results.part() > 0 && !results.chromatographic())
    writer_.show_after("part", "run_id");
  for (const v1::Row& row : results.rows()) {
    const auto step = std::ranges::find(results.steps(), row.step(), &v1::Step::number);
    const Line line{
        results, row,
        step != results.steps().end() ? step->conditions() : results.setting().conditions()};
    std::vector<Value> values;
    values.reserve(result_columns.size());
    for (const Column& column : result_columns) values.push_back(column.value(line));
    // People get the reason that all rows share once, beside the table.
    if (format_ == Format::table && row.reason() == results.reason()) values[reason_column] = {};
    if (format_ == Format::table && row.reason().empty()) values[reason_column] = {};
    if (layout_.dated) {
      values.insert(
          values.begin() + dated_columns,
          {Value::count(results.run_id()), Value::text(format_date(results.setting().unix_s())),
           Value::text(results.sample().campaign())});
    }
    if (format_ == Format::jsonl) {
      for (const auto* counts : {&row.isotopes(), &row.lighter_isotopes()})
        values.push_back(
            Value::numbers({counts->data(), static_cast<std::size_t>(counts->size())}, 0));
    }
    layout_.ranked ? void(held_.emplace_back(rank_of(row), std::move(values)))
                   : writer_.add(std::move(values));
  }
  if (!(results.chromatographic() || layout_.dated) || format_ != Format::table) flush();
}

void ResultsSheet::flush() {
  constexpr std::size_t most_read_by_mz = 100;
  if (held_.size() > most_read_by_mz) {
    std::ranges::stable_sort(held_, {}, [](const auto& one) { return one.first; });
    reordered_ = true;
  }
  for (auto& one : held_) writer_.add(std::move(one.second));
  held_.clear();
  writer_.flush();
}

void ResultsSheet::finish() {
  flush();
  writer_.finish();
}

}  // namespace driftd
