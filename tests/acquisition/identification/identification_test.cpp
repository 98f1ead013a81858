#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "acquisition/identification/library_index.hpp"
#include "acquisition/identification/library_matching.hpp"
#include "acquisition/identification/trend.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "storage/formats/tables/lists.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/real/libraries.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

Identity identity_of(const std::vector<LibraryEntry>& entries, double mz,
                     std::optional<double> ccs) {
  Results results{.setting = {"", gas_named("N2"), Polarity::positive}};
  results.rows = {{.ion = {.mz = mz, .isotopes = {80, 20}}, .ccs = {ccs, 0.3}}};
  identify(results, {std::make_shared<LibraryIndex>(Library{"test", entries})}, 30, 0.4);
  return results.rows[0].identity;
}

LibraryEntry entry(const std::string& name, double mz, double ccs) {
  return {name, "[M+H]+", mz, 1, Polarity::positive, ccs, 0.2, 28.0134};
}

TEST(Identity, CcsRanksIsomersAndRulesOutTheFarOnes) {
  const std::vector entries{entry("far", 300, 190), entry("near", 300, 171),
                            entry("best", 300, 170)};
  const Identity identity = identity_of(entries, 300.001, 170.1);
  EXPECT_EQ(identity.match, "best");
  ASSERT_EQ(identity.candidates.size(), 3U);
  EXPECT_FALSE(identity.candidates[1].ruled_out);
  EXPECT_TRUE(identity.candidates[2].ruled_out);
  EXPECT_NEAR(identity.candidates[0].mass_error_ppm, 3.3, 0.1);
  EXPECT_EQ(identity_of(entries, 300.001, std::nullopt).match, "");
}

TEST(Identity, TheToleranceFollowsTheAccuracyThatTheRunShows) {
  const auto matches = [](const std::vector<double>& errors_ppm, bool calibrated = false,
                          bool stated = false) {
    Results results{.setting = {"", gas_named("N2"), Polarity::positive}};
    Library library{"test"};
    for (const double ppm : errors_ppm) {
      const double mz = 300.12345 + 20 * static_cast<double>(results.rows.size());
      library.entries.push_back(entry("it", mz, 170));
      results.rows.push_back({.ion = {.mz = mz * (1 + ppm / 1e6), .snr = 50}, .ccs = {170, 0.3}});
    }
    if (calibrated) results.mass = {.source = "lock masses"};
    identify(results, {std::make_shared<LibraryIndex>(library)}, 30, 0.4, stated);
    std::string found;
    for (const Row& row : results.rows) found += row.identity.match.empty() ? '-' : '+';
    return found + (results.warnings.empty() ? "" : " with a warning");
  };
  EXPECT_EQ(matches({1, -2, 2, 0, 29}), "++++-");
  EXPECT_EQ(matches({1, -2, 2, 0, 29}, false, true), "+++++");
  EXPECT_EQ(matches({21, 19, 22, 20, 0}), "++++-");
  EXPECT_EQ(matches({21, 19, 22, 20, 0}, true), "----+ with a warning");
  EXPECT_EQ(matches({-25, 3, 29}), "+++");
  EXPECT_EQ(matches({-25, 3, 29}, true), "-+-");
}

TEST(Identity, AnotherChargePolarityGasOrIsotopePatternIsNoCandidate) {
  std::vector entries(4, entry("other", 300, 170));
  entries[0].charge = 2;
  entries[1].polarity = Polarity::negative;
  entries[2].gas_mass_da = 4.0026;
  entries[3].isotopes = {0.2F, 0.05F, 0.75F};
  EXPECT_TRUE(identity_of(entries, 300, 170).candidates.empty());
}

TEST(Identity, AnUnknownGetsTheClassesWhoseBandHoldsItWithinTheirMassRange) {
  std::vector<LibraryEntry> entries;
  for (int i = 0; i < 20; ++i) {
    const double mz = 200 + 20 * i;
    entries.push_back(entry("lipid", mz, 10 * std::sqrt(mz) * (i % 2 == 0 ? 1.01 : 0.99)));
    entries.back().chemical_class = "lipids";
  }
  ASSERT_EQ(identity_of(entries, 410, 203).classes.size(), 1U);
  EXPECT_TRUE(identity_of(entries, 410, 170).classes.empty());
  EXPECT_TRUE(identity_of(entries, 625, 250).classes.empty());
}

TEST(Trends, AiccPicksASigmoidOnlyForDataThatBendLikeOne) {
  std::vector<CurvePoint> power;
  std::vector<CurvePoint> sigmoid;
  for (int i = 0; i < 40; ++i) {
    const double mz = 100 + 20 * i;
    const double noise = std::sin(i * 2.4);
    power.push_back({mz, 12 * std::pow(mz, 0.47) + noise});
    sigmoid.push_back({mz, 120 + 150 / (1 + std::exp((450 - mz) / 80)) + noise});
  }
  EXPECT_EQ(must(best_trend(power)).form, TrendForm::power);
  EXPECT_NE(must(best_trend(sigmoid)).form, TrendForm::power);
  EXPECT_NEAR(band_at(must(best_trend(sigmoid)), 450).centre, 195, 0.05);
  EXPECT_FALSE(best_trend(std::span(power).first(9)));
}

TEST(RealLibraries, ThePeptidesAreNamedAndNotOnceTheirCcsIsShifted) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run("peptides_4bit_encoded");
  info.polarity = Polarity::positive;
  info.libraries = {compendium()};
  const auto peptides = info.calibrants = read_calibrants(data("tables/peptides_ccs.csv"), {});
  const Results results = analyse(info, frames);
  for (const Calibrant& peptide : peptides) {
    const Identity identity = row_near(results, peptide.mz, 60).identity;
    // The Compendium gives this ion the CCS of its singly charged form, which is 12% lower.
    if (peptide.name == "Angiotensin II") {
      EXPECT_TRUE(identity.candidates.at(0).ruled_out);
    } else {
      EXPECT_EQ(lower_case(identity.match), lower_case(peptide.name)) << peptide.mz;
    }
  }
  for (const double shift : {0.95, 1.05}) {
    info.calibrants = peptides;
    for (Calibrant& peptide : info.calibrants) peptide.ccs_a2 *= shift;
    const Results shifted = analyse(info, frames);
    for (const Calibrant& peptide : peptides)
      EXPECT_EQ(row_near(shifted, peptide.mz, 60).identity.match, "");
  }
}

TEST(RealLibraries, PnnlsTableIsReadByFormula) {
  NEEDS_REAL_DATA();
  const Library library = read_library(data("libraries/pnnl.tsv"), [](const std::string&) {});
  EXPECT_GT(library.entries.size(), 900U);
  EXPECT_NEAR(library.entries[0].mz, 104.0706, 0.0001);
}

TEST(Libraries, RowsThatCannotBeUsedAreCountedAndExplained) {
  const Scratch scratch;
  std::string said;
  const Library library =
      read_library(scratch.write("own.csv",
                                 "Name,Formula,Adduct,CCS\nglucose,C6H12O6,[M+Na]+,147.3\nodd,Xx2,["
                                 "M+H]+,120\nbare,CH4,[M+H]+,\n"),
                   [&](const std::string& text) { said += text; });
  ASSERT_EQ(library.entries.size(), 1U);
  EXPECT_NEAR(library.entries[0].mz, 203.0526, 0.0001);
  EXPECT_THAT(said, testing::AllOf(HasSubstr("2 left out"), HasSubstr("line 3"),
                                   HasSubstr("line 4: it has no CCS")));
}

}  // namespace
}  // namespace driftd::test
