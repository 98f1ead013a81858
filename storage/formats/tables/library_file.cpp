#include "storage/formats/tables/library_file.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "acquisition/chemistry/adduct.hpp"
#include "acquisition/chemistry/usual_size.hpp"
#include "acquisition/identification/library_index.hpp"
#include "storage/formats/tables/columns.hpp"
#include "storage/formats/tables/retention_columns.hpp"

namespace driftd {
namespace {

// Values of one ion's m/z that differ by more are not of one ion.
constexpr double same_mz = 1e-4;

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
    entry.ccs_sd_a2 = columns::ccs_in(table_, row, sd_)
                          .value_or(rsd_in(row, ion.rsd_percent) * entry.ccs_a2 / 100);
    // A charge that is written with its plus sign states the polarity too.
    if (Table::cell(row, charge_).find('+') != std::string::npos)
      entry.polarity = Polarity::positive;
    add_chemistry(row, entry);
    check_entry(entry);
    // Only a wrong unit or decimal mark is so far off. Without a charge, it may be a protein's.
    if (const double size =
            std::exp(log_oversize(entry.ccs_a2, entry.mz, std::max(1, entry.charge)));
        size < 0.05 || size > (entry.charge > 0 ? 20 : 200))
      fail(Fault::bad_setting, "no ion of m/z ", entry.mz, " has a CCS of ", entry.ccs_a2,
           " Å²; check its unit");
    return entry;
  }

 private:
  [[nodiscard]] double rsd_in(const TextRow& row, Table::Column column) const {
    std::string text = Table::text(row, column);
    if (text.ends_with('%')) text.pop_back();
    return table_.number(row, column, trimmed(text)).value_or(0);
  }

  /// A formula that agrees with the m/z gives the isotopes, and the m/z without another
  /// laboratory's error.
  void add_chemistry(const TextRow& row, LibraryEntry& entry) const {
    const int stated_charge = entry.polarity == Polarity::negative ? -entry.charge : entry.charge;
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
      entry.mz = parse_adduct(entry.adduct, stated_charge)
                     .mz(mass_da ? *mass_da : Formula(formula_text).monoisotopic_da());
    }
    const auto adduct = attempt([&] { return parse_adduct(entry.adduct, stated_charge); });
    if (!adduct) return;
    if (entry.charge == 0) entry.charge = std::abs(adduct->charge);
    if (entry.polarity == Polarity::unknown) {
      entry.polarity = adduct->charge < 0 ? Polarity::negative : Polarity::positive;
    }
    const auto formula = attempt([&] { return Formula(formula_text); });
    if (!formula || std::abs(adduct->mz(formula->monoisotopic_da()) / entry.mz - 1) > same_mz)
      return;
    Formula whole = adduct->change;
    whole.add(*formula, adduct->molecules);
    if (!whole.possible()) return;
    entry.mz = adduct->mz(formula->monoisotopic_da());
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
  Table::Column class_ = table_.find(columns::chemical_class);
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

/// Of a cell that lists several, as 140.9;141.0 does.
std::vector<double> numbers_in(const Table& table, TextRow row, Table::Column column) {
  std::vector<double> numbers;
  for (const std::string& piece : split_at(Table::text(row, column), ";|")) {
    row.cells.at(column.value_or(0)) = piece;
    numbers.push_back(table.required_number(row, column.value_or(0)));
  }
  return numbers;
}

Table open_library(const std::filesystem::path& path, const Warn& warn) {
  const TableLayout layout{.columns = {columns::name,
                                       columns::mz,
                                       columns::formula,
                                       columns::adduct,
                                       columns::ccs,
                                       columns::charge,
                                       columns::polarity,
                                       columns::neutral_mass,
                                       columns::chemical_class,
                                       subclass_names,
                                       columns::ccs_sd,
                                       gas_names,
                                       {"mPlusHCCS"}},
                           .from_msp = true};
  Table table(path, layout, warn);
  // A table with a column for each adduct has many that look like its CCS.
  if (table.find(columns::ccs)) table.warn_of_ignored(layout, warn);
  return table;
}

/// Calls take(row, entry) for each that can be used.
void read_entries(const Table& table, const Warn& warn,
                  const std::function<void(const TextRow&, LibraryEntry)>& take) {
  const std::vector<IonColumns> ions = ion_columns(table);
  const EntryReader reader(table, warn);
  std::size_t used = 0;
  std::vector<std::string> refusals;
  for (const TextRow& row : table.rows()) {
    const auto given = [&](const IonColumns& ion) { return !Table::text(row, ion.ccs).empty(); };
    if (std::ranges::none_of(ions, given)) refusals.push_back(table.place(row) + ": it has no CCS");
    for (const IonColumns& ion : ions) {
      try {
        if (!given(ion)) continue;
        take(row, table.at(row, {}, [&] { return reader.read(row, ion); }));
        ++used;
      } catch (const Error& error) {
        refusals.emplace_back(error.what());
      }
    }
  }
  if (used == 0) {
    fail(Fault::bad_file, refusals.empty() ? table.name() + ": it has no rows" : refusals.front(),
         "; the library has no entry that can be used");
  }
  if (!refusals.empty())
    warn(concat(table.name(), ": ", used, " entries are used, and ", refusals.size(), " left out"));
  constexpr std::size_t most_explained = 20;
  for (std::size_t i = 0; i < std::min(refusals.size(), most_explained); ++i) warn(refusals[i]);
}

}  // namespace

