#include "storage/formats/tables/library_file.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "acquisition/chemistry/adduct.hpp"
#include "acquisition/identification/library_index.hpp"
#include "storage/formats/tables/columns.hpp"
#include "storage/formats/tables/retention_columns.hpp"

namespace driftd {
namespace {

// PNNL's headings, without the "CCS" or "Rsd" at their end.
constexpr std::array<std::pair<const char*, const char*>, 10> wide_adducts{{
    {"mPlusH", "[M+H]+"},
    {"mPlusNa", "[M+Na]+"},
    {"mMinusH", "[M-H]-"},
    {"mPlusDot", "[M]+"},
    {"mPlusTwoH", "[M+2H]2+"},
    {"mPlus", "[M]+"},
    {"mPlusC2H3O2", "[M+C2H3O2]-"},
    {"mPlusCHO2", "[M+CHO2]-"},
    {"mMinusClO", "[M-Cl+O]-"},
    {"mMinusBrO", "[M-Br+O]-"},
}};

/// Where one ion of each row is. A table with a column for each adduct has several.
struct IonColumns {
  Table::Column ccs;
  Table::Column rsd_percent;
  std::string adduct;
};

// NOLINTBEGIN(cert-err58-cpp)
const ColumnNames class_names{"class", "main class", "chemical class", "compound class"};
const ColumnNames subclass_names{"subclass"};
const ColumnNames gas_names{"gas", "drift gas", "buffer gas"};
// NOLINTEND(cert-err58-cpp)

/// What parsing gives, or nothing if it fails.
template <class Parse>
auto attempt(const Parse& parse) -> std::optional<decltype(parse())> {
  try {
    return parse();
  } catch (const Error&) {
    return std::nullopt;
  }
}

class EntryReader {
 public:
  EntryReader(const Table& table, const Warn& warn) : table_(table), retention_(table, warn) {}

  [[nodiscard]] LibraryEntry read(const TextRow& row, const IonColumns& ion) const {
    const int z = table_.charge(row, charge_).value_or(0);
    const std::string gas = Table::text(row, gas_);
    LibraryEntry entry{.name = Table::text(row, name_),
                       .adduct = ion.adduct.empty() ? Table::text(row, adduct_) : ion.adduct,
                       .mz = ion.adduct.empty() ? table_.number(row, mz_).value_or(0) : 0,
                       .charge = std::abs(z),
                       .polarity = columns::polarity_in(table_, row, polarity_, z),
                       .ccs_a2 = columns::ccs_in(table_, row, ion.ccs).value_or(0),
                       .gas_mass_da = gas_named(gas.empty() ? "N2" : gas).mass_da,
                       .chemical_class = Table::text(row, class_),
                       .subclass = Table::text(row, subclass_),
                       .retention = retention_.of(row)};
    if (entry.ccs_a2 == 0) fail(Fault::bad_setting, "it has no CCS");
    entry.ccs_sd_a2 =
        columns::ccs_in(table_, row, sd_)
            .value_or(table_.number(row, ion.rsd_percent).value_or(0) * entry.ccs_a2 / 100);
    // A charge that is written with its plus sign states the polarity too.
    if (Table::cell(row, charge_).find('+') != std::string::npos)
      entry.polarity = Polarity::positive;
    add_chemistry(row, entry);
    check_entry(entry);
    return entry;
  }

 private:
  /// An m/z that is given stands. The formula then adds its isotopes only if it agrees with it.
  void add_chemistry(const TextRow& row, LibraryEntry& entry) const {
    const std::string stated = Table::text(row, formula_);
    const ChargedFormula own =
        attempt([&] { return split_charge(stated); }).value_or(ChargedFormula{stated});
    const std::string& formula_text = own.formula;
    if (entry.adduct.empty() && own.charge != 0) entry.adduct = bare_ion_adduct(own.charge);
    const auto mass_da = formula_text.empty() ? table_.number(row, mass_) : std::nullopt;
    if (entry.mz == 0) {
      if (entry.adduct.empty() || (formula_text.empty() && !mass_da)) {
        fail(Fault::bad_setting, "it needs an m/z, or an adduct with a formula or a mass");
      }
      entry.mz = parse_adduct(entry.adduct)
                     .mz(mass_da ? *mass_da : Formula(formula_text).monoisotopic_da());
    }
    const auto adduct = attempt([&] { return parse_adduct(entry.adduct); });
    if (!adduct) return;
    if (entry.charge == 0) entry.charge = std::abs(adduct->charge);
    if (entry.polarity == Polarity::unknown) {
      entry.polarity = adduct->charge < 0 ? Polarity::negative : Polarity::positive;
    }
    const auto formula = attempt([&] { return Formula(formula_text); });
    if (!formula || std::abs(adduct->mz(formula->monoisotopic_da()) / entry.mz - 1) > 1e-4) return;
    Formula whole = adduct->change;
    whole.add(*formula, adduct->molecules);
    if (!whole.possible()) return;
    const std::vector<double> pattern = whole.isotope_pattern();
    const auto kept = std::min<std::ptrdiff_t>(std::ssize(pattern), 16);
    entry.isotopes.assign(pattern.begin(), pattern.begin() + kept);
  }

