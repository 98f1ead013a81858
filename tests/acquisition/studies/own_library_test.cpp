#include "acquisition/studies/library/own_library.hpp"

#include <gmock/gmock.h>

#include "acquisition/identification/trend.hpp"
#include "tests/support/analysis/science.hpp"

namespace driftd::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class OwnLibraryOfRuns : public testing::Test {
 protected:
  OwnLibraryOfRuns() {
    for (std::size_t i = 0; i < runs.size(); ++i) {
      runs[i].sample.name = concat("run", i + 1);
      runs[i].setting = {"", gas_named("N2"), Polarity::positive};
      runs[i].calibrations = {{{.run_id = 9, .points = {{.used = true, .residual_percent = 0.2}}}}};
    }
  }

  /// Puts a `good` row into each run.
  void add(double mz, double ccs_a2, const std::string& name = "",
           const std::string& adduct = "[M+H]+", const std::string& chemical_class = "") {
    Row row{.ion = {.mz = mz, .arrival_ms = ccs_a2 / 8, .intensity = 1000},
            .ccs = {ccs_a2},
            .quality = Quality::good};
    if (!name.empty())
      row.target = {
          .name = name, .adduct = adduct, .identifiers = {.chemical_class = chemical_class}};
    for (Results& run : runs) run.rows.push_back(row);
  }

  [[nodiscard]] std::vector<LibraryIon> ions(const std::vector<std::string>& vouched = {}) const {
    return build_library(runs, tune_mix(), vouched).ions;
  }

  /// Of each ion, or "accepted".
  [[nodiscard]] std::vector<std::string> verdicts(
      const std::vector<std::string>& vouched = {}) const {
    std::vector<std::string> all;
    for (const LibraryIon& ion : ions(vouched))
      all.push_back(ion.accepted() ? "accepted" : joined_by(ion.refusals, "; "));
    return all;
  }

  std::vector<Results> runs{3};
};

TEST_F(OwnLibraryOfRuns, AnEntryHasTheMzOfItsOwnRowsAlone) {
  add(400.2, 190);
  add(400.206, 200);
  add(400.212, 190);
  const auto found = ions();
  ASSERT_EQ(found.size(), 3U);
  for (const int i : {0, 1, 2}) EXPECT_NEAR(found[i].group.mz, 400.2 + 0.006 * i, 1e-9);
  EXPECT_EQ(found[1].group.conformer, 3U);
}

TEST_F(OwnLibraryOfRuns, AnIonThatIsNotGoodInEachOfThreeRunsIsNoEntry) {
  add(300.1, 170, "a");
  add(400.2, 195, "b");
  add(500.3, 220, "c");
  runs[1].rows[0].ion.flags.set(Flag::broad);
  runs[1].rows[0].quality = Quality::check;
  runs[2].rows[1].ion.flags.set(Flag::formed_after_tube);
  EXPECT_THAT(verdicts(), ElementsAre("its quality is check in run2 (broad)",
                                      "it is in only 2 of 3 runs", "accepted"));
  EXPECT_EQ(std::ranges::count_if(ions(), &LibraryIon::is_entry), 1);
}

TEST_F(OwnLibraryOfRuns, RowsOfEarlierReleasesAreJudgedByTheirFlags) {
  add(300.1, 170, "a");
  for (Results& run : runs) run.rows[0].quality.reset();
  EXPECT_THAT(verdicts(), ElementsAre("accepted"));
  runs[0].flags.set(Flag::alert);
  EXPECT_THAT(verdicts(), ElementsAre(HasSubstr("alert")));
}

TEST_F(OwnLibraryOfRuns, NothingIsAcceptedUnlessTheReferenceIonsMeetTheCriteria) {
  add(300.1, 170, "a");
  for (Results& run : runs) run.calibrations[0].calibration.points[0].residual_percent = -0.8;
  EXPECT_THAT(verdicts({"a"}), ElementsAre(HasSubstr("error averages 0.80%")));
  for (Results& run : runs) run.calibrations.clear();
  EXPECT_THAT(verdicts(), ElementsAre("no reference ion was found"));
  add(622.029, 203);
  EXPECT_THAT(verdicts(), ElementsAre("accepted", "accepted"));
}

