#include "tests/support/real/planted_plate.hpp"

#include <cmath>

#include "acquisition/support/wells.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/real/crowded.hpp"
#include "tests/support/real/recutting.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

constexpr std::uint32_t wells_in_frame = 10;
constexpr double standard_ions = 5000;

Design planting_design(const Frame& frame, bool clipped) {
  Design design = design_like(frame);
  if (!clipped) design.ceiling = 1U << 20U;
  return design;
}

}  // namespace

PlantedPlate::PlantedPlate(std::size_t field, std::size_t count, std::uint32_t wells,
                           std::uint64_t seed, bool clipped)
    : whole_(real_run(crowded_run).second.at(field)),
      tenth_(thinned(whole_, wells_in_frame)),
      instrument_(planting_design(tenth_, clipped), seed),
      random_(seed) {
  std::uniform_real_distribution<double> chance;
  const auto some = [&](double most) { return static_cast<int>(most * chance(random_)); };
  const auto any_level = [&] {
    return fewest_ions * std::pow(most_ions / fewest_ions, chance(random_));
  };
  const std::vector<Row> background = background_ions();
  // Drug-like formulas, from m/z 180 to 800, with the CCS of such compounds.
  while (targets.size() <= count) {
    const int carbons = 9 + some(32);
    const std::string formula = concat("C", carbons, "H", carbons + some(0.7 * carbons), "N",
                                       1 + some(4), "O", 1 + some(0.3 * carbons));
    Species ion = species_of(formula + "H", 1, 0, 0);
    ion.ccs_a2 = 7.8 * std::pow(ion.mz, 0.535) * (0.96 + 0.08 * chance(random_));
    Target target{.name = formula,
                  .formula = formula,
                  .adducts = {"[M+H]+"},
                  .internal_standard = targets.size() == count};
    if (targets.size() % 3 == 1 && !target.internal_standard) {
      const Row& isomer = background[random_() % background.size()];
      const double apart = (0.04 + 0.04 * chance(random_)) * (some(2) == 0 ? 1 : -1);
      ion = {"", isomer.ion.mz, 1, ccs_of(isomer) * (1 + apart)};
      target = {.name = decimals(ion.mz, 4), .mz = ion.mz, .charge = 1};
    }
    if (std::ranges::any_of(
            species_, [&](const Species& other) { return std::abs(other.mz - ion.mz) < 3.5; }))
      continue;
    target.ccs_a2 = ion.ccs_a2;
    targets.push_back(std::move(target));
    species_.push_back(std::move(ion));
  }
  for (std::uint32_t well = 0; well < wells; ++well) {
    const std::uint32_t place = well % 96;
    Sample& sample = samples.emplace_back(Sample{.name = concat("well ", well + 1),
                                                 .campaign = "planted",
                                                 .plate = "P1",
                                                 .well = well_name(well / 48 + 1, well % 48 + 1)});
    if (place % 12 == 0) sample.role = Role::blank;
    if (place % 12 == 1 || place % 12 == 7) {
      const std::uint32_t level = place / 12;
      sample.role = Role::standard;
      sample.concentration = fewest_ions * std::pow(most_ions / fewest_ions, level / 7.0);
    }
    for (Content& content : contents.emplace_back(count)) {
      content.ions = sample.concentration.value_or(0);
      const int kind = sample.role == Role::sample ? some(6) : 0;
      if (kind == 2) content.decoy_ions = any_level();
      if (kind > 2) content.ions = kind == 3 ? fewest_ions : any_level();
    }
  }
}

std::vector<Record> PlantedPlate::run_with(RunInfo info, Frame frame,
                                           const std::vector<Species>& ions) {
  info.gas = "N2";
  info.polarity = Polarity::positive;
  info.started_unix_s = clock_s_ += 10;
  const Counts planted = instrument_.acquire(ions, {must(frame.conditions.field_v_per_cm)}).counts;
  frame.counts = info.sample.role == Role::calibrant ? planted : sum_of(frame.counts, planted);
  return {std::move(info), std::move(frame), RunEnd{1}};
}

std::vector<Row> PlantedPlate::background_ions() {
  Laboratory lab;
  lab.add(calibrant_run());
  lab.add(run_with({}, tenth_, {}));
  std::vector<Row> rows = lab.results.back().rows;
  std::erase_if(rows,
                [](const Row& row) { return row.quality != Quality::good || row.ion.charge != 1; });
  return rows;
}

std::vector<Record> PlantedPlate::calibrant_run() {
  return run_with({.sample = {"tune mix", Role::calibrant}}, tenth_,
                  simulation::tune_mix_sample(5000));
}

std::vector<Record> PlantedPlate::run_of(std::uint32_t well) {
  std::vector<Species> ions = species_;
  ions.back().ions = standard_ions;
  for (std::size_t i = 0; i + 1 < ions.size(); ++i) {
    const Content& content = contents.at(well)[i];
    ions[i].ions = content.ions + content.decoy_ions;
    if (content.decoy_ions > 0) ions[i].ccs_a2 *= random_() % 2 == 0 ? 1.03 : 0.97;
  }
  std::erase_if(ions, [](const Species& one) { return one.ions == 0; });
  // The frame's number seeds the dealing.
  whole_.number = static_cast<std::uint32_t>(random_() % 1'000'000 + 1);
  return run_with({.sample = samples.at(well), .targets = targets}, thinned(whole_, wells_in_frame),
                  ions);
}

}  // namespace driftd::test
