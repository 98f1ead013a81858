#include "storage/formats/libraries/exchange.hpp"

#include <algorithm>
#include <functional>

#include "acquisition/chemistry/adduct.hpp"
#include "acquisition/support/statistics.hpp"
#include "storage/formats/libraries/library_sheet.hpp"

namespace driftd {
namespace {

using Records = std::vector<LibraryRecord>;
/// Each heading with its value, for one entry.
using Cells = std::vector<std::pair<std::string, Value>>;

constexpr std::size_t template_replicates = 3;

bool in_nitrogen(const LibraryRecord& record) {
  return gas_named("N2").same_as({"", record.entry.gas_mass_da});
}

bool is_stepped(const LibraryRecord& record) {
  return lower_case(record.method) == "stepped";
}

int signed_charge(const LibraryEntry& entry) {
  return entry.polarity == Polarity::negative ? -entry.charge : entry.charge;
}

Value charge_value(const LibraryEntry& entry) {
  return entry.charge == 0 ? Value() : Value::whole(signed_charge(entry));
}

Value minutes_of(const LibraryEntry& entry) {
  return entry.retention ? Value::number(entry.retention->time_s / 60, 4) : Value();
}

/// Nothing for one that cannot be read, which a library with an m/z may have.
std::optional<Adduct> adduct_of(const LibraryEntry& entry) {
  try {
    return parse_adduct(entry.adduct, signed_charge(entry));
  } catch (const Error&) {
    return std::nullopt;
  }
}

Value adduct_value(const LibraryEntry& entry) {
  const auto adduct = adduct_of(entry);
  return Value::text(adduct ? adduct->name : entry.adduct);
}

Cells compendium_cells(const LibraryRecord& record) {
  const LibraryEntry& entry = record.entry;
  const bool stepped = is_stepped(record);
  const std::string adduct = adduct_value(entry).plain();
  Cells cells{{"Compound", Value::text(entry.name)},
              {"Formula", Value::text(record.formula)},
              {"CAS", Value::text(record.identifiers.cas)},
              {"InChi Key", Value::text(record.identifiers.inchi_key)}};
  if (!stepped) cells.emplace_back("InChi Code", Value::text(record.identifiers.inchi));
  cells.emplace_back(stepped ? "Adduct" : "Ion Species",
                     Value::text(adduct.substr(0, std::min(adduct.rfind(']'), adduct.size()) + 1)));
  cells.emplace_back("Charge", charge_value(entry));
  const auto add_replicates = [&](std::span<const double> values, const char* what, int digits) {
    for (std::size_t i = 0; i < template_replicates; ++i)
      cells.emplace_back(concat("Experimental Replicate ", i + 1, " ", what),
                         i < values.size() ? Value::number(values[i], digits) : Value());
    return values.first(std::min(values.size(), template_replicates));
  };
  const auto mzs = add_replicates(record.replicate_mz, "m/z", 5);
  const auto values = add_replicates(record.replicate_ccs_a2, "CCS", 4);
  const double mean_a2 = values.empty() ? entry.ccs_a2 : mean_of(values);
  const double factor = values.empty() ? 1 : entry.ccs_a2 / mean_of(record.replicate_ccs_a2);
  const double sd_a2 = sd_of(values).value_or(entry.ccs_sd_a2);
  const double reported_a2 = stepped ? mean_a2 * factor : mean_a2;
  cells.insert(cells.end(), {{"Average Experimental m/z",
                              Value::number(mzs.empty() ? record.listed_mz : mean_of(mzs), 5)},
                             {"Average Experimental CCS", Value::number(mean_a2, 4)},
                             {"Std. Dev", Value::number(sd_a2, 4)},
                             {"% RSD", Value::number(100 * sd_a2 / mean_a2, 4)}});
  if (stepped) cells.emplace_back("Scaled CCS", Value::number(reported_a2, 4));
  cells.insert(cells.end(), {{"CCS/z", Value::number(reported_a2 / std::max(1, entry.charge), 4)},
                             {"Peak Number", Value::number(record.conformer.value_or(1), 0)},
                             {"Source", {}},
                             {"DOI", {}}});
  return cells;
}

Cells skyline_cells(const LibraryRecord& record) {
  const LibraryEntry& entry = record.entry;
  const Identifiers& known = record.identifiers;
  const SkylineIon ion = adduct_of(entry)
                             ? skyline_ion(record.formula, entry.adduct, signed_charge(entry))
                             : SkylineIon{};
  return {{"MoleculeGroup",
           Value::text(known.chemical_class.empty() ? entry.name : known.chemical_class)},
          {"PrecursorName", Value::text(entry.name)},
          {"PrecursorFormula", Value::text(ion.formula)},
          {"PrecursorAdduct", Value::text(ion.adduct)},
          {"PrecursorMz", Value::number(entry.mz, 6)},
          {"PrecursorCharge", charge_value(entry)},
          {"PrecursorRT", minutes_of(entry)},
          {"PrecursorCCS", Value::number(entry.ccs_a2, 4)},
          {"InChiKey", Value::text(known.inchi_key)},
          {"CAS", Value::text(known.cas)},
          {"SMILES", Value::text(known.smiles)}};
}

Cells mzmine_cells(const LibraryRecord& record) {
  const LibraryEntry& entry = record.entry;
  const Identifiers& known = record.identifiers;
  return {{"name", Value::text(entry.name)},
          {"mz", Value::number(entry.mz, 6)},
          {"neutral_mass", record.formula.empty()
                               ? Value()
                               : Value::number(Formula(record.formula).monoisotopic_da(), 6)},
          {"formula", Value::text(record.formula)},
          {"smiles", Value::text(known.smiles)},
          {"adduct", adduct_value(entry)},
          {"rt", minutes_of(entry)},
          {"CCS", Value::number(entry.ccs_a2, 4)},
          {"inchi", Value::text(known.inchi)},
          {"inchi_key", Value::text(known.inchi_key)},
          {"molecular_class", Value::text(known.chemical_class)},
          {"charge", charge_value(entry)},
          {"polarity", Value::text(name_of(polarity_names, entry.polarity))}};
}

Cells msp_cells(const LibraryRecord& record) {
  const LibraryEntry& entry = record.entry;
  const Identifiers& known = record.identifiers;
  const char* mode = entry.polarity == Polarity::positive ? "Positive" : "Negative";
  return {{"NAME", Value::text(entry.name)},
          {"PRECURSORMZ", Value::number(entry.mz, 6)},
          {"PRECURSORTYPE", adduct_value(entry)},
          {"PRECURSORCHARGE", charge_value(entry)},
          {"IONMODE", Value::text(entry.polarity == Polarity::unknown ? "" : mode)},
          {"FORMULA", Value::text(record.formula)},
          {"INCHIKEY", Value::text(known.inchi_key)},
          {"INCHI", Value::text(known.inchi)},
          {"SMILES", Value::text(known.smiles)},
          {"CASNO", Value::text(known.cas)},
          {"ONTOLOGY", Value::text(known.chemical_class)},
          {"RETENTIONTIME", minutes_of(entry)},
          {"CCS", Value::number(entry.ccs_a2, 4)},
          {"DRIFTGAS", Value::text(record.gas)},
          {"Num Peaks", Value::count(0)}};
}

void write_msp(std::ostream& out, const Records& records) {
  for (const LibraryRecord& record : records) {
    for (const auto& [key, value] : msp_cells(record)) {
      // A line's end within a name would start a key.
      if (!value.plain().empty())
        out << key << ": " << joined_by(split_at(value.plain(), "\r\n"), " ") << '\n';
    }
    out << '\n';
  }
  if (!out.flush()) fail(Fault::bad_file, "the library could not be written");
}

void write_cells(std::ostream& out, const Records& records,
                 Cells (*cells_of)(const LibraryRecord&)) {
  // Without it, they would be read back as in nitrogen.
  const bool with_gas = !std::ranges::all_of(records, in_nitrogen);
  std::vector<std::string> headings;
  for (auto& cell : cells_of(records.front())) headings.push_back(std::move(cell.first));
  if (with_gas) headings.emplace_back("gas");
  SheetWriter sheet(out, Format::csv, std::move(headings));
  for (const LibraryRecord& record : records) {
    std::vector<Value> row;
    for (auto& cell : cells_of(record)) row.push_back(std::move(cell.second));
    if (with_gas) row.push_back(Value::text(record.gas));
    sheet.add(std::move(row));
  }
  sheet.finish();
}

void leave_out(Records& records, const std::string& why, const Warn& warn,
               const std::function<bool(const LibraryRecord&)>& unfit) {
  const std::size_t all = records.size();
  const std::size_t gone = std::erase_if(records, unfit);
  if (gone == all) fail(Fault::not_found, "every entry is left out, as ", why);
  if (gone > 0) warn(concat(gone, " of ", all, " entries are left out, as ", why));
}

void fit_to_template(Records& records, const Warn& warn) {
  leave_out(records, "not in nitrogen", warn, std::not_fn(in_nitrogen));
  leave_out(records, "without a name", warn,
            [](const LibraryRecord& one) { return one.entry.name.starts_with(unnamed_prefix); });
  if (std::ranges::any_of(records, is_stepped) && !std::ranges::all_of(records, is_stepped))
    fail(Fault::bad_setting,
         "stepped and single-field entries have a template each; put them in two libraries");
  const auto note = [&](const char* what, const auto& holds) {
    if (const auto count = std::ranges::count_if(records, holds))
      warn(concat(count, " of ", records.size(), " entries ", what));
  };
  note("have fewer than three replicates to list",
       [](const LibraryRecord& one) { return one.replicate_ccs_a2.size() < template_replicates; });
  note("have more than three replicates; the template takes the first three, and their mean",
       [](const LibraryRecord& one) { return one.replicate_ccs_a2.size() > template_replicates; });
  note("lack a formula or an InChIKey; give them in the target list", [](const LibraryRecord& one) {
    return one.formula.empty() || one.identifiers.inchi_key.empty();
  });
}

}  // namespace

std::size_t export_library(std::ostream& out, LibraryForm form, std::vector<LibraryRecord> records,
                           bool all, const Warn& warn) {
  if (!all)
    leave_out(
        records,
        "not accepted; the column 'reason' says why, and --with-refused exports such entries too",
        warn, [](const LibraryRecord& one) { return !one.accepted.value_or(true); });
  if (form == LibraryForm::compendium) fit_to_template(records, warn);
  if (form == LibraryForm::msp) {
    write_msp(out, records);
  } else {
    write_cells(out, records,
                form == LibraryForm::compendium ? compendium_cells
                : form == LibraryForm::skyline  ? skyline_cells
                                                : mzmine_cells);
  }
  return records.size();
}

}  // namespace driftd
