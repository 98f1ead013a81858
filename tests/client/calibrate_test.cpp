#include <gmock/gmock.h>

#include <cmath>

#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

/// Peak lists of a travelling wave on which each further charge arrives as if 2% larger.
class PeakLists : public testing::Test {
 protected:
  static double size_of(double mz, int charge) { return 7.2 * std::pow(mz * charge, 0.54); }

  static std::string line(double mz, int charge, double size = 1) {
    const double ccs = size * size_of(mz, charge);
    const double y = ccs * mass_charge_factor(mz, charge, 28.0134) * (0.98 + 0.02 * charge);
    return concat(mz, ',', decimals(std::pow(y / 90, 1.85), 5), ',', decimals(ccs, 3), ',', charge,
                  '\n');
  }

  static std::string series(int charge, int count) {
    std::string lines;
    for (int i = 0; i < count; ++i) lines += line(400 + 70 * i, charge);
    return lines;
  }

  std::vector<CsvRow> calibrated(const std::string& calibrants, const std::string& peaks,
                                 const std::string& heading = "mz,arrival_ms,ccs,z\n") {
    finished = driftctl({"calibrate", scratch.write("calibrants.csv", heading + calibrants),
                         scratch.write("peaks.csv", "mz,arrival_ms,ccs,z\n" + peaks),
                         "--calibration", "power", "--format", "csv"});
    EXPECT_EQ(finished.status, 0) << finished.err;
    return csv_rows(finished.out);
  }

  Scratch scratch;
  Finished finished;
};

TEST_F(PeakLists, AnIonOfAnotherChargeOrSizeIsFlaggedAndWidened) {
  const auto rows = calibrated(series(1, 8), line(600, 1) + line(610, 1, 1.12) + line(720, 2));
  EXPECT_EQ(rows.at(0).at("quality"), "good");
  for (const CsvRow& row : {rows.at(1), rows.at(2)}) {
    EXPECT_EQ(row.at("flags"), "unlike_calibrants");
    EXPECT_EQ(row.at("quality"), "check");
    EXPECT_GT(row.number("ccs_sd_a2") / row.number("ccs_a2"), 0.014);
  }
  EXPECT_NEAR(rows[2].number("ccs_a2"), size_of(720, 2), 1.96 * rows[2].number("ccs_sd_a2"));
}

TEST_F(PeakLists, EachChargeWithEnoughCalibrantsHasItsOwnCurve) {
  const auto rows = calibrated(series(1, 6) + series(2, 6) + series(3, 2),
                               line(600, 1) + line(610, 2) + line(620, 3));
  EXPECT_NEAR(rows.at(0).number("ccs_a2") / size_of(600, 1), 1, 2e-4);
  EXPECT_NEAR(rows.at(1).number("ccs_a2") / size_of(610, 2), 1, 2e-4);
  EXPECT_EQ(rows[1].at("quality"), "good");
  EXPECT_THAT(rows.at(2).at("flags"), HasSubstr("unlike_calibrants"));
  EXPECT_THAT(finished.err, HasSubstr("for z = 2"));
  EXPECT_THAT(finished.err, HasSubstr("its charge has too few calibrants"));
}

TEST_F(PeakLists, CalibrantsWithoutChargesGiveNoGoodRow) {
  const auto rows = calibrated(series(1, 8), line(600, 1), "mz,arrival_ms,ccs,other\n");
  EXPECT_EQ(rows.at(0).at("flags"), "calibrant_charge_assumed");
  EXPECT_EQ(rows[0].at("quality"), "check");
  EXPECT_THAT(finished.err, HasSubstr("1 was assumed"));
}

TEST_F(PeakLists, BetaAndTFixServeInPlaceOfCalibrantsInAnyGas) {
  const auto peaks = scratch.write("peaks.csv", "mz,arrival_ms,z\n500,20,2\n");
  for (const char* gas : {"N2", "He"}) {
    finished = driftctl({"calibrate", peaks, "--beta", "0.125", "--t-fix-ms", "-0.5", "--gas", gas,
                         "--format", "csv"});
    EXPECT_NEAR(csv_rows(finished.out).at(0).number("ccs_a2"),
                20.5 / 0.125 / mass_charge_factor(500, 2, gas_named(gas).mass_da), 0.001);
  }
  EXPECT_THAT(driftctl({"calibrate", peaks, "--beta", "0.125"}).err, HasSubstr("give both"));
}

TEST(StatedConstants, GiveARealRunItsCcs) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run("tunemix_pos_single");
  info.sample.role = Role::calibrant;
  const Results own = analyse(info, frames);
  const std::vector<double> line = own.calibrations.at(0).calibration.curve.coefficients;
  const Finished stated =
      driftctl({"process", data("raw/tunemix_pos_single.uimf"), "--beta", decimals(1 / line[1], 8),
                "--t-fix-ms", decimals(-line[0] / line[1], 6), "--format", "csv"});
  const auto rows = csv_rows(stated.out);
  const CsvRow strongest =
      std::ranges::max(rows, {}, [](const CsvRow& row) { return row.number("intensity"); });
  EXPECT_NEAR(strongest.number("ccs_a2"), ccs_of(row_near(own, strongest.number("mz"))), 0.01);
}

}  // namespace
}  // namespace driftd::test
