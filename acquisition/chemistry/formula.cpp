#include "acquisition/chemistry/formula.hpp"

#include <IsoSpec++/fixedEnvelopes.h>
// The tables need a macro of the header above.
#include <IsoSpec++/element_tables.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "acquisition/support/error.hpp"
#include "acquisition/support/memo.hpp"
#include "acquisition/support/text.hpp"

namespace driftd {
namespace {

constexpr int most_atoms = 100000;
constexpr int deepest_group = 8;

/// The mass of one isotope, or of the most abundant for a mass number of 0.
std::optional<double> isotope_da(const std::string& symbol, int mass_number) {
  // The radioactive labels, which IsoSpec's table leaves out.
  static const std::map<Formula::Atom, double> tracers{
      {{"H", 3}, 3.0160492813}, {{"C", 14}, 14.003241989}, {{"P", 32}, 31.97390764}};
  if (const auto tracer = mass_number == 0 ? tracers.end() : tracers.find({symbol, mass_number});
      tracer != tracers.end())
    return tracer->second;
  std::optional<double> mass;
  double abundance = -1;
  for (std::size_t i = 0; i < IsoSpec::isospec_number_of_isotopic_entries; ++i) {
    // The table also lists particles, with an atomic number of 0 or below.
    if (IsoSpec::elem_table_atomicNo[i] <= 0 || symbol != IsoSpec::elem_table_symbol[i]) continue;
    if (mass_number != 0 && std::lround(IsoSpec::elem_table_mass[i]) != mass_number) continue;
    if (IsoSpec::elem_table_probability[i] > abundance) {
      abundance = IsoSpec::elem_table_probability[i];
      mass = IsoSpec::elem_table_mass[i];
    }
  }
  return mass;
}

}  // namespace

class Formula::Parser {
 public:
  explicit Parser(std::string_view text) : text_(trimmed(text)) {}

  Formula parse() {
    std::vector<Formula> groups(1);
    while (at_ < text_.size()) {
      if (take(' ')) continue;
      if (take('(')) {
        if (groups.size() > deepest_group) refuse("groups are nested too deeply");
        groups.emplace_back();
        continue;
      }
      Formula part;
      if (groups.size() > 1 && take(')')) {
        part = std::move(groups.back());
        groups.pop_back();
      } else {
        part.counts_[atom()] = 1;
      }
      groups.back().add(part, number().value_or(1));
    }
    if (groups.size() > 1) refuse("a bracket is not closed");
    if (groups[0].counts_.empty()) refuse("there is no element");
    return groups[0];
  }

 private:
  [[noreturn]] void refuse(const std::string& why) const {
    fail(Fault::bad_setting, "formula '", text_, "', character ", at_ + 1, ": ", why);
  }
  [[nodiscard]] bool next_in(char low, char high) const {
    return at_ < text_.size() && text_[at_] >= low && text_[at_] <= high;
  }
  bool take(char wanted) {
    const bool there = next_in(wanted, wanted);
    if (there) ++at_;
    return there;
  }

  std::optional<int> number() {
    if (!next_in('0', '9')) return std::nullopt;
    int value = 0;
    while (next_in('0', '9')) {
      value = value * 10 + (text_[at_++] - '0');
      if (value > most_atoms) refuse("the number is too large");
    }
    return value;
  }

  Atom atom() {
    Atom atom;
    const bool bracket = take('[');
    if (bracket) atom.second = number().value_or(0);
    if (!next_in('A', 'Z')) refuse("expected an element, such as C or Na");
    atom.first = text_[at_++];
    if (next_in('a', 'z')) atom.first += text_[at_++];
    if (bracket && !take(']')) refuse("expected ] after the label");
    // In C[13] the bracket labels this atom, but in C[13C] it starts the next.
    const std::size_t after = at_;
    if (const auto label = !bracket && take('[') ? number() : std::nullopt; label && take(']')) {
      atom.second = *label;
    } else {
      at_ = after;
    }
    // Skyline's mark for the usual heavy isotope.
    if (atom.second == 0 && take('\'')) {
      static const std::map<std::string, int> heavy{{"H", 2}, {"C", 13}, {"N", 15}, {"O", 18}};
      if (!heavy.contains(atom.first))
        refuse("write this label with its mass number, as in [37Cl]");
      atom.second = heavy.at(atom.first);
    }
    if (atom.first == "D") atom = {"H", 2};
    if (!isotope_da(atom.first, 0)) refuse("there is no element " + atom.first);
    if (!isotope_da(atom.first, atom.second)) {
      refuse(concat(atom.first, " has no stable isotope ", atom.second));
    }
    return atom;
  }

