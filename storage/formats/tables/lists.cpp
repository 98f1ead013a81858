#include "storage/formats/tables/lists.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <set>
#include <utility>

#include "acquisition/chemistry/adduct.hpp"
#include "storage/formats/tables/columns.hpp"
#include "storage/formats/tables/retention_columns.hpp"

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

/// Makes the adducts say all that the row says of the charge. If one cannot be read, it returns
/// why.
std::string settle_charges(Target& target) {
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
    Adduct adduct;
    try {
      adduct = parse_adduct(text, own.charge != 0 ? own.charge : stated);
    } catch (const Error& error) {
      return error.what();
    }
    if (own.charge != 0 && adduct.name == (own.charge > 0 ? "[M+H]+" : "[M-H]-")) {
      fail(Fault::bad_setting, "its formula is that of an ion, which as ", adduct.name,
           " would be charged twice; leave out the adduct, or give the neutral formula");
    }
    text = adduct.name;
    if (target.formula.empty()) continue;
    adduct.change.add(Formula(target.formula), adduct.molecules);
    if (!adduct.change.possible())
      return concat(target.formula, " lacks the atoms that ", text, " loses or labels");
  }
  return "";
}

/// A list is good for finding its targets whatever else it says of them.
template <class Read>
auto unless_unclear(const Warn& warn, const char* what, const Read& read) -> decltype(read()) {
  try {
    return read();
  } catch (const Error& error) {
    warn(concat(error.what(), ". Until then, that ", what, " is not used"));
    return std::nullopt;
  }
}

/// The adduct of a heading such as "CCS [M+Na]+" or "[M-H]- CCS (Å²)", or else empty.
std::string adduct_of_heading(const std::string& heading) {
  const std::size_t open = heading.find('[');
  const std::size_t close = heading.find(']', open);
  if (close == std::string::npos) return "";
  const std::size_t end =
      std::min(heading.size(), heading.find_first_not_of("0123456789+-", close + 1));
  const std::string rest = heading.substr(0, open) + heading.substr(end);
  if (std::ranges::none_of(columns::ccs,
                           [&](std::string_view name) { return heading_matches(rest, name); }))
    return "";
  try {
    return parse_adduct(heading.substr(open, end - open)).name;
  } catch (const Error&) {
    return "";  // Such as a unit.
  }
}

/// The CCS of a target list: in one column, whose cell may hold one for each adduct, or in a column
/// for each adduct.
class StatedCcs {
 public:
  StatedCcs(const Table& table, const Warn& warn) : table_(table), warn_(warn) {
    for (std::size_t column = 0; column < table.headings().size(); ++column) {
      if (std::string adduct = adduct_of_heading(table.headings()[column]); !adduct.empty())
        by_adduct_.emplace_back(std::move(adduct), column);
    }
    if (by_adduct_.empty())
      only_ = unless_unclear(warn, "CCS", [&] { return table.find(columns::ccs); });
  }

  /// The target with its CCS, once for each adduct that has its own.
  [[nodiscard]] std::vector<Target> applied(Target target, const TextRow& row) const {
    const auto stated = values_in(row, target);
    if (target.adducts.empty() && !target.mz && !by_adduct_.empty()) {
      for (const auto& entry : stated) target.adducts.push_back(entry.first);
    }
    if (stated.size() == 1 && (stated[0].first.empty() || target.adducts.empty())) {
      target.ccs_a2 = stated[0].second;
      return {target};
    }
    if (target.adducts.empty() && stated.size() > 1)
      warn_(table_.place(row) + ": it names no adduct to choose its CCS by, so none is used");
    if (target.adducts.size() > 1 && !stated.empty() &&
        (!target.formula.empty() || target.neutral_mass_da))
      target.mz.reset();
    std::vector<Target> forms;
    for (const auto& [adduct, ccs_a2] : stated) {
      if (std::erase(target.adducts, adduct) == 0) continue;
      Target& form = forms.emplace_back(target);
      form.adducts = {adduct};
      form.ccs_a2 = ccs_a2;
    }
    if (forms.empty() || !target.adducts.empty()) forms.push_back(target);
    return forms;
  }

 private:
  /// Each with its adduct, which is empty for one that is simply the row's.
  [[nodiscard]] std::vector<std::pair<std::string, double>> values_in(const TextRow& row,
                                                                      const Target& target) const {
    std::vector<std::pair<std::string, double>> stated;
    const auto add = [&](const std::string& adduct, const TextRow& from, Table::Column column) {
      const auto a2 =
          unless_unclear(warn_, "CCS", [&] { return columns::ccs_in(table_, from, column); });
      if (a2 > 0) stated.emplace_back(adduct, a2.value_or(0));
    };
    for (const auto& [adduct, column] : by_adduct_) add(adduct, row, column);
    const std::vector<std::string> listed = split_at(Table::cell(row, only_), ";|");
    if (!only_ || listed.size() < 2 || listed.size() != target.adducts.size()) {
      add("", row, only_);
      return stated;
    }
    TextRow single = row;
    for (std::size_t i = 0; i < listed.size(); ++i) {
      single.cells[*only_] = listed[i];
      add(target.adducts[i], single, only_);
    }
    return stated;
  }

