#include "tests/support/simulated/relatives.hpp"

#include <gmock/gmock.h>

#include "acquisition/chemistry/formula.hpp"
#include "acquisition/studies/replicates.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

std::vector<Row> by_arrival(std::vector<Row> rows) {
  std::ranges::sort(rows, {}, [](const Row& row) { return row.ion.arrival_ms; });
  return rows;
}

RunInfo seeking_pfoa() {
  return {.polarity = Polarity::negative,
          .targets = {{.name = "PFOA", .formula = "C8HF15O2", .adducts = {"[M-H]-", "[2M-H]-"}}}};
}

TEST(Products, AMonomerThatArrivesWithItsDimerIsNoConformerAndNoTarget) {
  const Species monomer = species_of("C8F15O2", -1, 152, 5000);
  const Species dimer = species_of("C16HF30O4", -1, 222, 3000);
  const Results results =
      calibrated({monomer, dimer, product_of(dimer, monomer.mz, 1, 9000)}, seeking_pfoa());
  const auto rows = by_arrival(rows_near(results, monomer.mz));
  ASSERT_EQ(rows.size(), 2);
  EXPECT_NEAR(ccs_of(rows[0]), 152, 0.15);
  EXPECT_EQ(must(rows[0].target).adduct, "[M-H]-");
  EXPECT_NEAR(ccs_of(row_near(results, dimer.mz)), 222, 0.25);
  EXPECT_TRUE(rows[1].ion.flags.has(Flag::formed_after_tube));
  EXPECT_NEAR(must(rows[1].parent_mz), dimer.mz, 0.005);
  EXPECT_FALSE(rows[1].ccs.a2 || rows[1].target || rows[1].compound || rows[1].conformer != 0);
  EXPECT_THAT(rows[1].ccs.reason, HasSubstr("formed after the tube, from m/z 826.9"));
  EXPECT_EQ(group_replicates(std::vector{results, results}).size(), 2);
}

TEST(Products, ATargetThatIsOnlyAProductIsNotFoundAndSaysWhy) {
  const Species dimer = species_of("C16HF30O4", -1, 222, 3000);
  const Results results = calibrated({dimer, product_of(dimer, 412.9664, 1, 9000)}, seeking_pfoa());
  const auto rows = by_arrival(rows_near(results, 412.9664));
  ASSERT_EQ(rows.size(), 2);
  EXPECT_FALSE(rows[0].found());
  EXPECT_THAT(rows[0].ccs.reason, HasSubstr("formed after the tube"));
  EXPECT_FALSE(rows[1].drifted());
}

TEST(Products, AnIonThatLostAChargeIsTooCompactAndNamesItsParent) {
  const Species parent = species_of("C50H75N15O11", 2, 343, 20000);
  const double mz = 2 * parent.mz - proton_da;
  const auto rows = by_arrival(
      rows_near(calibrated({parent, product_of(parent, mz, 1, 2000), {"", mz, 1, 314, 1000}}), mz));
  ASSERT_EQ(rows.size(), 2);
  EXPECT_NEAR(must(rows[0].parent_mz), parent.mz, 0.005);
  EXPECT_FALSE(rows[0].ccs.a2);
  EXPECT_NEAR(ccs_of(rows[1]), 314, 1);
  EXPECT_TRUE(rows[1].drifted());
}

TEST(Products, ASizeThatNoSuchMassHasIsEnoughWithoutAParent) {
  const Row row = row_near(calibrated({{"", 212.1, 1, 243, 5000}, {"", 500, 1, 215, 5000}}), 212.1);
  EXPECT_TRUE(row.ion.flags.has(Flag::formed_after_tube));
  EXPECT_FALSE(row.ccs.a2 || row.parent_mz);
}

TEST(Products, AProtomerThatArrivesWithAStrangerSurvives) {
  const Species larger = species_of("C9H12NO2", 1, 147.5, 4000);
  const Species stranger{"", 241.13, 1, 145.1, 8000};
  const Instrument instrument(sharp_design(), 1);
  ASSERT_NEAR(instrument.arrival_ms(larger, {}) / instrument.arrival_ms(stranger, {}), 1, 0.01);
  const Results results = calibrated({species_of("C9H12NO2", 1, 135, 5000), larger, stranger});
  const auto rows = by_arrival(rows_near(results, larger.mz));
  ASSERT_EQ(rows.size(), 2);
  EXPECT_TRUE(rows[0].drifted() && rows[1].drifted());
  EXPECT_EQ(rows[1].conformer, 2);
}

