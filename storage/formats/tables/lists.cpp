#include "storage/formats/tables/lists.hpp"

#include <algorithm>
#include <cstdlib>

#include "storage/formats/tables/columns.hpp"
#include "storage/io/dates.hpp"

namespace driftd {
namespace {

void require_rows(const Table& table) {
  if (table.rows().empty()) fail(Fault::bad_file, table.name(), ": it has a header and no rows");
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
  const Table table(path, {{mz, ccs, charge, name, polarity}, {"mz", "arrival_ms", "ccs"}}, warn);
  require_rows(table);
  const auto mz_at = table.require(mz);
  const auto ccs_at = table.require(ccs);
  const auto name_at = table.find(name);
  const auto charge_at = table.find(charge);
  const auto polarity_at = table.find(polarity);
  std::vector<Calibrant> calibrants;
  for (const TextRow& row : table.rows()) {
    const int z = table.charge(row, charge_at).value_or(0);
    const Calibrant calibrant{Table::text(row, name_at), table.required_number(row, mz_at),
                              std::abs(z), table.required_number(row, ccs_at),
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
  const Table table(path, {{name, formula, neutral_mass, mz, adduct, charge, polarity, standard}},
                    warn);
  require_rows(table);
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
    target.ccs_a2 = unless_unclear(warn, [&] { return table.number(row, ccs_at); });
    if (target.ccs_a2 <= 0) target.ccs_a2.reset();
    // A charge without an adduct or an m/z can only mean that many protons.
    if (z != 0 && !target.mz && target.adducts.empty()) {
      const char sign = target.polarity == Polarity::negative ? '-' : '+';
      target.adducts = {
          concat("[M", sign, std::abs(z) > 1 ? std::to_string(std::abs(z)) : "", "H]")};
    }
    table.at(row, {}, [&] { check_targets({target}); });
    targets.push_back(std::move(target));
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
  const Table table(
      path, {{file, name, role, well, plate, cartridge, campaign, acquired, columns::polarity}},
      warn);
  require_rows(table);
  std::vector<SheetEntry> entries;
  for (const TextRow& row : table.rows()) {
    const auto text = [&](const ColumnNames& names) { return Table::text(row, table.find(names)); };
    SheetEntry entry{
        text(file),
        {text(name), role_in(text(role)), text(campaign), text(plate), text(well), text(cartridge)},
        columns::polarity_in(table, row, table.find(columns::polarity), 0)};
    if (const std::string when = text(acquired); !when.empty()) {
      entry.acquired_unix_s =
          table.at(row, table.find(acquired), [&] { return parse_typed_date(when); });
    }
    table.at(row, {}, [&] { check_sample(entry.sample); });
    entries.push_back(std::move(entry));
  }
  return entries;
}

std::vector<ListedPeak> read_peak_list(const std::filesystem::path& path, const Warn& warn) {
  using namespace columns;
  const ColumnNames intensity{"intensity", "area", "abundance", "*peak area"};
  const Table table(
      path, {{mz, arrival, ccs, charge, name, intensity}, {"mz", "arrival_ms", "ccs"}}, warn);
  require_rows(table);
  const auto mz_at = table.require(mz);
  const auto arrival_at = table.require(arrival);
  const auto ccs_at = table.find(ccs);
  const auto name_at = table.find(name);
  const auto charge_at = table.find(charge);
  const auto intensity_at = table.find(intensity);
  std::vector<ListedPeak> peaks;
  for (const TextRow& row : table.rows()) {
    const int z = std::abs(table.charge(row, charge_at).value_or(0));
    ListedPeak peak{
        Table::text(row, name_at),
        {table.required_number(row, mz_at), std::max(1, z), table.required_number(row, arrival_at)},
        table.number(row, ccs_at)};
    if (peak.ion.mz <= 0)
      fail(Fault::bad_file, table.place(row, mz_at), ": an m/z must be positive");
    peak.ion.intensity = table.number(row, intensity_at).value_or(0);
    peak.ion.flags.set(Flag::charge_assumed, z == 0);
    peaks.push_back(std::move(peak));
  }
  return peaks;
}

}  // namespace driftd
