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
    {"Cl", "Cl", -1},
    {"Br", "Br", -1},
    {"HCOO", "CHO2", -1},
    {"CHO2", "CHO2", -1},
    {"CH3COO", "C2H3O2", -1},
    {"C2H3O2", "C2H3O2", -1},
    {"OAc", "C2H3O2", -1},
    {"FA", "CH2O2", 0},
    {"HAc", "C2H4O2", 0},
    {"ACN", "C2H3N", 0},
    {"MeOH", "CH4O", 0},
    {"TFA", "C2HF3O2", 0},
});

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

Adduct parse_parts(std::string_view body, std::string_view suffix) {
  Adduct adduct;
  adduct.name = concat("[", body, "]");
  adduct.molecules = take_count(body);
  if (!body.starts_with('M')) fail(Fault::bad_setting, "it must start with M, as in [M+H]+");
  body.remove_prefix(1);
  int carried = 0;
  while (!body.empty()) {
    if (body[0] != '+' && body[0] != '-') fail(Fault::bad_setting, "expected + or - at ", body);
    std::string_view term = body.substr(1, body.find_first_of("+-", 1) - 1);
    const int sign = body[0] == '+' ? 1 : -1;
    body.remove_prefix(term.size() + 1);
    const int times = sign * take_count(term);
    const auto* known = std::ranges::find(common_species, term, &Species::name);
    adduct.change.add(Formula(known == common_species.end() ? term : known->formula), times);
    if (known != common_species.end()) carried += times * known->charge;
  }
  adduct.charge = parse_charge(suffix).value_or(carried);
  if (adduct.charge == 0) fail(Fault::bad_setting, "its charge is missing; write it as in [M]+");
  if (std::abs(adduct.charge) > 1) adduct.name += std::to_string(std::abs(adduct.charge));
  adduct.name += adduct.charge > 0 ? '+' : '-';
  return adduct;
}

}  // namespace

double Adduct::mz(double neutral_da) const {
  return (molecules * neutral_da + change.monoisotopic_da() - charge * electron_da) /
         std::abs(charge);
}

Adduct parse_adduct(std::string_view text) {
  std::string plain(text);
  // Word processors and papers turn a hyphen into a minus sign or a dash.
  for (const std::string_view dash : {"\u2212", "\u2013"}) {
    for (auto at = plain.find(dash); at != std::string::npos; at = plain.find(dash)) {
      plain.replace(at, dash.size(), "-");
    }
  }
  std::erase(plain, ' ');
  const std::string_view whole = plain;
  try {
    if (whole.starts_with('[') || whole.starts_with('(')) {
      const auto close = whole.rfind(whole[0] == '[' ? ']' : ')');
      if (close == std::string_view::npos) fail(Fault::bad_setting, "a bracket is not closed");
      return parse_parts(whole.substr(1, close - 1), whole.substr(close + 1));
    }
    const auto end = whole.find_last_not_of("+-") + 1;
    return parse_parts(whole.substr(0, end), whole.substr(end));
  } catch (const Error& error) {
    fail(Fault::bad_setting, "adduct '", text, "': ", error.what());
  }
}

}  // namespace driftd