TEST_F(OwnLibraryOfRuns, OwnReferencesAreJudgedApartFromTheCalibrantsAndMustBeThere) {
  add(300.1, 170, "a");
  for (Results& run : runs) run.calibrations[0].calibration.points.resize(18, {.used = true});
  EXPECT_THAT(build_library(runs, std::vector<Calibrant>{{"a", 300.1, 1, 168.5}}).failures,
              ElementsAre(HasSubstr("averages 0.89%")));
  EXPECT_THAT(build_library(runs, std::vector<Calibrant>{{"b", 400.1, 1, 190}}).failures,
              ElementsAre("no reference ion was found"));
}

TEST_F(OwnLibraryOfRuns, AnIonThatMerelyHasATuneIonsMzDoesNotRefuseTheLibrary) {
  add(300.1, 170, "a");
  add(322.048, 175);
  EXPECT_THAT(verdicts(), ElementsAre("accepted", "accepted"));
}

TEST_F(OwnLibraryOfRuns, OneImpreciseEntryIsRefusedAloneAndTwoRunsAreTooFew) {
  add(300.1, 170, "a");
  add(400.2, 195, "b");
  runs[0].rows[0].ccs.a2 = 175;
  EXPECT_THAT(verdicts(), ElementsAre(HasSubstr("its RSD is 1.68%"), "accepted"));
  runs.erase(runs.begin());
  EXPECT_THAT(verdicts(), testing::Each(HasSubstr("2 of the 3 replicates")));
}

TEST_F(OwnLibraryOfRuns, OfSeveralIonsOfOneNameNoneIsAcceptedUnasked) {
  add(300.1, 170, "a");
  add(300.1, 180, "a");
  EXPECT_THAT(verdicts(), ElementsAre(HasSubstr("180.0 Å² answers to its name"),
                                      HasSubstr("170.0 Å² answers")));
  EXPECT_THAT(verdicts({"a"}), ElementsAre("accepted", "accepted"));
  for (Results& run : runs) run.rows[1].quality = Quality::check;
  EXPECT_EQ(verdicts()[0], "accepted");
  for (Results& run : runs) run.rows[1].ion.intensity *= 2;
  EXPECT_THAT(verdicts(), testing::Contains(HasSubstr("180.0 Å² answers")));
}

TEST_F(OwnLibraryOfRuns, AnIonThatAnswersToTwoNamesIsAcceptedAsNeither) {
  add(300.1, 170, "a");
  add(300.1, 170, "b");
  EXPECT_THAT(verdicts(), ElementsAre("it also answers to b", "it also answers to a"));
}

TEST_F(OwnLibraryOfRuns, ASizeThatIsWrongForTheMassOrTheOtherAdductsIsRefused) {
  add(400.2, 195, "a");
  add(422.18, 200, "a", "[M+Na]+");
  add(438.15, 235, "a", "[M+K]+");
  add(1013.58, 207.7, "b", "[M+Na]+");
  EXPECT_THAT(verdicts(), ElementsAre("accepted", "accepted",
                                      HasSubstr("larger for its mass than its other adducts"),
                                      HasSubstr("30% smaller than a usual ion")));
}

TEST_F(OwnLibraryOfRuns, ASizeThatIsFarFromItsClassIsRefused) {
  std::vector<CurvePoint> sugars;
  for (int i = 0; i < 4; ++i)
    add(600.5 + 50 * i, 262 + 10 * i, concat("lipid ", i), "[M+H]+", "Lipids");
  add(810.5, 235, "dense", "[M+H]+", "lipids");
  EXPECT_THAT(verdicts(), ElementsAre("accepted", "accepted", "accepted", "accepted",
                                      HasSubstr("than its class, lipids")));

  sugars.reserve(12);
  for (int i = 0; i < 12; ++i)
    sugars.push_back({200.0 + 50 * i, 8.5 * std::sqrt(200.0 + 50 * i) + i % 2});
  add(400.15, 190, "loose", "[M+H]+", "sugars");
  EXPECT_EQ(verdicts()[0], "accepted");
  runs[0].trends = {must(best_trend(sugars))};
  runs[0].trends[0].name = "Sugars";
  EXPECT_THAT(verdicts()[0], HasSubstr("larger for its mass than its class"));
  EXPECT_THAT(build_library(runs, tune_mix()).failures, IsEmpty());
}

}  // namespace
}  // namespace driftd::test