  const Table& table_;
  RetentionColumns retention_;
  Table::Column name_ = table_.require(columns::name);
  Table::Column mz_ = table_.find(columns::mz);
  Table::Column formula_ = table_.find(columns::formula);
  Table::Column mass_ = table_.find(columns::neutral_mass);
  Table::Column adduct_ = table_.find(columns::adduct);
  Table::Column charge_ = table_.find(columns::charge);
  Table::Column polarity_ = table_.find(columns::polarity);
  Table::Column sd_ = table_.find(columns::ccs_sd);
  Table::Column class_ = table_.find(class_names);
  Table::Column subclass_ = table_.find(subclass_names);
  Table::Column gas_ = table_.find(gas_names);
};

std::vector<IonColumns> ion_columns(const Table& table) {
  std::vector<IonColumns> ions;
  for (const auto& [stem, adduct] : wide_adducts) {
    const std::string ccs = concat(stem, "CCS");
    const std::string rsd = concat(stem, "Rsd");
    if (const auto column = table.find({ccs})) ions.push_back({column, table.find({rsd}), adduct});
  }
  if (ions.empty()) ions.push_back({table.require(columns::ccs), table.find({"rsd_percent"}), ""});
  return ions;
}

}  // namespace

Library read_library(const std::filesystem::path& path, const Warn& warn) {
  const TableLayout layout{.columns = {columns::name,
                                       columns::mz,
                                       columns::formula,
                                       columns::adduct,
                                       columns::ccs,
                                       columns::charge,
                                       columns::polarity,
                                       columns::neutral_mass,
                                       class_names,
                                       subclass_names,
                                       columns::ccs_sd,
                                       gas_names,
                                       {"mPlusHCCS"}},
                           .from_msp = true};
  const Table table(path, layout, warn);
  // A table with a column for each adduct has many that look like its CCS.
  if (table.find(columns::ccs)) table.warn_of_ignored(layout, warn);
  const std::vector<IonColumns> ions = ion_columns(table);
  const EntryReader reader(table, warn);
  Library library{valid_utf8(path.stem().string().substr(0, 60)), {}};
  std::vector<std::string> refusals;
  for (const TextRow& row : table.rows()) {
    const auto given = [&](const IonColumns& ion) { return !Table::text(row, ion.ccs).empty(); };
    if (std::ranges::none_of(ions, given)) refusals.push_back(table.place(row) + ": it has no CCS");
    for (const IonColumns& ion : ions) {
      try {
        if (!given(ion)) continue;
        library.entries.push_back(table.at(row, {}, [&] { return reader.read(row, ion); }));
      } catch (const Error& error) {
        refusals.emplace_back(error.what());
      }
    }
  }
  if (library.entries.empty()) {
    fail(Fault::bad_file, refusals.empty() ? table.name() + ": it has no rows" : refusals.front(),
         "; the library has no entry that can be used");
  }
  if (!refusals.empty()) {
    warn(concat(table.name(), ": ", library.entries.size(), " entries are used, and ",
                refusals.size(), " left out"));
  }
  constexpr std::size_t most_explained = 20;
  for (std::size_t i = 0; i < std::min(refusals.size(), most_explained); ++i) warn(refusals[i]);
  check_library(library);
  return library;
}

Libraries load_libraries(const std::vector<std::filesystem::path>& paths, const Warn& warn) {
  Libraries libraries;
  for (const auto& path : paths) {
    libraries.push_back(std::make_shared<const LibraryIndex>(read_library(path, warn)));
  }
  return libraries;
}

}  // namespace driftd