Library read_library(const std::filesystem::path& path, const Warn& warn) {
  Library library{valid_utf8(path.stem().string().substr(0, 60)), {}};
  read_entries(open_library(path, warn), warn, [&](const TextRow& /*row*/, LibraryEntry entry) {
    library.entries.push_back(std::move(entry));
  });
  check_library(library);
  return library;
}

std::vector<LibraryRecord> read_library_records(const std::filesystem::path& path,
                                                const Warn& warn) {
  const Table table = open_library(path, warn);
  const columns::IdentifierColumns identifiers(table, warn);
  const auto formula_at = table.find(columns::formula);
  const auto gas_at = table.find(gas_names);
  const auto method_at = table.find({"method"});
  const auto conformer_at = table.find({"conformer", "peak number", "peak n"});
  const auto accepted_at = table.find({"accepted"});
  const auto mzs_at = table.find({"replicate_mz"});
  const auto values_at = table.find({"replicate_ccs_a2"});
  const auto unscaled_at = table.find({"replicate_unscaled_ccs_a2"});
  const auto mz_at = table.find(columns::mz);
  std::vector<LibraryRecord> records;
  std::vector<std::string> misfits;
  read_entries(table, warn, [&](const TextRow& row, LibraryEntry entry) {
    const std::string formula =
        entry.isotopes.empty() ? "" : split_charge(Table::text(row, formula_at)).formula;
    if (formula.empty() && !Table::text(row, formula_at).empty())
      misfits.push_back(table.place(row));
    const double listed_mz =
        attempt([&] { return table.number(row, mz_at).value_or(entry.mz); }).value_or(entry.mz);
    records.push_back(
        {std::move(entry), listed_mz, formula, identifiers.of(row), Table::text(row, gas_at),
         Table::text(row, method_at),
         attempt([&] { return table.number(row, conformer_at); }).value_or(std::nullopt),
         accepted_at ? std::optional(table.yes(row, accepted_at)) : std::nullopt,
         numbers_in(table, row, mzs_at),
         numbers_in(table, row, Table::text(row, unscaled_at).empty() ? values_at : unscaled_at)});
  });
  if (!misfits.empty())
    warn(concat(misfits.front(),
                ": the formula and the adduct do not give the m/z, so the formula is left out",
                misfits.size() > 1 ? concat(", as are ", misfits.size() - 1, " more") : ""));
  return records;
}

Libraries load_libraries(const std::vector<std::filesystem::path>& paths, const Warn& warn) {
  Libraries libraries;
  for (const auto& path : paths) {
    libraries.push_back(std::make_shared<const LibraryIndex>(read_library(path, warn)));
  }
  return libraries;
}

}  // namespace driftd
