#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/chemistry/formula.hpp"
#include "acquisition/ions/confidence.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

/// The rows of one frame, without those of the few ordinary ions from which widths are learnt.
Results rows_of(std::vector<Species> sample, const RunInfo& info = {},
                double resolving_power = 22000, const AnalysisSettings& settings = {}) {
  for (const double mz : {130.0, 160.0, 1450.0})
    sample.push_back({"", mz, 1, 12 * std::sqrt(mz), 4000});
  Results results =
      analyse(info, {Instrument(sharp_design(resolving_power), 1).acquire(sample, {})}, settings);
  std::erase_if(results.rows, [](const Row& row) { return row.ion.mz < 170 || row.ion.mz > 1440; });
  return results;
}

void expect_one_row_each(const Results& results, const std::vector<Species>& sample,
                         double least_confidence = 0.9) {
  EXPECT_EQ(results.rows.size(), sample.size());
  for (const Species& species : sample) {
    const auto rows = rows_near(results, species.mz, 8);
    ASSERT_EQ(rows.size(), 1) << species.name;
    EXPECT_EQ(rows[0].ion.charge, species.charge) << species.name;
    EXPECT_GE(rows[0].ion.confidence, least_confidence) << species.name;
    EXPECT_NEAR(rows[0].ion.intensity / (60 * species.ions), 1, 0.15) << species.name;
  }
}

Species ubiquitin(int charge, double ions = 20000) {
  return species_of(concat("C378H", 629 + charge, "N105O118S"), charge, 1200 + 100.0 * charge,
                    ions);
}

TEST(Patterns, ManyHalogensAreOneIon) {
  const std::vector sample{
      species_of("C15H11Br4O2", -1, 195, 8000),  species_of("C12H17Br6", -1, 205, 8000),
      species_of("C10HCl10O2", -1, 182, 8000),   species_of("C6Cl5O", -1, 141, 8000),
      species_of("C20H8Cl2O8S2", -2, 240, 8000), species_of("C12H22O11Cl", -1, 174, 8000)};
  expect_one_row_each(rows_of(sample), sample);
}

TEST(Patterns, AMetalsLighterIsotopesBelongToItsIon) {
  const std::vector sample{
      species_of("C5H12NO2Se", 1, 135, 8000),   species_of("C6H13N2O4Pt", 1, 160, 8000),
      species_of("C16H26GdN4O8", 1, 200, 8000), species_of("C34H32FeN4O4", 1, 245, 8000),
      species_of("C19H24BN4O3", 1, 187, 8000),  species_of("C18H34O2Ag", 1, 180, 8000)};
  const Results results = rows_of(sample);
  expect_one_row_each(results, sample);
  const Ion boron = row_near(results, sample[4].mz).ion;
  ASSERT_EQ(boron.lighter_isotopes.size(), 1);
  EXPECT_NEAR(boron.lighter_isotopes[0] / boron.isotopes[0], 0.24, 0.04);
}

TEST(Patterns, LipidsOneDoubleBondApartShareAPeak) {
  for (const double ions : {4000, 10000, 20000}) {
    const std::vector sample{species_of("C42H81NO8P", 1, 283, 20000),
                             species_of("C42H83NO8P", 1, 285, ions)};
    const Results results = rows_of(sample);
    // The weakest is under twice the isotope that it lies on, as a rare element could make that.
    expect_one_row_each(results, sample, ions > 4000 ? 0.9 : 0.7);
    const Instrument instrument(sharp_design(), 1);
    EXPECT_NEAR(
        row_near(results, sample[1].mz).ion.arrival_ms / instrument.arrival_ms(sample[1], {}), 1,
        0.0015);
  }
}

TEST(Patterns, InterleavedIonsAreNotOneOfTwiceTheCharge) {
  const std::vector<Species> sample{
      {"", 700.3, 1, 260, 6000}, {"", 700.77, 1, 260, 9000}, {"", 900.4, 2, 420, 6000}};
  expect_one_row_each(rows_of(sample), sample);
}

TEST(Patterns, ATailThatAThresholdCutOffDoesNotSplitTheIon) {
  Species cut = species_of("C40H60N10O20", 1, 280, 20000);
  cut.isotopes.resize(3);
  expect_one_row_each(rows_of({cut}), {cut});
}

TEST(Patterns, ATargetsOwnFormulaExplainsWhatNoFamilyDoes) {
  const Species tungsten = species_of("C12H13O6W2", 1, 200, 12000);
  const RunInfo info{
      .targets = {{.name = "complex", .formula = "C12H12O6W2", .adducts = {"[M+H]+"}}}};
  EXPECT_GT(rows_of({tungsten}).rows.size(), 1);
  const Results results = rows_of({tungsten}, info);
  expect_one_row_each(results, {tungsten});
  EXPECT_EQ(must(results.rows.at(0).target).name, "complex");
}