TEST(Products, TheChargeStatesOfAnUnfoldedProteinMayArriveTogether) {
  std::vector<Species> sample;
  for (const int charge : {9, 10, 11}) {
    sample.push_back(
        species_of(concat("C378H", 629 + charge, "N105O118S"), charge, 220.0 * charge, 20000));
  }
  const Results results = calibrated(sample);
  for (const Species& species : sample) {
    const Row row = row_near(results, species.mz);
    EXPECT_TRUE(row.drifted());
    EXPECT_NEAR(must(row.compound).neutral_mass_da, 8559.617, 0.01);
  }
}

TEST(Products, CalibrantsAreFoundBehindProductsThatOutshineThem) {
  std::vector<Species> mix;
  for (const Calibrant& one : tune_mix()) {
    if (one.polarity == Polarity::negative && one.mz < 1700)
      mix.push_back({"", one.mz, 1, one.ccs_a2, 1000, 0.02});
  }
  mix.push_back(product_of({"", 734, 1, 221}, mix[0].mz, 1, 30000));
  mix.push_back(product_of(mix[3], mix[1].mz, 1, 20000));
  const Results results = analyse({.polarity = Polarity::negative, .calibrants = tune_mix()},
                                  {Instrument(sharp_design(), 1).acquire(mix, {})});
  for (const Species& calibrant : {mix[0], mix[1]}) {
    const auto rows = by_arrival(rows_near(results, calibrant.mz));
    ASSERT_EQ(rows.size(), 2);
    EXPECT_TRUE(rows[0].ion.flags.has(Flag::calibrant));
    EXPECT_NEAR(ccs_of(rows[0]) / calibrant.ccs_a2, 1, 0.0005);
    EXPECT_FALSE(rows[1].drifted() || rows[1].ccs.a2);
  }
}

TEST(Products, FewTrueConformersAreTakenForThemAndFewSinglePeaksAreSplit) {
  for (const auto& [compounds, samples] : {std::pair{12, 25}, {300, 2}}) {
    const ProductTrial trial = try_products(compounds, samples);
    ASSERT_GT(trial.conformers_taken.all, 150);
    EXPECT_LE(trial.conformers_taken.share(), 0.02);
    EXPECT_GE(trial.products_flagged.share(), 0.98);
    EXPECT_GE(trial.parents_named.share(), 0.95);
    EXPECT_LE(trial.singles_split.share(), 0.02);
  }
}

TEST(Compounds, AdductsDimersAndChargeStatesShareANumberAndANeutralMass) {
  const std::vector<std::pair<Species, std::string>> forms{
      {species_of("C33H41N2O9", 1, 252, 9000), "[M+H]+"},
      {species_of("C33H40N2O9Na", 1, 257, 4000), "[M+Na]+"},
      {species_of("C33H40N2O9K", 1, 259, 900), "[M+K]+"},
      {species_of("C66H81N4O18", 1, 350, 1500), "[2M+H]+"},
      {species_of("C33H42N2O9", 2, 290, 1500), "[M+2H]2+"}};
  std::vector sample{species_of("C8H11N4O2", 1, 141, 9000)};
  for (const auto& form : forms) sample.push_back(form.first);
  const Results results = calibrated(sample);
  for (const auto& [species, name] : forms) {
    const Membership member = must(row_near(results, species.mz).compound);
    EXPECT_EQ(member.number, 1);
    EXPECT_EQ(member.form, name);
    EXPECT_NEAR(member.neutral_mass_da, 608.2734, 0.002);
  }
  EXPECT_FALSE(row_near(results, sample[0].mz).compound);
}

TEST(Compounds, TheRightMassDifferenceIsNotEnoughWhereTheSizesDisagree) {
  const Results results = calibrated(
      {species_of("C33H41N2O9", 1, 252, 9000), species_of("C33H40N2O9Na", 1, 195, 4000)});
  for (const Row& row : results.rows) EXPECT_FALSE(row.compound);
}

}  // namespace
}  // namespace driftd::test