  const Table& table_;
  const Warn& warn_;
  Table::Column only_;
  std::vector<std::pair<std::string, std::size_t>> by_adduct_;
};

// NOLINTBEGIN(cert-err58-cpp)
const ColumnNames is_standard_names{"internal standard", "istd", "is"};
const ColumnNames own_standard_names{"standard", "internal standard name", "istd name", "is name"};
const ColumnNames curve_names{"curve", "curve type", "regression fit"};
const ColumnNames weight_names{"weighting", "regression weighting"};
// NOLINTEND(cert-err58-cpp)

/// The column that marks the internal standards may also name each target's.
void read_quantitation(const Table& table, const TextRow& row, const std::set<std::string>& names,
                       Target& target, const Warn& warn) {
  Quantitation& own = target.quantitation;
  const auto marks = table.find(is_standard_names);
  // Compounds may be numbered, but a 1 there has always meant yes.
  if (const std::string text = Table::text(row, marks); text.size() > 1 && names.contains(text)) {
    own.standard = text;
  } else {
    try {
      target.internal_standard = table.yes(row, marks);
    } catch (const Error& error) {
      fail(error.fault(), error.what(), ", and is the name of no target");
    }
  }
  const auto read = [&](const ColumnNames& column, const char* what, const auto& take) {
    unless_unclear(warn, what, [&]() -> std::optional<bool> {
      const std::string text = Table::text(row, table.find(column));
      if (!text.empty()) table.at(row, table.find(column), [&] { take(text); });
      return true;
    });
  };
  read(own_standard_names, "standard", [&](const std::string& text) {
    if (!names.contains(text)) fail(Fault::bad_setting, "'", text, "' is no target; list it too");
    own.standard = text;
  });
  read(curve_names, "curve",
       [&](const std::string& text) { own.curve = value_named(curve_form_names, text, "curve"); });
  read(weight_names, "weighting",
       [&](const std::string& text) { own.weighting = parse_weighting(text); });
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
  const Table table =
      read_list(path,
                {{name, formula, neutral_mass, mz, adduct, charge, polarity, is_standard_names, ccs,
                  ccs_sd, own_standard_names, curve_names, weight_names}},
                warn);
  const RetentionColumns retention(table, warn);
  const auto name_at = table.find(name);
  const auto formula_at = table.find(formula);
  const auto mass_at = table.find(neutral_mass);
  const auto mz_at = table.find(mz);
  const auto adduct_at = table.find(adduct);
  const auto charge_at = table.find(charge);
  const auto polarity_at = table.find(polarity);
  const auto sd_at = unless_unclear(warn, "uncertainty", [&] { return table.find(ccs_sd); });
  const StatedCcs stated(table, warn);
  const IdentifierColumns identifiers(table, warn);
  std::vector<std::string> left_out;
  std::set<std::string> names;
  for (const TextRow& row : table.rows()) names.insert(Table::text(row, name_at));
  std::set<std::string> standards;
  std::vector<Target> targets;
  std::vector<Target> last_row;
  for (const TextRow& row : table.rows()) {
    const int z = table.charge(row, charge_at).value_or(0);
    Target target{Table::text(row, name_at),
                  Table::text(row, formula_at),
                  table.number(row, mass_at),
                  table.number(row, mz_at),
                  std::abs(z),
                  adducts_in(Table::text(row, adduct_at)),
                  polarity_in(table, row, polarity_at, z)};
    if (target.name.empty()) {
      target.name = !target.formula.empty()
                        ? target.formula
                        : decimals(target.mz.value_or(target.neutral_mass_da.value_or(0)), 4);
    }
    const auto sd_a2 =
        unless_unclear(warn, "uncertainty", [&] { return ccs_in(table, row, sd_at); });
    // One in percent would need the CCS that it is of.
    if (sd_at && table.headings()[*sd_at].find('%') == std::string::npos)
      target.ccs_sd_a2 = std::max(0.0, sd_a2.value_or(0));
    target.retention = retention.of(row);
    read_quantitation(table, row, names, target, warn);
    standards.insert(target.quantitation.standard);
    target.identifiers = identifiers.of(row);
    // Its CCS may be meant for the adduct that is not read, so the whole row goes.
    if (const auto unread = table.at(row, {}, [&] { return settle_charges(target); });
        !unread.empty()) {
      left_out.push_back(concat(table.place(row), ": ", unread));
      continue;
    }
    if (z != 0 && target.adducts.size() == 1 &&
        std::abs(parse_adduct(target.adducts[0]).charge) != std::abs(z))
      warn(concat(table.place(row, charge_at), ": it is sought as ", target.adducts[0],
                  ", and not with the charge ", z));
    const std::vector<Target> forms = stated.applied(std::move(target), row);
    table.at(row, {}, [&] { check_targets(forms); });
    // A list of transitions repeats its precursor for each product.
    if (std::exchange(last_row, forms) != forms)
      targets.insert(targets.end(), forms.begin(), forms.end());
  }
  if (targets.empty() && !left_out.empty()) fail(Fault::bad_file, left_out.front());
  for (const std::string& why : left_out) warn(why + ". That row is left out, and is not sought");
  for (Target& target : targets)
    target.internal_standard = target.internal_standard || standards.contains(target.name);
  return targets;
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
