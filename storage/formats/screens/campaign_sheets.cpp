#include "storage/formats/screens/campaign_sheets.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "acquisition/chemistry/targets.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/formats/tables/results_sheet.hpp"
#include "storage/io/dates.hpp"

namespace driftd {
namespace {

Value fixed_if(bool known, double value, int digits) {
  return known ? Value::number(value, digits) : Value();
}

/// To five significant digits, since an amount may be of any size.
Value figure_if(bool known, double value) {
  const double size =
      value != 0 && std::isfinite(value) ? std::floor(std::log10(std::abs(value))) : 4;
  return fixed_if(known, value, std::clamp(4 - static_cast<int>(size), 0, 30));
}

Value polarity_of(v1::Polarity polarity) {
  return Value::text(plain_name(v1::Polarity_Name(polarity)));
}

Value role_of(const v1::Sample& sample) {
  return Value::text(plain_name(v1::Role_Name(sample.role())));
}

/// What a column of the wide table holds, from the worst to the best.
enum class Measured { intensity, ratio, amount };

struct WideColumn {
  Measured kind = Measured::intensity;
  std::string unit;
  std::size_t place = 0;

  void take(const v1::Amount& one) {
    if (one.has_amount() && kind != Measured::amount) unit = one.unit();
    if (one.has_ratio()) kind = std::max(kind, Measured::ratio);
    if (one.has_amount()) kind = Measured::amount;
  }

  [[nodiscard]] Value cell(const v1::Amount& one) const {
    if (one.detected() != "yes") return fixed_if(one.detected() == "no", 0, 0);
    if (kind == Measured::amount && one.has_amount() && one.unit() == unit)
      return figure_if(true, one.amount());
    if (kind == Measured::ratio && one.has_ratio()) return figure_if(true, one.ratio());
    return kind == Measured::intensity ? Value::number(one.intensity(), 0)
                                       : Value::text("detected");
  }

