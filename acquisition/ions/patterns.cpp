#include "acquisition/ions/patterns.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>

namespace driftd {
namespace {

// Patterns are worked out on a grid of masses that is fine against the spread of real compounds.
constexpr double lightest_da = 20;
constexpr double mass_step = 0.025;
constexpr std::size_t masses = 380;
// Beyond this mass, a few atoms of another element no longer shape the pattern.
constexpr double heaviest_uncommon_da = 4000;
// Clusters of a salt such as sodium formate reach this mass, though few samples have any.
constexpr double heaviest_cluster_da = 8000;

// The mean number of heavy atoms for each dalton. An average peptide has 0.00054
// that add one nominal mass, lipids and aromatics up to 0.0008, and perfluorinated phosphazenes and
// salt clusters about 0.0002. Oxygen-18, and sulphur in proteins, add two.
constexpr double organic_per_da = 0.00054;
constexpr double carbon_poor_per_da = 0.00022;
constexpr double doubles_per_da = 0.000035;
constexpr double single_da = 1.00305;
constexpr double double_da = 2.0030;

struct Family {
  const char* atoms;
  double prior;
};

// The priors are rough shares of the ions in environmental and biological samples. One sulphur
// stands for one potassium or two silicons too, which look the same.
constexpr std::array<Family, 39> uncommon_families{{
    {"S", 0.03},     {"S2", 0.01},    {"S4", 0.002},   {"Si3", 0.002},   {"Si6", 0.002},
    {"Cl", 0.015},   {"Cl2", 0.006},  {"Cl3", 0.003},  {"Cl4", 0.002},   {"Cl5", 0.001},
    {"Cl6", 0.001},  {"Cl7", 0.0005}, {"Cl8", 0.0005}, {"Cl10", 0.0005}, {"Cl12", 0.0002},
    {"Br", 0.004},   {"Br2", 0.002},  {"Br3", 0.001},  {"Br4", 0.001},   {"Br5", 0.0005},
    {"Br6", 0.0005}, {"Br8", 0.0002}, {"BrCl", 0.001}, {"B", 0.001},     {"Li", 0.001},
    {"Mg", 0.0005},  {"Fe", 0.002},   {"Ni", 0.0005},  {"Cu", 0.001},    {"Zn", 0.001},
    {"Se", 0.0005},  {"Ag", 0.0005},  {"Sn", 0.0002},  {"Pd", 0.0002},   {"Ru", 0.0002},
    {"Gd", 0.0002},  {"Pt", 0.0005},  {"Hg", 0.0002},  {"Pb", 0.0002},
}};

/// The isotopes of a molecule with a Poisson number of atoms that each add `step`.
std::vector<Isotope> poisson(double mean, int step, double shift_da) {
  std::vector<Isotope> isotopes(
      static_cast<std::size_t>(step * static_cast<int>(mean + 6 * std::sqrt(mean) + 5) + 1));
  double share = std::exp(-mean);
  for (std::size_t i = 0, atoms = 0; i < isotopes.size(); i += static_cast<std::size_t>(step)) {
    isotopes[i] = {static_cast<int>(i), static_cast<double>(atoms) * shift_da, share};
    share *= mean / static_cast<double>(++atoms);
  }
  return isotopes;
}

Pattern family_of(double skeleton_da, double singles_per_da, const std::vector<Isotope>& rest) {
  const double singles = singles_per_da * skeleton_da;
  const double doubles = doubles_per_da * skeleton_da;
  const auto isotopes =
      joined(joined(poisson(singles, 1, single_da), poisson(doubles, 2, double_da)), rest);
  Pattern pattern = pattern_of(isotopes, true);
  for (std::size_t i = 0; i < isotopes.size(); ++i) {
    Pattern::Peak& peak = pattern.peaks[i];
    // For a Poisson count n of mean m, the sum of n p(n) over an isotope is m times the share of
    // the isotope that one such atom fewer leads to.
    const auto mean_count = [&](double mean, std::size_t step) {
      return i >= step ? mean * isotopes[i - step].share / peak.share : 0;
    };
    peak.heavy_carbons = mean_count(singles, 1);
    // Oxygen varies far more than carbon does, but evens out in a large molecule.
    const double oxygens = std::min(1.0, mean_count(doubles, 2)) / (1 + singles);
    peak.scatter = std::hypot(peak.scatter, 0.6 * oxygens);
    peak.shift_sd_da = 0.0005 * std::sqrt(peak.heavy_carbons) + 0.002 * oxygens;
  }
  // Small molecules range from sugars to aromatics, and large ones are nearly all proteins.
  pattern.carbon_sd = std::clamp(0.25 * std::pow(1000 / skeleton_da, 0.75), 0.035, 0.25);
  return pattern;
}

/// Evenly spaced peaks that fall in no particular way, for the chemistry that no family foresees.
Pattern irregular() {
  Pattern pattern{.telltale = 2, .prior = 0.001, .common = false};
  for (const double share : {1.0, 0.25, 0.4, 0.1, 0.08, 0.02}) {
    const auto offset = static_cast<double>(pattern.peaks.size());
    const double odd = std::fmod(offset, 2);
    pattern.peaks.push_back({0.999 * (offset - odd) + 1.002 * odd, 0.0015 * std::sqrt(offset),
                             share, offset > 0 ? 0.8 : 0});
  }
  return pattern;
}

std::vector<Pattern> common_families(double mass_da) {
  const std::vector<Isotope> nothing{{0, 0, 1}};
  std::vector<Pattern> families{family_of(mass_da, organic_per_da, nothing)};
  families.back().prior = 0.85;
  if (mass_da > heaviest_cluster_da) return families;
  const bool heavy = mass_da > heaviest_uncommon_da;
  if (!heavy) {
    // Salts of elements with one isotope, such as caesium iodide, and fully labelled compounds.
    families.push_back(pattern_of(nothing, true));
    families.back().prior = 0.002;
  }
  families.push_back(family_of(mass_da, carbon_poor_per_da, nothing));
  families.back().prior = heavy ? 0.001 : 0.04;
  families.back().carbon_sd = 0.35;
  return families;
}

std::vector<Pattern> rare_families(double mass_da) {
  static const auto uncommon = [] {
    std::vector<std::pair<double, std::vector<Isotope>>> all;
    for (const Family& family : uncommon_families) {
      const Formula atoms(family.atoms);
      all.emplace_back(atoms.monoisotopic_da(), atoms.isotopes());
    }
    return all;
  }();
  if (mass_da > heaviest_uncommon_da) return {};
  std::vector<Pattern> families{irregular()};
  for (std::size_t i = 0; i < uncommon.size(); ++i) {
    const auto& [atoms_da, isotopes] = uncommon[i];
    if (mass_da < 0.9 * atoms_da) continue;
    Pattern& family = families.emplace_back(
        family_of(std::max(mass_da - atoms_da, 10.0), organic_per_da, isotopes));
    // Large ions are nearly all peptides, lipids and glycans.
    family.prior = uncommon_families[i].prior * std::min(1.0, std::pow(700 / mass_da, 3));
    family.carbon_sd = std::max(family.carbon_sd, 0.3);
    family.common = false;
  }
  return families;
}

/// Each is worked out when it is first needed, at every `Stride`th mass of the grid.
template <auto Families, int Stride>
std::span<const Pattern> tabulated(double mass_da) {
  struct Entry {
    std::once_flag once;
    std::vector<Pattern> families;
  };
  static std::array<Entry, masses / Stride> table;
  const double step =
      std::min(std::round(std::log(std::max(1.0, mass_da / lightest_da)) / (Stride * mass_step)),
               static_cast<double>(table.size() - 1));
  Entry& entry = table[static_cast<std::size_t>(step)];
  std::call_once(entry.once, [&] {
    entry.families = Families(lightest_da * std::exp(step * Stride * mass_step));
  });
  return entry.families;
}

}  // namespace

std::span<const Pattern> families_at(double mass_da) {
  return tabulated<common_families, 1>(mass_da);
}

std::span<const Pattern> rare_families_at(double mass_da) {
  return tabulated<rare_families, 5>(mass_da);
}

Pattern pattern_of(const std::vector<Isotope>& isotopes, bool exact) {
  // Detectors are not quite linear, and a box holds a slightly different part of each peak.
  constexpr double least_scatter = 0.08;
  Pattern pattern{.first_offset = isotopes.front().offset};
  const Isotope& tallest = *std::ranges::max_element(isotopes, {}, &Isotope::share);
  pattern.telltale = pattern.tallest = static_cast<std::size_t>(&tallest - isotopes.data());
  for (const Isotope& one : isotopes) {
    const double share = std::max(one.share, 1e-9);
    pattern.peaks.push_back({one.shift_da, exact ? 0 : 0.002 * one.offset, share,
                             least_scatter + 0.03 * std::log(tallest.share / share)});
    const std::size_t index = pattern.peaks.size() - 1;
    if (index != pattern.tallest && index != pattern.tallest + 1 &&
        (pattern.telltale == pattern.tallest || share > pattern.peaks[pattern.telltale].share)) {
      pattern.telltale = index;
    }
  }
  return pattern;
}

}  // namespace driftd
