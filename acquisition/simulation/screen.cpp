#include "acquisition/simulation/screen.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/simulation/samples.hpp"
#include "acquisition/support/wells.hpp"

namespace driftd::simulation {
namespace {

struct Drug {
  const char* name;
  const char* formula;
  double mass_da;
  double carbons;
  /// Near the published value for [M+H]+, and here of [M-H]- too.
  double ccs_a2;

  [[nodiscard]] Species ion(Polarity polarity, double ions, double size = 1) const {
    constexpr double proton_da = 1.007276;
    return {name, mass_da + (polarity == Polarity::negative ? -proton_da : proton_da),
            1,    size * ccs_a2,
            ions, carbons / mass_da};
  }
  [[nodiscard]] Target target(Polarity polarity) const {
    return {.name = name,
            .formula = formula,
            .adducts = {polarity == Polarity::negative ? "[M-H]-" : "[M+H]+"},
            .ccs_a2 = ccs_a2};
  }
};

constexpr std::array<Drug, 4> drugs{{
    {"caffeine", "C8H10N4O2", 194.080376, 8, 140.9},
    {"propranolol", "C16H21NO2", 259.157229, 16, 162.5},
    {"verapamil", "C27H38N2O4", 454.283158, 27, 209},
    {"reserpine", "C33H40N2O9", 608.273381, 33, 252},
}};
constexpr Drug enkephalin{"leucine enkephalin", "C28H37N5O7", 555.269299, 28, 229.8};

// In nM, of which each gives an ion in a packet.
constexpr std::array<double, 8> standard_levels{10, 20, 50, 100, 200, 500, 1000, 2000};
constexpr double qc_level = 300;
constexpr double control_level = 600;
constexpr double carried_share = 0.01;

Sample screen_sample(std::uint32_t index) {
  const std::uint32_t row = index % 96 / 12 + 1;
  const std::uint32_t column = index % 12 + 1;
  Sample sample{.plate = concat("P", index / 96 + 1), .well = well_name(row, column)};
  sample.name = sample.plate + " " + sample.well;
  if (row == 1) {
    const bool standard = column > 1 && column - 2 < standard_levels.size();
    sample.role = standard ? Role::standard : Role::blank;
    if (standard) sample.concentration = standard_levels.at(column - 2);
  } else if (column == 12) {
    sample.role = Role::qc;
    sample.concentration = qc_level;
  } else if (column <= 2) {
    sample.role = column == 1 ? Role::positive_control : Role::negative_control;
  }
  if (sample.concentration) sample.unit = "nM";
  return sample;
}

std::vector<Species> matrix_of(const Scenario& scenario) {
  std::vector<Species> matrix = random_sample(scenario.compounds, 20, 1000, scenario.seed);
  std::erase_if(matrix, [&](const Species& other) {
    const auto near = [&](const Drug& drug) { return std::abs(other.mz - drug.mass_da) < 5; };
    return near(enkephalin) || std::ranges::any_of(drugs, near);
  });
  return matrix;
}

}  // namespace

void plan_replicates(Scenario& scenario) {
  std::vector<Species> contents = matrix_of(scenario);
  for (const Drug& drug : drugs) {
    scenario.targets.emplace_back(drug.target(scenario.polarity)).ccs_a2.reset();
    contents.push_back(drug.ion(scenario.polarity, 600));
  }
  contents.push_back(drugs[2].ion(scenario.polarity, 300, 1.07));
  scenario.calibrant_every = 1;
  for (std::uint32_t i = 1; i <= scenario.samples; ++i)
    scenario.wells.push_back({{concat("replicate ", i)}, contents});
}

std::vector<Planted> plan_screen(Scenario& scenario, const std::string& cartridge) {
  const Polarity polarity = scenario.polarity;
  for (const Drug& drug : drugs) scenario.targets.push_back(drug.target(polarity));
  scenario.targets.emplace_back(enkephalin.target(polarity)).internal_standard = true;
  const std::vector<Species> matrix = matrix_of(scenario);
  std::mt19937_64 random(scenario.seed);
  std::uniform_real_distribution<double> chance;
  std::array<double, drugs.size()> carried{};
  std::vector<Planted> truth;
  for (std::uint32_t index = 0; index < scenario.samples; ++index) {
    Well& well = scenario.wells.emplace_back(Well{screen_sample(index), matrix});
    well.sample.campaign = scenario.campaign;
    well.sample.cartridge = cartridge;
    const bool unknown = well.sample.role == Role::sample;
    const double yield = 0.6 + 0.4 * chance(random);
    well.contents.push_back(enkephalin.ion(polarity, 800 * yield));
    for (std::size_t i = 0; i < drugs.size(); ++i) {
      double level = well.sample.concentration.value_or(
          well.sample.role == Role::positive_control ? control_level : 0);
      if (unknown && chance(random) < 0.15) level = 20 * std::pow(100, chance(random));
      level += std::exchange(carried.at(i), carried_share * level);
      const bool decoy = unknown && chance(random) < 0.1;
      if (level > 0) well.contents.push_back(drugs.at(i).ion(polarity, level * yield));
      if (decoy)
        well.contents.push_back(
            drugs.at(i).ion(polarity, 300 * yield, 1.03 + 0.03 * chance(random)));
      truth.push_back({index, drugs.at(i).name, level, decoy});
    }
  }
  return truth;
}

}  // namespace driftd::simulation