TEST(Patterns, SoDoesThatOfALibraryEntryOrOfATargetThatComesLate) {
  const Species mixed = species_of("C10H7Cl4Br3O", 1, 190, 12000);
  const std::vector<double> shares = Formula(mixed.name).isotope_pattern();
  const Library library{"own",
                        {{"mixed",
                          "[M]+",
                          mixed.mz,
                          1,
                          Polarity::positive,
                          190,
                          0.5,
                          28.0134,
                          {shares.begin(), shares.end()}}}};
  expect_one_row_each(
      rows_of({mixed}, {}, 22000, {.libraries = {std::make_shared<LibraryIndex>(library)}}),
      {mixed});

  const Frame frame = Instrument(sharp_design(), 1).acquire({mixed, {"", 160, 1, 150, 4000}}, {});
  const MoreTargets late{{{.name = "mixed", .formula = mixed.name, .adducts = {"[M]+"}}}};
  EXPECT_EQ(rows_near(analyse_parts({}, {frame, late}).at(0), mixed.mz + 6, 20000).size(), 1);
}

TEST(Patterns, ATargetDoesNotTurnAnIonOfAnotherChargeIntoItself) {
  const Species doubly{"", 523.7745, 2, 354, 5000};
  const Results results =
      rows_of({doubly}, {.targets = {{.name = "stranger", .mz = doubly.mz, .charge = 1}}});
  EXPECT_EQ(row_near(results, doubly.mz).ion.charge, 2);
  EXPECT_EQ(std::ranges::count_if(results.rows, &Row::found), 1);
  EXPECT_EQ(rows_near(results, doubly.mz).back().ccs.reason, "the ion at that m/z has charge 2");
}

TEST(Proteins, HaveTheirChargeAndFirstIsotopeWhileTheirIsotopesPartlyResolve) {
  for (const double resolving_power : {30000, 22000, 18000, 14000}) {
    const Results results = rows_of({ubiquitin(10)}, {}, resolving_power);
    ASSERT_EQ(results.rows.size(), 1) << resolving_power;
    EXPECT_EQ(results.rows[0].ion.charge, 10);
    EXPECT_NEAR(results.rows[0].ion.mz, 856.969, 0.003);
    EXPECT_FALSE(results.rows[0].ion.flags.has(Flag::unresolved));
  }
}

TEST(Proteins, ThirtyChargesAreCounted) {
  const Species anhydrase = species_of("C1312H2026N358O384S3", 30, 6500, 60000);
  const Results results = rows_of({anhydrase}, {}, 42000);
  ASSERT_EQ(results.rows.size(), 1);
  EXPECT_EQ(results.rows[0].ion.charge, 30);
  EXPECT_NEAR(results.rows[0].ion.mz, anhydrase.mz, 1.5 / 30);
}

TEST(Proteins, AnUnresolvedOneHasNoChargeAndNoCcs) {
  std::vector sample = simulation::tune_mix_sample(4000);
  sample.push_back(ubiquitin(10));
  const Results results =
      analyse({.calibrants = tune_mix()}, {Instrument(sharp_design(7000), 1).acquire(sample, {})});
  const auto rows = rows_near(results, 857.5, 2000);
  ASSERT_EQ(rows.size(), 1);
  EXPECT_TRUE(rows[0].ion.flags.has(Flag::unresolved));
  EXPECT_EQ(rows[0].ion.charge, 0);
  EXPECT_NEAR(rows[0].ion.mz, 857.49, 0.04);
  EXPECT_THAT(rows[0].ccs.reason, HasSubstr("charge is not known"));
}

TEST(Proteins, OneOfUnknownChargeIsNoCalibrant) {
  std::vector sample = simulation::tune_mix_sample(4000);
  sample.push_back(ubiquitin(10));
  const Frame frame = Instrument(sharp_design(7000), 1).acquire(sample, {});
  RunInfo info{.calibrants = tune_mix()};
  info.calibrants.push_back(
      {.mz = row_near(analyse({}, {frame}), 857.5, 200).ion.mz, .charge = 0, .ccs_a2 = 2200});
  const Results results = analyse(info, {frame});
  EXPECT_NEAR(ccs_of(row_near(results, 622.029)), 202.96, 0.2);
  EXPECT_THAT(results.warnings, Contains(HasSubstr("charge is not known")));
}

