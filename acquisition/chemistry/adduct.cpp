#include "acquisition/chemistry/adduct.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <optional>

#include "acquisition/support/error.hpp"
#include "acquisition/support/text.hpp"

namespace driftd {
namespace {

struct Species {
  std::string_view name;
  std::string_view formula;
  int charge;
};

constexpr auto common_species = std::to_array<Species>({
    {"H", "H", 1},
    {"Li", "Li", 1},
    {"Na", "Na", 1},
    {"K", "K", 1},
    {"Cs", "Cs", 1},
    {"Ag", "Ag", 1},
    {"NH4", "NH4", 1},
    {"Rb", "Rb", 1},
    {"Mg", "Mg", 2},
    {"Ca", "Ca", 2},
    {"Sr", "Sr", 2},
    {"Ba", "Ba", 2},
    {"Zn", "Zn", 2},
    {"Cd", "Cd", 2},
    {"Al", "Al", 3},
    {"F", "F", -1},
    {"I", "I", -1},
    {"NO3", "NO3", -1},
    {"CF3COO", "C2F3O2", -1},
    {"Cl", "Cl", -1},
    {"Br", "Br", -1},
    {"HCOO", "CHO2", -1},
    {"CHO2", "CHO2", -1},
    {"CH3COO", "C2H3O2", -1},
    {"C2H3O2", "C2H3O2", -1},
    {"OAc", "C2H3O2", -1},
    {"FA", "CH2O2", 0},
    {"HAc", "C2H4O2", 0},
    {"Hac", "C2H4O2", 0},
    {"HAC", "C2H4O2", 0},
    {"HOAc", "C2H4O2", 0},
    {"AcOH", "C2H4O2", 0},
    {"MeCN", "C2H3N", 0},
    {"IsoProp", "C3H8O", 0},
    {"DMSO", "C2H6OS", 0},
    {"ACN", "C2H3N", 0},
    {"MeOH", "CH4O", 0},
    {"TFA", "C2HF3O2", 0},
});

// By these people mean NH4 or water, Na, Cl, K, formate and acetate, and not a protein's charge.
constexpr std::array nominal_adduct_masses{18, 23, 35, 39, 45, 59};

constexpr std::string_view digits = "0123456789";

/// Removes a count from the front of `text`. Without one it is 1.
int take_count(std::string_view& text) {
  const std::size_t length = std::min(text.size(), text.find_first_not_of(digits));
  if (length == 0) return 1;
  const double count = parse_number(text.substr(0, length)).value_or(0);
  if (count < 1 || count > 999) fail(Fault::bad_setting, "a count must be 1 to 999");
  text.remove_prefix(length);
  return static_cast<int>(count);
}

/// Reads +, 2+, +2 and ++, with or without the dot of a radical.
std::optional<int> parse_charge(std::string_view suffix) {
  if (suffix.ends_with('.') || suffix.ends_with('*')) suffix.remove_suffix(1);
  if (suffix.empty()) return std::nullopt;
  const char sign = suffix.find('+') != std::string_view::npos ? '+' : '-';
  const auto signs = static_cast<int>(std::ranges::count(suffix, sign));
  std::string rest(suffix);
  std::erase(rest, sign);
  std::string_view count = rest;
  const int size = signs * take_count(count);
  if (size == 0 || !count.empty()) fail(Fault::bad_setting, "the charge must be like +, - or 2+");
  return sign == '+' ? size : -size;
}

/// Whether it has an element other than those of organic molecules.
bool has_metal(std::string_view formula) {
  constexpr std::array<std::string_view, 13> others{"C", "H", "D",  "N",  "O", "P", "S",
                                                    "F", "I", "Cl", "Br", "B", "Si"};
  for (std::size_t at = 0; at < formula.size(); ++at) {
    if (formula[at] < 'A' || formula[at] > 'Z') continue;
    const bool two = at + 1 < formula.size() && formula[at + 1] >= 'a' && formula[at + 1] <= 'z';
    if (std::ranges::count(others, formula.substr(at, two ? 2 : 1)) == 0) return true;
  }
  return false;
}

// Word processors and papers turn hyphens into dashes, raise charges, and give radicals a dot.
std::string plain_text(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 20> plainer{
      {{"\u2212", "-"}, {"\u2013", "-"}, {"\u2011", "-"}, {"\u207b", "-"}, {"\u207a", "+"},
       {"\u00b2", "2"}, {"\u00b3", "3"}, {"\u00b9", "1"}, {"\u2074", "4"}, {"\u2075", "5"},
       {"\u2076", "6"}, {"\u2077", "7"}, {"\u2078", "8"}, {"\u2079", "9"}, {"\u2022", ""},
       {"\u00b7", ""},  {"\u2219", ""},  {"\u22c5", ""},  {"\u02d9", ""},  {"\u00a0", " "}}};
  std::string plain(text);
  for (const auto& [fancy, usual] : plainer) {
    for (auto at = plain.find(fancy); at != std::string::npos; at = plain.find(fancy, at))
      plain.replace(at, fancy.size(), usual);
  }
  return plain;
}

/// Removes Skyline's labels from the front of what follows the M, and gives them to the adduct.
void take_labels(std::string_view& body, Adduct& adduct) {
  // A mass number runs into the next label's count, so only known labels can be told apart.
  constexpr auto labels =
      std::to_array<std::string_view>({"H2", "H3", "C13", "C14", "N15", "O17", "O18", "P32", "S33",
                                       "S34", "Cl37", "Br81", "Cu65", "D", "T"});
  const bool bracketed = body.starts_with('(');
  const std::size_t end = bracketed ? body.find(')') : body.find_first_of("+-");
  std::string_view text = bracketed ? body.substr(1, end - 1) : body.substr(0, end);
  body.remove_prefix(std::min(body.size(), text.size() + (bracketed ? 2 : 0)));
  if (body.empty() && (text == "H2" || text == "H3"))
    fail(Fault::bad_setting, "write protons as in [M+2H]2+, and a label as in [M1H2+H]");
  if (const auto shift_da = parse_number(text)) {
    adduct.shift_da = adduct.molecules * *shift_da;
    return;
  }
  while (!text.empty()) {
    const int times = adduct.molecules * take_count(text);
    const auto* found =
        std::ranges::find_if(labels, [&](std::string_view one) { return text.starts_with(one); });
    if (found == labels.end())
      fail(Fault::bad_setting, "expected + or -, or a label such as 6C13, at ", text, body);
    text.remove_prefix(found->size());
    const std::string_view label = *found == "D" ? "H2" : *found == "T" ? "H3" : *found;
    const std::string_view element = label.substr(0, label.find_first_of(digits));
    adduct.change.add(Formula(concat('[', label.substr(element.size()), element, ']')), times);
    adduct.change.add(Formula(element), -times);
  }
}

Adduct parse_parts(std::string_view body, std::string_view suffix, int stated_charge) {
  Adduct adduct;
  adduct.name = concat("[", body, "]");
  adduct.molecules = take_count(body);
  if (!body.starts_with('M')) fail(Fault::bad_setting, "it must start with M, as in [M+H]+");
  body.remove_prefix(1);
  take_labels(body, adduct);
  int carried = 0;
  std::string_view doubtful;
  bool stated_wins = false;
  while (!body.empty()) {
    if (body[0] != '+' && body[0] != '-') fail(Fault::bad_setting, "expected + or - at ", body);
    std::string_view term = body.substr(1, body.find_first_of("+-", 1) - 1);
    const int sign = body[0] == '+' ? 1 : -1;
    body.remove_prefix(term.size() + 1);
    const int times = sign * take_count(term);
    const auto* known = std::ranges::find(common_species, term, &Species::name);
    adduct.change.add(Formula(known == common_species.end() ? term : known->formula), times);
    // In [M-Cl+O]- the chlorine leaves as an atom.
    if (known != common_species.end() && known->charge < 0 && sign < 0 && stated_charge != 0)
      stated_wins = true;
    if (known != common_species.end()) carried += times * known->charge;
    if (known == common_species.end() && has_metal(term)) doubtful = term;
  }
  if (!doubtful.empty() || stated_wins) carried = 0;
  adduct.charge = parse_charge(suffix).value_or(carried != 0 ? carried : stated_charge);
  if (adduct.charge == 0 && !doubtful.empty()) {
    fail(Fault::bad_setting, doubtful, " can have several charges; write the ion's own, as in ",
         adduct.name, "+");
  }
  if (adduct.charge == 0) fail(Fault::bad_setting, "its charge is missing; write it as in [M]+");
  if (std::abs(adduct.charge) > 1) adduct.name += std::to_string(std::abs(adduct.charge));
  adduct.name += adduct.charge > 0 ? '+' : '-';
  return adduct;
}

/// The charge that the terms show by themselves, or 0.
int carried_charge(std::string_view body) {
  try {
    return parse_parts(body, "", 0).charge;
  } catch (const Error&) {
    return 0;
  }
}

/// Parts an adduct that has no bracket before its charge. In M+NH4+ the digit counts atoms. In
/// M+2H2+ and M+Fe3+ it is the charge, since the terms carry that many, or a metal can.
Adduct parse_run_together(std::string_view text, int stated_charge) {
  const std::size_t sign = text.find_last_not_of(digits);
  // As in M+2H+2, and Skyline's M+2.
  if (sign != std::string_view::npos && sign + 1 < text.size() &&
      (text[sign] == '+' || text[sign] == '-')) {
    const std::string_view body = text.substr(0, sign);
    const int carried = carried_charge(body);
    const int charge = parse_charge(text.substr(sign)).value_or(0);
    // M+H-18 and M+23 give a nominal mass. No metal carries more than four.
    const bool is_mass = body.find_first_of("+-") == std::string_view::npos
                             ? std::ranges::count(nominal_adduct_masses, std::abs(charge)) > 0
                             : std::abs(charge) > 4;
    if (carried != charge && stated_charge != charge && (carried != 0 || is_mass))
      fail(Fault::bad_setting, text.substr(sign),
           " is neither a formula nor the charge of its terms");
    return parse_parts(body, text.substr(sign), stated_charge);
  }
  const std::size_t end = text.find_last_not_of("+-") + 1;
  const std::size_t number = text.substr(0, end).find_last_not_of(digits) + 1;
  for (std::size_t cut = number; cut < end && end + 1 == text.size(); ++cut) {
    const std::string_view body = text.substr(0, cut);
    const std::string_view last = body.substr(body.find_last_of("+-") + 1);
    if (text[cut] == '0' || end - cut > 2) continue;
    if (last == "M" || carried_charge(body) == parse_charge(text.substr(cut)))
      return parse_parts(body, text.substr(cut), stated_charge);
    const std::string_view element =
        last.substr(std::min(last.size(), last.find_first_not_of(digits)));
    if (last == body || element.size() > 2 || !has_metal(element) ||
        std::ranges::count(common_species, element, &Species::name) > 0)
      continue;
    if (body.size() - element.size() != body.find('+') + 1 ||
        body.find('-') != std::string_view::npos)
      fail(Fault::bad_setting, "the ", text.substr(cut),
           " may be the metal's charge or the ion's; write the ion's behind a bracket");
    return parse_parts(body, text.substr(cut), stated_charge);
  }
  return parse_parts(text.substr(0, end), text.substr(end), stated_charge);
}

}  // namespace

double Adduct::mz(double neutral_da) const {
  return (molecules * neutral_da + shift_da + change.monoisotopic_da() - charge * electron_da) /
         std::abs(charge);
}

ChargedFormula split_charge(std::string_view text) {
  const std::string plain(trimmed(plain_text(text)));
  const std::size_t sign = plain.find_first_of("+-");
  if (sign == std::string::npos) return {std::string(text), 0};
  // In C5H14NO2+ the 2 counts oxygen. It is the charge only after a bracket, a space or a caret.
  std::size_t end = sign;
  const std::size_t last = sign == 0 ? std::string::npos : plain.find_last_not_of(digits, sign - 1);
  if (last != std::string::npos && (plain[last] == ' ' || plain[last] == '^' ||
                                    (plain[last] == ']' && plain.rfind('[', last) == 0))) {
    end = last + 1;
  }
  std::string formula(trimmed(plain.substr(0, end)));
  if (formula.ends_with('^')) formula.pop_back();
  if (formula.ends_with(']') && formula.rfind('[') == 0)
    formula = formula.substr(1, formula.size() - 2);
  try {
    return {formula, parse_charge(std::string_view(plain).substr(end)).value_or(0)};
  } catch (const Error& error) {
    fail(Fault::bad_setting, "formula '", text, "': ", error.what());
  }
}

SkylineIon skyline_ion(std::string_view formula, std::string_view adduct, int stated_charge) {
  if (adduct.empty()) return {};
  const Adduct own = parse_adduct(adduct, stated_charge);
  SkylineIon ion{"", own.name.substr(0, own.name.rfind(']') + 1)};
  std::string labels;
  std::map<std::string, int> elements;
  for (const auto& [atom, count] :
       formula.empty() ? std::map<Formula::Atom, int>{} : Formula(formula).counts()) {
    elements[atom.first] += count;
    if (atom.second != 0) labels += concat(count, atom.first, atom.second);
  }
  for (const bool first : {true, false}) {
    for (const auto& [element, count] : elements) {
      if (first == (element == "C" || element == "H"))
        ion.formula += element + (count == 1 ? "" : std::to_string(count));
    }
  }
  // Where the terms do not show the charge, Skyline has it before the bracket.
  if (carried_charge(std::string_view(ion.adduct).substr(1, ion.adduct.size() - 2)) != own.charge) {
    const std::string size = std::abs(own.charge) > 1 ? std::to_string(std::abs(own.charge)) : "";
    const char sign = own.charge > 0 ? '+' : '-';
    ion.adduct = ion.adduct == "[M]" ? concat("[M", sign, size, "]") : own.name;
  }
  ion.adduct.insert(ion.adduct.find('M') + 1, labels);
  return ion;
}

std::string bare_ion_adduct(int charge) {
  return concat("[M]", std::abs(charge) > 1 ? std::to_string(std::abs(charge)) : "",
                charge > 0 ? '+' : '-');
}

Adduct parse_adduct(std::string_view text, int stated_charge) {
  std::string plain = plain_text(text);
  std::erase_if(plain, [](char c) { return c == ' ' || c == '^'; });
  const std::string_view whole = plain;
  try {
    if (whole.starts_with('[') || whole.starts_with('(')) {
      const auto close = whole.rfind(whole[0] == '[' ? ']' : ')');
      if (close == std::string_view::npos) fail(Fault::bad_setting, "a bracket is not closed");
      const std::string_view body = whole.substr(1, close - 1);
      return close + 1 == whole.size() ? parse_run_together(body, stated_charge)
                                       : parse_parts(body, whole.substr(close + 1), stated_charge);
    }
    return parse_run_together(whole, stated_charge);
  } catch (const Error& error) {
    fail(Fault::bad_setting, "adduct '", text, "': ", error.what());
  }
}

}  // namespace driftd
