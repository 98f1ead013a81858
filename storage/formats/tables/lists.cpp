#include "storage/formats/tables/lists.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "acquisition/chemistry/adduct.hpp"
#include "storage/formats/tables/columns.hpp"
#include "storage/io/dates.hpp"

namespace driftd {
namespace {

Table read_list(const std::filesystem::path& path, const TableLayout& layout, const Warn& warn) {
  Table table(path, layout, warn);
  if (table.rows().empty()) fail(Fault::bad_file, table.name(), ": it has a header and no rows");
  table.warn_of_ignored(layout, warn);
  return table;
}

/// Splits "[M+H]+, [M+Na]+" at commas, semicolons, slashes, and the spaces between adducts.
std::vector<std::string> adducts_in(std::string_view text) {
  std::vector<std::string> adducts(1);
  int depth = 0;
  for (const char c : text) {
    if (c == '[' || c == '(') ++depth;
    if (c == ']' || c == ')') --depth;
    const bool next = depth == 1 && c == '[' && adducts.back().find(']') != std::string::npos;
    if (next || (depth == 0 && (c == ',' || c == ';' || c == '/' || c == '|')))
      adducts.emplace_back();
    if (c != ' ' && (depth > 0 || (c != ',' && c != ';' && c != '/' && c != '|')))
      adducts.back() += c;
  }
  std::erase(adducts, "");
  return adducts;
}

/// Makes the adducts say all that the row says of the charge.
void settle_charges(Target& target) {
  const int stated = target.polarity == Polarity::negative ? -target.charge : target.charge;
  const ChargedFormula own = split_charge(target.formula);
  target.formula = own.formula;
  if (target.adducts.empty() && own.charge != 0) {
    target.adducts = {bare_ion_adduct(own.charge)};
  } else if (target.adducts.empty() && stated != 0 && !target.mz) {
    // Without an adduct or an m/z, a charge can only mean that many protons.
    target.adducts = {concat("[M", stated < 0 ? '-' : '+',
                             target.charge > 1 ? std::to_string(target.charge) : "", "H]")};
  }
  for (std::string& text : target.adducts) {
    const Adduct adduct = parse_adduct(text, own.charge != 0 ? own.charge : stated);
    if (own.charge != 0 && adduct.name == (own.charge > 0 ? "[M+H]+" : "[M-H]-")) {
      fail(Fault::bad_setting, "its formula is that of an ion, which as ", adduct.name,
           " would be charged twice; leave out the adduct, or give the neutral formula");
    }
    text = adduct.name;
  }
}

/// A spreadsheet keeps a date as the days since the end of 1899.
double time_in(const std::string& text) {
  constexpr double days_to_1970 = 25569;
  const double days = parse_number(text).value_or(0);
  return days > days_to_1970 && days < 1e5 ? std::round((days - days_to_1970) * 86400)
                                           : parse_typed_date(text);
}

Role role_in(const std::string& text) {
  const std::string key = column_key(text);
  for (const std::string_view word : {"calibra", "tune"}) {
    if (key.find(word) != std::string::npos) return Role::calibrant;
  }
  if (key == "cal") return Role::calibrant;
  if (key.find("blank") != std::string::npos) return Role::blank;
  return key.starts_with("qc") || key == "qualitycontrol" ? Role::qc : Role::sample;
}

/// A list is good for finding its targets whatever it says of their CCS.
template <class Read>
auto unless_unclear(const Warn& warn, const Read& read) -> decltype(read()) {
  try {
    return read();
  } catch (const Error& error) {
    warn(concat(error.what(), ". Until then, that CCS is not used"));
    return std::nullopt;
  }
}

}  // namespace

std::vector<Calibrant> read_calibrants(const std::filesystem::path& path, const Warn& warn) {
  using namespace columns;
  const Table table =
      read_list(path, {{mz, ccs, charge, name, polarity}, {"mz", "arrival_ms", "ccs"}}, warn);
  const auto mz_at = table.require(mz);
  const auto ccs_at = table.require(ccs);
  const auto name_at = table.find(name);
  const auto charge_at = table.find(charge);
  const auto polarity_at = table.find(polarity);
  std::vector<Calibrant> calibrants;
  for (const TextRow& row : table.rows()) {
    const int z = table.charge(row, charge_at).value_or(0);
    const auto ccs_a2 = ccs_in(table, row, ccs_at);
    const Calibrant calibrant{Table::text(row, name_at), table.required_number(row, mz_at),
                              std::abs(z), ccs_a2 ? *ccs_a2 : table.required_number(row, ccs_at),
                              polarity_in(table, row, polarity_at, z)};
    table.at(row, {}, [&] { check_calibrant(calibrant); });
    // A row that is given twice would count twice, and vouch for itself when left out.
    if (std::ranges::count(calibrants, calibrant) == 0) calibrants.push_back(calibrant);
  }
  return calibrants;
}

std::vector<Target> read_targets(const std::filesystem::path& path, const Warn& warn) {
  using namespace columns;
  const ColumnNames standard{"internal standard", "istd", "is"};
  const Table table = read_list(
      path, {{name, formula, neutral_mass, mz, adduct, charge, polarity, standard, ccs}}, warn);
  for (const std::string& heading : table.headings()) {
    if (column_key(heading) != "rt" && !column_key(heading).ends_with("retentiontime")) continue;
    warn(concat(table.name(), ": column '", heading,
                "' is ignored; a target is sought at any time"));
  }
  const auto name_at = table.find(name);
  const auto formula_at = table.find(formula);
  const auto mass_at = table.find(neutral_mass);
  const auto mz_at = table.find(mz);
  const auto adduct_at = table.find(adduct);
  const auto charge_at = table.find(charge);
  const auto polarity_at = table.find(polarity);
  const auto standard_at = table.find(standard);
  const auto ccs_at = unless_unclear(warn, [&] { return table.find(ccs); });
  std::vector<Target> targets;
  for (const TextRow& row : table.rows()) {
    const int z = table.charge(row, charge_at).value_or(0);
    Target target{Table::text(row, name_at),
                  Table::text(row, formula_at),
                  table.number(row, mass_at),
                  table.number(row, mz_at),
                  std::abs(z),
                  adducts_in(Table::text(row, adduct_at)),
                  polarity_in(table, row, polarity_at, z),
                  table.yes(row, standard_at)};
    if (target.name.empty()) {
      target.name = !target.formula.empty()
                        ? target.formula
                        : decimals(target.mz.value_or(target.neutral_mass_da.value_or(0)), 4);
    }
    target.ccs_a2 = unless_unclear(warn, [&] { return ccs_in(table, row, ccs_at); });
    if (target.ccs_a2 <= 0) target.ccs_a2.reset();
    table.at(row, {}, [&] {
      settle_charges(target);
      check_targets({target});
    });
    // A list of transitions repeats its precursor for each product.
    if (targets.empty() || targets.back() != target) targets.push_back(std::move(target));
  }
  return targets;
}

std::vector<SheetEntry> read_sample_sheet(const std::filesystem::path& path, const Warn& warn) {
  const ColumnNames file{"file",      "file name", "raw file name",    "raw file",
                         "data file", "dataset",   "raw file name new"};
  const ColumnNames name{"name", "sample name", "sample", "sample id"};
  const ColumnNames role{"role", "sample type", "type"};
  const ColumnNames well{"well", "position", "well position"};
  const ColumnNames plate{"plate", "plate id", "barcode"};
  const ColumnNames cartridge{"cartridge", "cartridge type"};
  const ColumnNames campaign{"campaign", "batch"};
  const ColumnNames acquired{"acquired", "acquired time", "acquisition time"};
  const Table table = read_list(
      path, {{file, name, role, well, plate, cartridge, campaign, acquired, columns::polarity}},
      warn);
  std::vector<SheetEntry> entries;
  for (const TextRow& row : table.rows()) {
    const auto text = [&](const ColumnNames& names) { return Table::text(row, table.find(names)); };
    SheetEntry entry{
        text(file),
        {text(name), role_in(text(role)), text(campaign), text(plate), text(well), text(cartridge)},
        columns::polarity_in(table, row, table.find(columns::polarity), 0)};
    if (const std::string when = text(acquired); !when.empty()) {
      entry.acquired_unix_s = table.at(row, table.find(acquired), [&] { return time_in(when); });
    }
    table.at(row, {}, [&] { check_sample(entry.sample); });
    entries.push_back(std::move(entry));
  }
  return entries;
}

std::vector<ListedPeak> read_peak_list(const std::filesystem::path& path, const Warn& warn) {
  using namespace columns;
  const ColumnNames intensity{"intensity", "area", "abundance", "*peak area"};
  const Table table = read_list(
      path, {{mz, arrival, ccs, charge, name, intensity}, {"mz", "arrival_ms", "ccs"}}, warn);
  const auto mz_at = table.require(mz);
  const auto arrival_at = table.require(arrival);
  const auto ccs_at = table.find(ccs);
  const auto name_at = table.find(name);
  const auto charge_at = table.find(charge);
  const auto intensity_at = table.find(intensity);
  std::vector<ListedPeak> peaks;
  for (const TextRow& row : table.rows()) {
    const int z = std::abs(table.charge(row, charge_at).value_or(0));
    const auto own_mz = table.number(row, mz_at);
    const auto arrival_ms = arrival_in(table, row, arrival_at);
    if (!own_mz || !arrival_ms) {
      warn(concat(table.place(row, own_mz ? arrival_at : mz_at),
                  ": the number is missing, so the row ", own_mz ? "gets no CCS" : "is left out"));
    }
    if (!own_mz) continue;
    ListedPeak peak{Table::text(row, name_at),
                    {*own_mz, std::max(1, z), arrival_ms.value_or(0)},
                    ccs_in(table, row, ccs_at)};
    if (peak.ion.mz <= 0)
      fail(Fault::bad_file, table.place(row, mz_at), ": an m/z must be positive");
    peak.ion.intensity = table.number(row, intensity_at).value_or(0);
    peak.ion.flags.set(Flag::charge_assumed, z == 0);
    peaks.push_back(std::move(peak));
  }
  return peaks;
}

}  // namespace driftd