TEST(Proteins, AnUnresolvedOneTakesItsChargeFromItsSeriesOrFromATarget) {
  const Results series = rows_of({ubiquitin(9), ubiquitin(10), ubiquitin(11)}, {}, 7000);
  ASSERT_EQ(series.rows.size(), 3);
  for (const int charge : {9, 10, 11}) {
    const Ion ion = row_near(series, ubiquitin(charge).mz, 80).ion;
    EXPECT_EQ(ion.charge, charge);
    EXPECT_TRUE(ion.flags.has(Flag::unresolved));
  }
  const Frame alone = Instrument(sharp_design(7000), 1).acquire({ubiquitin(10), ubiquitin(11)}, {});
  EXPECT_EQ(row_near(analyse({}, {alone}), 856.97, 80).ion.charge, 10);
  const RunInfo info{
      .targets = {
          {.name = "ubiquitin", .formula = "C378H629N105O118S", .adducts = {"[M+10H]10+"}}}};
  const Results sought = rows_of({ubiquitin(10)}, info, 7000);
  ASSERT_EQ(sought.rows.size(), 1);
  EXPECT_TRUE(sought.rows[0].found() && sought.rows[0].target);
  EXPECT_EQ(sought.rows[0].ion.charge, 10);
}

TEST(Confidence, ADoubtfulChargeIsFlaggedAndNamesTheRunnerUp) {
  Ion ion{.charge = 2};
  state_confidence(ion, {.charge_share = 0.7, .reading_share = 0.7, .runner_up_charge = 3}, 0.7);
  EXPECT_EQ(ion.runner_up_charge, 3);
  EXPECT_TRUE(ion.flags.has(Flag::charge_uncertain));
  EXPECT_DOUBLE_EQ(must(ion.confidence), 0.7);
}

TEST(Confidence, SmallDoubtsThatAddUpStillGetAFlag) {
  Ion ion;
  state_confidence(ion, {.charge_share = 0.96, .reading_share = 0.96 * 0.95}, 0.96 * 0.95 * 0.93);
  EXPECT_LT(ion.confidence, 0.9);
  EXPECT_TRUE(ion.flags.has(Flag::may_be_background));
}

TEST(Confidence, ALonePeakTakesTheChargeOfTheBandThatItLiesIn) {
  std::vector<Species> sample;
  for (int i = 0; i < 12; ++i) {
    const double mz = 560 + 7.3 * i;
    sample.push_back({"", mz, 1, 10 * std::sqrt(mz), 3000});
    sample.push_back({"", mz + 2.2, 2, 15 * std::sqrt(mz), 3000});
  }
  sample.push_back({"", 601.37, 2, 15 * std::sqrt(601.37), 300, 0});
  const Ion ion = row_near(rows_of(sample), 601.37).ion;
  EXPECT_EQ(ion.charge, 2);
  EXPECT_TRUE(ion.flags.has(Flag::charge_assumed));
}

TEST(Confidence, TheOtherFieldsOutvoteOneThatShowsAWrongCharge) {
  Instrument instrument(sharp_design(), 1);
  const Species doubly = species_of("C50H73N13O12", 2, 354, 4000);
  Species gapped = doubly;
  gapped.isotopes = {doubly.isotopes[0], doubly.isotopes[2]};
  std::vector<Frame> frames;
  for (const double field : {12, 14, 16, 18, 20}) {
    frames.push_back(
        instrument.acquire({field == 20 ? gapped : doubly, {"", 160, 1, 130, 4000}}, {field}));
  }
  EXPECT_EQ(row_near(analyse({}, {frames.back()}), doubly.mz).ion.charge, 1);
  const auto rows =
      rows_near(analyse({.gas = "N2", .tube_length_cm = 78.236}, frames), doubly.mz + 1, 4000);
  ASSERT_EQ(rows.size(), 1);
  EXPECT_EQ(rows[0].ion.charge, 2);
  EXPECT_EQ(must(rows[0].fit).points.size(), 5);
  EXPECT_NEAR(ccs_of(rows[0]), 354, 0.6);
}

TEST(Confidence, ARunWithSignalAndNoIonsSaysSo) {
  const Results results = analyse({}, {Instrument(quiet_design(), 1).acquire({}, {})});
  EXPECT_THAT(results.rows, testing::IsEmpty());
  EXPECT_THAT(results.warnings, Contains(HasSubstr("no ion stands out")));
}

TEST(Background, TheDemosOnlyFalseRowsAreFewAndPoor) {
  simulation::Scenario demo{.frames = 4, .compounds = 12};
  demo.design.sequence = four_bits;
  const FalseRows rows = false_rows(demo);
  EXPECT_LE(rows.all, 2);
  EXPECT_EQ(rows.usable, 0);
  EXPECT_EQ(rows.missed, 0);
}

}  // namespace
}  // namespace driftd::test
