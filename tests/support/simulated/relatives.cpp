#include "tests/support/simulated/relatives.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/chemistry/formula.hpp"
#include "acquisition/relatives/compounds.hpp"

namespace driftd::test {
namespace {

/// The row of this ion within 1.5% of its arrival time.
std::optional<Row> row_of(const Results& results, const Species& species) {
  const double arrival_ms = Instrument(sharp_design(), 1).arrival_ms(species, {});
  for (const Row& row : rows_near(results, species.mz, 20)) {
    if (std::abs(row.ion.arrival_ms / arrival_ms - 1) < 0.015) return row;
  }
  return std::nullopt;
}

}  // namespace

Results calibrated(const std::vector<Species>& sample, RunInfo info, std::uint64_t seed,
                   const Design& design) {
  if (info.polarity == Polarity::unknown) info.polarity = Polarity::positive;
  std::vector<Species> mix;
  for (const Calibrant& one : tune_mix()) {
    if (one.polarity == info.polarity && one.mz < 1700)
      mix.push_back({"", one.mz, 1, one.ccs_a2, 5000, 0.02});
  }
  Instrument instrument(design, seed);
  Pipeline pipeline;
  pipeline.add(1, RunInfo{.sample = {"mix", Role::calibrant}, .polarity = info.polarity});
  pipeline.add(1, instrument.acquire(mix, {}));
  pipeline.add(1, RunEnd{});
  pipeline.add(2, std::move(info));
  pipeline.add(2, instrument.acquire(sample, {}));
  return pipeline.add(2, RunEnd{}).results.at(0);
}

Species product_of(const Species& parent, double mz, int charge, double ions) {
  return {.mz = mz,
          .charge = charge,
          .ccs_a2 = parent.ccs_a2,
          .ions = ions,
          .precursor_mz = parent.mz,
          .precursor_charge = parent.charge};
}

ProductTrial try_products(int compounds, int samples) {
  ProductTrial trial;
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform;
  for (int run = 0; run < samples; ++run) {
    std::vector<Species> singles;
    std::vector<Species> conformers;
    std::vector<Species> products;
    std::vector<Species> sample;
    for (int i = 0; i < compounds; ++i) {
      const Species ion = random_compound(random, 300 * std::pow(100, uniform(random)));
      const double kind = uniform(random);
      sample.push_back(ion);
      if (kind < 0.33) {
        conformers.push_back(ion);
        Species& larger = conformers.emplace_back(ion);
        larger.ccs_a2 *= std::lerp(1.04, 1.14, uniform(random));
        larger.ions *= std::pow(10, uniform(random) - 0.7);
        sample.push_back(larger);
      } else if (kind < 0.43 && ion.charge == 1 && ion.mz < 800) {
        const Species dimer{"", 2 * ion.mz - proton_da, 1, 1.42 * ion.ccs_a2, 0.3 * ion.ions};
        Species& product =
            products.emplace_back(product_of(dimer, ion.mz, 1, uniform(random) * ion.ions));
        product.isotopes = ion.isotopes;
        product.delay_ms = -0.15 * uniform(random);
        sample.insert(sample.end(), {dimer, product});
      } else {
        singles.push_back(ion);
      }
    }
    const Results results = calibrated(sample, {}, random());
    for (const Species& species : conformers) {
      if (const auto row = row_of(results, species)) trial.conformers_taken.add(!row->drifted());
    }
    for (const Species& species : products) {
      const auto row = row_of(results, species);
      if (!row) continue;
      trial.products_flagged.add(!row->drifted());
      trial.parents_named.add(std::abs(row->parent_mz.value_or(0) - species.precursor_mz) < 0.03);
    }
    for (const Species& species : singles) {
      const double arrival_ms = Instrument(sharp_design(), 1).arrival_ms(species, {});
      const auto rows = std::ranges::count_if(
          rows_near(results, species.mz, 10),
          [&](const Row& row) { return std::abs(row.ion.arrival_ms / arrival_ms - 1) < 0.02; });
      if (rows > 0) trial.singles_split.add(rows > 1);
    }
  }
  return trial;
}

std::size_t grouped_rows(Results results, std::uint64_t decoy) {
  // Whole masses are moved, so that the ions stay as crowded as they were.
  constexpr double per_whole_da = 1.0005;
  for (Row& row : results.rows) {
    if (decoy == 0) break;
    std::mt19937_64 random(decoy << 32U | rounded_count(row.ion.mz / per_whole_da));
    row.ion.mz += (static_cast<double>(random() % 41) - 20) * per_whole_da;
  }
  group_compounds(results, 1);
  return static_cast<std::size_t>(
      std::ranges::count_if(results.rows, [](const Row& row) { return row.compound.has_value(); }));
}

}  // namespace driftd::test