  [[nodiscard]] std::string meaning() const {
    if (kind == Measured::amount) return unit.empty() ? "amounts" : "amounts in " + unit;
    return kind == Measured::ratio ? "ratios to the internal standard" : "intensities";
  }
};

}  // namespace

AmountsSheet::AmountsSheet(std::ostream& out, Format format)
    : writer_(out, format,
              {"plate",        "well",     "sample",    "target",         "detected",
               "intensity",    "ratio",    "amount",    "amount_low",     "amount_high",
               "unit",         "flags",    "+role",     "+concentration", "+accuracy_percent",
               "+upper_limit", "+ccs_a2",  "+standard", "+cartridge",     "+polarity",
               "+injection",   "+revision"}) {}

void AmountsSheet::add(const v1::Injection& well) {
  const v1::Sample& sample = well.sample();
  const std::pair lane(sample.cartridge(), well.polarity());
  if (!first_lane_ && !well.amounts().empty()) first_lane_ = lane;
  if (first_lane_ && first_lane_ != lane && !well.amounts().empty()) {
    writer_.show_after("polarity", "sample");
    writer_.show_after("cartridge", "sample");
  }
  const Value role = role_of(sample);
  const Value polarity = polarity_of(well.polarity());
  const Value address = Value::text(address_of(well.run_id(), well.part()));
  for (const v1::Amount& one : well.amounts()) {
    if (one.has_accuracy_percent()) writer_.show_after("accuracy_percent", "unit");
    writer_.add(
        {Value::text(sample.plate()),
         Value::text(sample.well()),
         Value::text(sample.name()),
         Value::text(one.target()),
         Value::text(one.detected()),
         fixed_if(one.has_intensity(), one.intensity(), 0),
         figure_if(one.has_ratio(), one.ratio()),
         figure_if(one.has_amount(), one.amount()),
         figure_if(one.has_lowest(), one.lowest()),
         figure_if(one.has_highest(), one.highest()),
         Value::text(one.unit()),
         Value::list({one.flags().begin(), one.flags().end()}),
         role,
         figure_if(sample.has_concentration() && !one.internal_standard(), sample.concentration()),
         fixed_if(one.has_accuracy_percent(), one.accuracy_percent(), 1),
         fixed_if(one.has_upper_limit(), one.upper_limit(), 0),
         fixed_if(one.has_ccs_a2(), one.ccs_a2(), 3),
         Value::text(one.standard()),
         Value::text(sample.cartridge()),
         polarity,
         address,
         Value::count(well.revision())});
  }
}

std::map<std::string, std::vector<std::string>> write_wide_amounts(std::ostream& out, Format format,
                                                                   const v1::Campaign& campaign) {
  std::map<std::string_view, WideColumn> columns;
  for (const v1::Injection& well : campaign.injections()) {
    for (const v1::Amount& one : well.amounts()) {
      if (!one.internal_standard()) columns[one.target()].take(one);
    }
  }
  std::vector<std::string> headings{"plate", "well", "sample", "cartridge", "polarity"};
  const std::vector<std::string> own = headings;
  std::map<std::string, std::vector<std::string>> meanings;
  for (auto& [target, column] : columns) {
    column.place = headings.size();
    meanings[column.meaning()].emplace_back(target);
    // Every one is given as detail, since a name may itself start with a plus.
    headings.push_back(concat("+", target, std::ranges::count(own, target) > 0 ? " (target)" : ""));
  }
  SheetWriter sheet(out, format, headings);
  for (std::size_t i = own.size(); i < headings.size(); ++i) sheet.show(headings[i].substr(1));
  for (const v1::Injection& well : campaign.injections()) {
    const v1::Sample& sample = well.sample();
    if (sample.role() == v1::ROLE_CALIBRANT || well.state() == v1::Injection::STATE_REPEATED)
      continue;
    std::vector<Value> row{Value::text(sample.plate()), Value::text(sample.well()),
                           Value::text(sample.name()), Value::text(sample.cartridge()),
                           polarity_of(well.polarity())};
    row.resize(headings.size());
    for (const v1::Amount& one : well.amounts()) {
      const auto column = columns.find(one.target());
      if (column != columns.end()) row[column->second.place] = column->second.cell(one);
    }
    sheet.add(std::move(row));
  }
  sheet.finish();
  return meanings;
}

void write_wells(std::ostream& out, Format format, const v1::Campaign& campaign, bool only_failed) {
  SheetWriter sheet(
      out, format,
      {"run_id", "run", "plate", "well", "role", "standard_ccs_a2", "deviation_percent",
       "standard_intensity", "inject_again", "why", "cartridge", "polarity", "state", "+injection",
       "+acquired_utc", "+shift_percent", "+recurring_ions"});
  sheet.show_after("state", "inject_again");
  sheet.show_after("polarity", "well");
  sheet.show_after("cartridge", "well");
  for (const v1::Injection& well : campaign.injections()) {
    const bool failed = well.state() == v1::Injection::STATE_INJECT_AGAIN;
    if (only_failed && !failed) continue;
    if (well.part() > 0) sheet.show_after("injection", "run_id");
    if (well.has_shift_percent()) sheet.show_after("shift_percent", "deviation_percent");
    const v1::Sample& sample = well.sample();
    std::string state = plain_name(v1::Injection::State_Name(well.state()));
    std::ranges::replace(state, '_', ' ');
    sheet.add({Value::count(well.run_id()), Value::text(sample.name()), Value::text(sample.plate()),
               Value::text(sample.well()), role_of(sample),
               fixed_if(well.has_standard_ccs_a2(), well.standard_ccs_a2(), 3),
               fixed_if(well.has_deviation_percent(), well.deviation_percent(), 3),
               fixed_if(well.has_standard_intensity(), well.standard_intensity(), 0),
               Value::truth(failed), Value::text(well.fault()), Value::text(sample.cartridge()),
               polarity_of(well.polarity()), Value::text(state),
               Value::text(address_of(well.run_id(), well.part())),
               Value::text(format_date(well.unix_s())),
               fixed_if(well.has_shift_percent(), well.shift_percent(), 3),
               Value::count(well.recurring_ions())});
  }
  sheet.finish();
}

void write_curves(std::ostream& out, Format format, const v1::Campaign& campaign) {
  SheetWriter sheet(out, format, {"target",    "plate",    "cartridge", "polarity",
                                  "standard",  "curve",    "weighting", "+c0",
                                  "+c1",       "+c2",      "r_squared", "+scatter_percent",
                                  "standards", "left_out", "lowest",    "highest",
                                  "lod",       "loq",      "unit",      "note"});
  for (const v1::AmountCurve& curve : campaign.curves()) {
    const bool fitted = curve.coefficients_size() == 3;
    const auto coefficient = [&](int term) {
      return fitted ? figure_if(true, curve.coefficients(term)) : Value();
    };
    const auto used = std::ranges::count_if(curve.points(), &v1::StandardPoint::used);
    sheet.add({Value::text(curve.target()),
               Value::text(curve.plate()),
               Value::text(curve.cartridge()),
               polarity_of(curve.polarity()),
               Value::text(curve.quantitation().standard()),
               Value::text(
                   name_of(curve_form_names, static_cast<CurveForm>(curve.quantitation().curve()))),
               Value::text(name_of(weighting_names,
                                   static_cast<Weighting>(curve.quantitation().weighting()))),
               coefficient(0),
               coefficient(1),
               coefficient(2),
               fixed_if(fitted, curve.r_squared(), 4),
               fixed_if(fitted, 100 * curve.scatter(), 1),
               Value::whole(used),
               Value::whole(curve.points_size() - used),
               figure_if(fitted, curve.lowest()),
               figure_if(fitted, curve.highest()),
               figure_if(fitted, curve.lod()),
               figure_if(fitted, curve.loq()),
               Value::text(curve.unit()),
               Value::text(curve.note())});
  }
  sheet.finish();
}

void write_qcs(std::ostream& out, Format format, const v1::Campaign& campaign) {
  SheetWriter sheet(out, format,
                    {"target", "cartridge", "polarity", "concentration", "wells", "mean", "unit",
                     "accuracy_percent", "rsd_percent", "failed", "passed"});
  for (const v1::QcSummary& qc : campaign.qcs()) {
    sheet.add({Value::text(qc.target()), Value::text(qc.cartridge()), polarity_of(qc.polarity()),
               figure_if(qc.has_concentration(), qc.concentration()), Value::count(qc.wells()),
               figure_if(qc.has_mean(), qc.mean()), Value::text(qc.unit()),
               fixed_if(qc.has_accuracy_percent(), qc.accuracy_percent(), 1),
               fixed_if(qc.has_rsd_percent(), qc.rsd_percent(), 1), Value::count(qc.failed()),
               qc.has_passed() ? Value::truth(qc.passed()) : Value()});
  }
  sheet.finish();
}

void write_plates(std::ostream& out, Format format, const v1::Campaign& campaign) {
  SheetWriter sheet(
      out, format,
      {"plate", "target", "cartridge", "polarity", "positives", "negatives", "z_prime"});
  for (const v1::PlateScore& plate : campaign.plates()) {
    sheet.add({Value::text(plate.plate()), Value::text(plate.target()),
               Value::text(plate.cartridge()), polarity_of(plate.polarity()),
               Value::count(plate.positives()), Value::count(plate.negatives()),
               fixed_if(plate.has_z_prime(), plate.z_prime(), 3)});
  }
  sheet.finish();
}

}  // namespace driftd
