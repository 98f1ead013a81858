#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/calibration/mass/mass_references.hpp"
#include "tests/support/simulated/chromatograms.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr double reserpine_mz = 609.280657;

std::vector<Species> drugs() {
  return {species_of("C8H11N4O2", 1, 140.9, 5000), species_of("C33H41N2O9", 1, 252, 5000),
          species_of("C19H29O2", 1, 174, 5000), species_of("C28H38N5O7", 1, 229, 5000),
          species_of("C42H83NO8P", 1, 285, 5000)};
}

RunInfo seeking_drugs() {
  RunInfo info{.sample = {"drugs"}, .polarity = Polarity::positive, .started_unix_s = 1e9};
  for (const Species& drug : drugs())
    info.targets.push_back({.name = drug.name, .mz = drug.mz, .charge = 1});
  return info;
}

/// A frame whose m/z are too high by `ppm` at m/z 0, and by `tilt` more at 1,000.
Frame off_by(std::vector<Species> sample, double ppm, double tilt = 0) {
  for (Species& species : sample) species.mz *= 1 + (ppm + tilt * species.mz / 1000) / 1e6;
  return Instrument(sharp_design(), 1).acquire(sample, {});
}

std::vector<Species> drugs_in_tune_mix() {
  std::vector<Species> sample = simulation::tune_mix_sample(5000);
  std::ranges::copy(drugs(), std::back_inserter(sample));
  return sample;
}

void expect_true_masses(const Results& results, const std::string& source) {
  EXPECT_EQ(must(results.mass).source, source);
  for (const Species& drug : drugs()) {
    const Row row = row_near(results, drug.mz, 3);
    EXPECT_TRUE(row.found() && row.target && row.raw_mz) << drug.name;
  }
}

Results after_calibrant_run(double calibrant_ppm, double sample_ppm, double later_s) {
  Pipeline pipeline;
  RunInfo info = seeking_drugs();
  pipeline.add(1, RunInfo{.sample = {"mix", Role::calibrant},
                          .polarity = info.polarity,
                          .started_unix_s = must(info.started_unix_s) - later_s});
  pipeline.add(1, off_by(simulation::tune_mix_sample(5000), calibrant_ppm));
  pipeline.add(1, RunEnd{});
  info.calibrant_runs = {1};
  pipeline.add(2, info);
  pipeline.add(2, off_by(drugs(), sample_ppm));
  return pipeline.add(2, RunEnd{}).results.at(0);
}

TEST(MassCorrection, CalibrantsInTheRunCorrectAnErrorThatWouldLoseEveryTarget) {
  RunInfo info = seeking_drugs();
  info.calibrants = tune_mix();
  for (const double tilt : {0.0, 20.0}) {
    const Results results = analyse(info, {off_by(drugs_in_tune_mix(), 45, tilt)});
    expect_true_masses(results, "calibrants");
    const Row row = row_near(results, reserpine_mz);
    EXPECT_NEAR((must(row.raw_mz) / reserpine_mz - 1) * 1e6, 45 + 0.61 * tilt, 2);
    EXPECT_NEAR(ccs_of(row), 252, 0.2);
    EXPECT_NEAR(results.calibrations.at(0).calibration.points.at(0).mass_error_ppm, 46, 4);
  }
}

TEST(MassCorrection, ASoundAxisIsLeftAlone) {
  const Results results = analyse({.calibrants = tune_mix()}, {off_by(drugs_in_tune_mix(), 1)});
  EXPECT_EQ(must(results.mass).source, "");
  EXPECT_FALSE(row_near(results, reserpine_mz).raw_mz);
}

TEST(MassCorrection, RoundedCalibrantMassesAreNoEvidence) {
  std::vector<Calibrant> typed;
  for (const Species& ion : simulation::tune_mix_sample())
    typed.push_back({"", std::round(10 * ion.mz) / 10, 1, ion.ccs_a2});
  EXPECT_FALSE(
      row_near(analyse({.calibrants = typed}, {off_by(drugs_in_tune_mix(), 0)}), 609.2807).raw_mz);
  EXPECT_NEAR(rounding_ppm(195.09), 14.8, 0.1);
  EXPECT_LT(rounding_ppm(922.009798), 0.01);
}

TEST(MassCorrection, LockMassesAreInterpolatedAndAMissingOneIsNamed) {
  RunInfo info = seeking_drugs();
  info.lock_masses = {922.0098, 118.0863, 1000.5};
  const Results results = analyse(info, {off_by(drugs_in_tune_mix(), -60, 30)});
  expect_true_masses(results, "lock masses");
  EXPECT_THAT(results.warnings, Contains(HasSubstr("lock mass 1000.5000 is not used")));
}

TEST(MassCorrection, AChromatogramsFeaturesAreCorrectedWhileItsLockMassIsStillThere) {
  simulation::Chromatogram truth{
      .compounds = {{{"it", 500.3 * (1 + 5e-5), 1, 220, 2000}, 20, 5},
                    {{"lock", 922.0098 * (1 + 5e-5), 1, 243, 900}, 40, 1e4}},
      .duration_s = 80,
      .fragments = false};
  std::vector<Record> records = records_of(truth, 1);
  std::get<RunInfo>(records[0]).lock_masses = {922.0098};
  const std::vector<Results> parts = analyse_records(records);
  ASSERT_GT(parts.size(), 1);
  EXPECT_TRUE(row_near(parts[0], 500.3, 5).raw_mz);
}

TEST(MassCorrection, ACalibrantRunCorrectsTheSamplesAfterIt) {
  expect_true_masses(after_calibrant_run(45, 45, 600), "calibrant run");
}

TEST(MassCorrection, ACalibrantRunThatNoLongerHoldsCorrectsNothing) {
  const Results retuned = after_calibrant_run(45, 0, 600);
  EXPECT_THAT(retuned.warnings, Contains(HasSubstr("not corrected")));
  EXPECT_TRUE(row_near(retuned, reserpine_mz, 3).found());
  EXPECT_FALSE(row_near(after_calibrant_run(20, 20, 1e7), reserpine_mz).raw_mz);
}

TEST(MassWindow, AStrangerIsRefusedWhereTheOtherTargetsShowTheRunToBeBetter) {
  RunInfo info = seeking_drugs();
  info.targets.push_back({.name = "absent", .mz = 465.167412, .charge = 1});
  std::vector<Species> sample = drugs();
  sample.push_back({"stranger", 465.167412 * (1 + 23e-6), 1, 210, 5000});
  const auto absent = [&](double ppm) {
    const Results results = analyse(info, {off_by(sample, ppm)});
    EXPECT_TRUE(row_near(results, reserpine_mz).target);
    return *std::ranges::find_if(
        results.rows, [](const Row& row) { return row.target && row.target->name == "absent"; });
  };
  EXPECT_THAT(absent(0).ccs.reason, HasSubstr("this run's accuracy allows"));
  EXPECT_FALSE(absent(-20).found());
  info.mz_tolerance_ppm = 30;
  EXPECT_TRUE(absent(0).found());
}

}  // namespace
}  // namespace driftd::test
