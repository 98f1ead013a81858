#include "tests/support/simulated/compounds.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/chemistry/formula.hpp"

namespace driftd::test {
namespace {

struct Chemistry {
  const char* name;
  double share;
  /// Of the repeated unit, whose mass is scaled to the ion's.
  double carbon, hydrogen, nitrogen, oxygen, fluorine;
  std::vector<const char*> extras;
  double lightest_da, heaviest_da;
};

const std::vector<Chemistry>& chemistries() {
  static const std::vector<Chemistry> all{
      {"peptide", 0.30, 4.94, 7.76, 1.36, 1.48, 0, {"", "", "", "S"}, 400, 4000},
      {"drug", 0.18, 10, 12, 1.2, 1.8, 0.2, {""}, 150, 650},
      {"lipid", 0.12, 10, 19, 0.2, 1.6, 0, {"", "P"}, 300, 1000},
      {"glycan", 0.10, 6, 10, 0.1, 5, 0, {"Na", "Na", "K"}, 200, 1800},
      {"fluorinated", 0.05, 4, 0.5, 0, 0.8, 7.5, {"", "S"}, 250, 900},
      {"sulphur", 0.07, 10, 12, 1.5, 2, 0, {"S", "S2", "S3"}, 200, 700},
      {"halogen",
       0.12,
       10,
       9,
       1,
       1.5,
       0,
       {"Cl", "Cl", "Cl2", "Cl3", "Cl5", "Br", "Br2", "Br4"},
       250,
       750},
      {"metal",
       0.06,
       10,
       13,
       1.5,
       2.5,
       0,
       {"Fe", "Cu", "Zn", "Se", "Pt", "B", "Ag", "Ni"},
       300,
       900},
  };
  return all;
}

}  // namespace

Species species_of(const std::string& formula, int charge, double ccs_a2, double ions) {
  const Formula atoms(formula);
  Species species{formula, (atoms.monoisotopic_da() - charge * electron_da) / std::abs(charge),
                  std::abs(charge), ccs_a2, ions};
  for (const Isotope& one : atoms.isotopes())
    species.isotopes.emplace_back(one.shift_da, one.share);
  return species;
}

Species random_compound(std::mt19937_64& random, double ions) {
  std::uniform_real_distribution<double> uniform;
  const Chemistry* kind = chemistries().data();
  for (double left = uniform(random); kind != &chemistries().back() && (left -= kind->share) > 0;)
    ++kind;
  const std::string extra = kind->extras[random() % kind->extras.size()];
  const double da =
      kind->lightest_da * std::pow(kind->heaviest_da / kind->lightest_da, uniform(random));
  const double unit_da = 12 * kind->carbon + kind->hydrogen + 14 * kind->nitrogen +
                         16 * kind->oxygen + 19 * kind->fluorine;
  const double units =
      std::max(80.0, da - (extra.empty() ? 0 : Formula(extra).monoisotopic_da())) / unit_da;
  std::string formula = extra;
  for (const auto& [element, count] : {std::pair{"C", kind->carbon},
                                       {"H", kind->hydrogen},
                                       {"N", kind->nitrogen},
                                       {"O", kind->oxygen},
                                       {"F", kind->fluorine}}) {
    formula += concat(element, std::lround(count * units * (0.9 + 0.2 * uniform(random))));
  }
  const double mass = Formula(formula).monoisotopic_da();
  const int charge = 1 + static_cast<int>(mass / 900 * (0.6 + 0.8 * uniform(random)));
  // The Compendium's trend for one charge. Each further charge opens an ion up a little.
  const double ccs_a2 =
      14.17 * std::pow(mass, 0.4386) * (1 + 0.17 * (charge - 1)) * (0.92 + 0.16 * uniform(random));
  Species species = species_of(formula, charge, ccs_a2, ions);
  species.name = kind->name;
  return species;
}

FalseRows false_rows(const simulation::Scenario& scenario) {
  FalseRows rows;
  run_scenario(scenario, {}, [&](const Outcome& outcome) {
    Results results = outcome.results.at(0);
    std::vector<Species> unseen = results.sample.role == Role::calibrant
                                      ? simulation::tune_mix_sample()
                                      : contents_of(scenario, 0);
    std::ranges::stable_sort(results.rows, std::greater{},
                             [](const Row& row) { return row.ion.intensity; });
    for (const Row& row : results.rows) {
      const auto same = [&](const Species& one) {
        return one.charge == row.ion.charge && std::abs(row.ion.mz / one.mz - 1) < 30e-6;
      };
      if (std::erase_if(unseen, same) > 0) continue;
      ++rows.all;
      if (row.quality != Quality::poor) ++rows.usable;
      if (row.ion.confidence >= 0.9) ++rows.confident;
    }
    rows.missed += static_cast<int>(unseen.size());
  });
  return rows;
}

Design sharp_design(double resolving_power) {
  Design design = quiet_design();
  design.gate_ms = 0.3;
  design.scans = 500;
  design.scan_period_ms = 0.12;
  design.bin_width_ns = 0.5;
  design.bins = 240000;
  design.resolving_power = resolving_power;
  design.ceiling = 3072;
  return design;
}

}  // namespace driftd::test