  std::string_view text_;
  std::size_t at_ = 0;
};

Formula::Formula(std::string_view text) : Formula(Parser(text).parse()) {}

void Formula::add(const Formula& other, int times) {
  for (const auto& [atom, count] : other.counts_) {
    const std::int64_t sum = counts_[atom] + std::int64_t{count} * times;
    if (std::abs(sum) > most_atoms) {
      fail(Fault::bad_setting, "a formula has more than ", most_atoms, " atoms of ", atom.first);
    }
    counts_[atom] = static_cast<int>(sum);
  }
}

bool Formula::possible() const {
  return std::ranges::all_of(counts_, [](const auto& entry) { return entry.second >= 0; });
}

double Formula::monoisotopic_da() const {
  double mass = 0;
  for (const auto& [atom, count] : counts_) {
    mass += count * isotope_da(atom.first, atom.second).value_or(0);
  }
  return mass;
}

std::vector<Isotope> joined(const std::vector<Isotope>& a, const std::vector<Isotope>& b) {
  if (a.empty() || b.empty()) return {};
  std::vector<Isotope> both(a.size() + b.size() - 1);
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) {
      const double share = a[i].share * b[j].share;
      both[i + j].share += share;
      both[i + j].shift_da += share * (a[i].shift_da + b[j].shift_da);
    }
  }
  int offset = a.front().offset + b.front().offset;
  for (Isotope& one : both) {
    one.shift_da = one.share > 0 ? one.shift_da / one.share : offset;
    one.offset = offset++;
  }
  const double least = 1e-6 * std::ranges::max(both, {}, &Isotope::share).share;
  while (both.back().share < least) both.pop_back();
  both.erase(both.begin(),
             std::ranges::find_if(both, [&](const Isotope& one) { return one.share >= least; }));
  return both;
}

/// Of so many atoms of one element, whose monoisotopic mass is `first_da`.
static std::vector<Isotope> envelope_of(const std::string& element, int count, double first_da) {
  const auto fine =
      IsoSpec::FixedEnvelope::FromThreshold(IsoSpec::Iso(concat(element, count)), 1e-5, false);
  const auto [lightest, heaviest] =
      std::minmax_element(fine.masses(), fine.masses() + fine.confs_no());
  const auto first = std::lround(*lightest - first_da);
  std::vector<Isotope> own(static_cast<std::size_t>(std::lround(*heaviest - first_da) - first + 1));
  own.front().offset = static_cast<int>(first);
  for (std::size_t i = 0; i < fine.confs_no(); ++i) {
    const double shift_da = fine.mass(i) - first_da;
    Isotope& one = own[static_cast<std::size_t>(std::lround(shift_da) - first)];
    one.share += fine.prob(i);
    one.shift_da += (shift_da - one.shift_da) * fine.prob(i) / one.share;
  }
  return own;
}

std::vector<Isotope> Formula::isotopes() const {
  // One element at a time: the fine structure of all together grows without bound.
  std::vector<Isotope> all{{0, 0, 1}};
  for (const auto& [atom, count] : counts_) {
    if (atom.second != 0 || count <= 0) continue;
    const double first_da = count * isotope_da(atom.first, 0).value_or(0);
    // Many atoms of an element with many isotopes would not end either.
    if (first_da > 100000 || (count > 30 && first_da > 40.0 * count)) return {};
    static Memo<std::vector<Isotope>> envelopes(10'000);
    const auto& element = atom.first;
    const auto make = [&, atoms = count] { return envelope_of(element, atoms, first_da); };
    all = joined(all, *envelopes.get(element + std::to_string(count), make));
  }
  return all;
}

std::vector<double> Formula::isotope_pattern() const {
  constexpr int most_isotopes = 64;
  std::vector<double> pattern(most_isotopes);
  for (const Isotope& one : isotopes()) {
    if (one.offset >= 0 && one.offset < most_isotopes)
      pattern[static_cast<std::size_t>(one.offset)] = one.share;
  }
  const double total = std::accumulate(pattern.begin(), pattern.end(), 0.0);
  if (total <= 0) return {};
  while (pattern.back() < 1e-3 * total) pattern.pop_back();
  const double kept = std::accumulate(pattern.begin(), pattern.end(), 0.0);
  for (double& abundance : pattern) abundance /= kept;
  return pattern;
}

}  // namespace driftd
