#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

/// A charge state whose salt and solvent spread it over `width` of its mass.
Species salted(double mass_da, int charge, double ccs_a2, double ions, double width = 0.004) {
  Species state{"", mass_da / charge + proton_da, charge, ccs_a2, ions};
  constexpr int steps = 150;
  for (int i = -steps; i <= steps; ++i)
    state.isotopes.emplace_back(i * width * mass_da / 118, std::exp(-0.5 * i * i / 2500) / 125.3);
  return state;
}

Frame native_frame(const std::vector<Species>& sample, std::uint64_t seed = 1) {
  Design design;
  design.bins = 240'000;
  return Instrument(design, seed).acquire(sample, {});
}

TEST(NativeProteins, GetTheirChargesCcsAndMassFromTheirSeriesBesideSmallIons) {
  std::vector<Species> sample = simulation::tune_mix_sample();
  const std::vector states{salted(66'500, 17, 4530, 1500), salted(66'500, 16, 4470, 6000),
                           salted(66'500, 15, 4420, 4000), salted(66'500, 14, 4380, 600)};
  sample.insert(sample.end(), states.begin(), states.end());
  const Results results =
      analyse({.gas = "N2", .polarity = Polarity::positive, .calibrants = tune_mix()},
              {native_frame(sample)});
  for (const Species& truth : states) {
    const std::vector<Row> rows = rows_near(results, truth.mz, 3000);
    ASSERT_EQ(rows.size(), 1U) << truth.charge;
    const Row& row = rows[0];
    EXPECT_EQ(row.ion.charge, truth.charge);
    EXPECT_NEAR(row.ion.mz, truth.mz, 1.5);
    EXPECT_NEAR(ccs_of(row) / truth.ccs_a2, 1, 0.005);
    EXPECT_NEAR(row.ion.intensity / (60 * truth.ions), 1, 0.2);
    EXPECT_NEAR(must(row.compound).neutral_mass_da, 66'500, 10);
    EXPECT_EQ(must(row.compound).form, concat("[M+", truth.charge, "H]", truth.charge, "+"));
    EXPECT_TRUE(row.ion.flags.has(Flag::charge_from_series));
  }
  EXPECT_EQ(row_near(results, 922.0098).ion.charge, 1);
}

TEST(NativeProteins, TwoSeriesThatInterleaveAreToldApart) {
  const std::vector sample{salted(66'500, 17, 4530, 3000), salted(66'500, 16, 4470, 3000),
                           salted(66'500, 15, 4420, 3000), salted(56'300, 15, 4000, 3000),
                           salted(56'300, 14, 3950, 3000), salted(56'300, 13, 3900, 3000)};
  const Results results = analyse({.polarity = Polarity::positive}, {native_frame(sample)});
  for (const Species& truth : sample) {
    const Row row = row_near(results, truth.mz, 1000);
    EXPECT_EQ(row.ion.charge, truth.charge);
    EXPECT_NEAR(must(row.compound).neutral_mass_da, (truth.mz - proton_da) * truth.charge, 15);
  }
}

TEST(NativeProteins, HumpsOfNoSeriesHaveNoChargeAndNoCcs) {
  std::mt19937_64 random(1);  // NOLINT(bugprone-random-generator-seed)
  int charged = 0;
  for (int trial = 0; trial < 20; ++trial) {
    std::vector<Species> sample;
    for (const double lowest : {2500, 3200, 3900, 4600})
      sample.push_back(salted(16 * std::uniform_real_distribution(lowest, lowest + 600)(random), 16,
                              4400, 2000, 0.005));
    const Results results = analyse({}, {native_frame(sample, trial)});
    for (const Species& truth : sample) {
      const Row row = row_near(results, truth.mz, 1000);
      charged += row.ion.charge_unknown() ? 0 : 1;
    }
  }
  EXPECT_LE(charged, 4);
}

TEST(RealProteins, TheComplexHasItsThreeChargeStatesAndItsMassAtEveryVoltage) {
  NEEDS_REAL_DATA();
  for (const int volts : {20, 30, 45, 60}) {
    const auto [info, frames] = real_file(concat("waters/protein_", volts, "V.uimf"));
    const Results results = analyse(info, frames);
    for (const auto& [mz, charge, ms] :
         {std::tuple{3824, 17, 2.11}, {4062, 16, 2.18}, {4332, 15, 2.28}}) {
      const Row row = row_near(results, mz, 7000);
      EXPECT_EQ(row.ion.charge, charge) << volts;
      EXPECT_NEAR(must(row.compound).neutral_mass_da, 65'100, 300) << volts;
      EXPECT_TRUE(volts != 45 || std::abs(row.ion.arrival_ms - ms) < 0.04) << row.ion.arrival_ms;
    }
  }
}

TEST(RealProteins, LysozymeInBinsOfAWholeMassHasItsChargesAndNoSinglyChargedRow) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_file("waters/lysozyme.mzML");
  const Results results = analyse(info, frames);
  for (const auto& [mz, charge] : {std::pair{1590.5, 9}, {1789.5, 8}, {2045.5, 7}}) {
    const Row row = row_near(results, mz, 1000);
    EXPECT_EQ(row.ion.charge, charge);
    EXPECT_NEAR(must(row.compound).neutral_mass_da, 14'306, 6);
  }
  for (const Row& row : results.rows) EXPECT_NE(row.ion.charge, 1) << row.ion.mz;
  RunInfo targeted = info;
  targeted.targets = {
      {.name = "lysozyme", .formula = "C613H951N193O185S10", .adducts = {"[M+8H]8+"}}};
  EXPECT_EQ(must(row_near(analyse(targeted, frames), 1789.5, 300).target).name, "lysozyme");
}

}  // namespace
}  // namespace driftd::test
