#include "tests/support/real/autoccs.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

namespace driftd::test {
namespace {

using testing::HasSubstr;

void expect_their_numbers(const fs::path& folder, const Scratch& out, double tolerance) {
  for (const auto& [ours, theirs] : calibrated_ccs_pairs(folder, out))
    ASSERT_NEAR(ours / theirs, 1, tolerance);
}

TEST(Autoccs, SingleFieldNumbersDoNotMoveEvenThroughSavedCurves) {
  NEEDS_REAL_DATA();
  const fs::path folder = data("autoccs/single");
  const Scratch out;
  ASSERT_EQ(autoccs(folder, out, single_field_flags(folder, "batch")).status, 0);
  expect_their_numbers(folder, out, 1e-6);
  const Scratch again;
  Words flags = single_field_flags(folder, "ccs");
  flags.insert(flags.end(), {"--calibration_curves", out / "calibrate_functions.poly.csv"});
  ASSERT_EQ(autoccs(folder, again, flags).status, 0);
  expect_their_numbers(folder, again, 1e-4);
}

TEST(Autoccs, ASampleWithoutItsPressureGetsNoCcsAndSpoilsNoOther) {
  NEEDS_REAL_DATA();
  const Scratch folder;
  for (const auto& file : fs::directory_iterator(data("autoccs/single"))) {
    const std::string name = file.path().filename();
    if (!name.starts_with("Dorr") || !name.ends_with(".txt"))
      fs::create_symlink(file, folder / name);
  }
  const Scratch out;
  const Finished finished = autoccs(folder / "", out, single_field_flags(folder / "", "batch"));
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.err, HasSubstr("no pressure and temperature"));
  EXPECT_EQ(std::distance(fs::directory_iterator(out / ""), {}), 2);
}

TEST(Autoccs, SlimNumbersDoNotMoveAndAWrongCalibrantIsNamed) {
  NEEDS_REAL_DATA();
  const fs::path folder = data("autoccs/slim");
  const Scratch out;
  const Finished finished = autoccs(folder, out, slim_flags(folder));
  expect_their_numbers(folder, out, 5e-5);
  EXPECT_THAT(finished.err, HasSubstr("m/z 298.358 is 22.4% off the curve"));
}

TEST(Autoccs, TheSteppedFieldTableHasTheirColumnsAndTuneMixNumbers) {
  NEEDS_REAL_DATA();
  const fs::path folder = data("autoccs/stepped");
  const Scratch out;
  ASSERT_EQ(autoccs(folder, out, stepped_field_flags(folder)).status, 0);
  const std::string ours = contents(out / "ccs_table.tsv");
  const std::string theirs = contents(folder / "expected_ccs_table.tsv");
  EXPECT_EQ(ours.substr(0, ours.find('\n')), theirs.substr(0, theirs.find_first_of("\r\n")));
  const auto tune_ions = [](const std::string& table) {
    std::vector<double> ccs;
    for (const CsvRow& row : csv_rows(table, '\t')) {
      if (row.at("name").starts_with("TuneMixPos") && row.at("adduct") == "[M+H]")
        ccs.push_back(row.number("ccs"));
    }
    return ccs;
  };
  ASSERT_EQ(tune_ions(theirs).size(), 6U);
  EXPECT_THAT(tune_ions(ours), testing::Pointwise(testing::DoubleNear(0.012), tune_ions(theirs)));
}

TEST(Autoccs, CefFeaturesCalibrateByEachMethod) {
  const Scratch folder;
  folder.write("autoCCS_config.xml", R"(<configuration><parameter name="mz_tolerance">30</parameter>
    <parameter name="suffix_raw"></parameter><parameter name="neutral_mass">28.014</parameter>
    <parameter name="substring_tunemix">tune</parameter></configuration>)");
  std::string cef = "<CEF><CompoundList>";
  std::string calibrants = "m/z\tCCS\tz\n";
  for (const int mz : {200, 400, 600, 800}) {
    cef += concat(R"(<Compound mppid="=1"><Location m="1" rt="0" dt=")",
                  (100 + mz / 4.0) * std::sqrt(mz / (mz + 28.014)) / 8, R"("/><MSPeaks><p x=")", mz,
                  R"(" y="9" z="1"/></MSPeaks></Compound>)");
    calibrants += concat(mz, "\t", 100 + mz / 4, "\t1\n");
  }
  const auto features = folder.write("tune.cef", cef + "</CompoundList></CEF>");
  for (const char* method : {"poly", "power", "linearized_power"}) {
    const Scratch out;
    const Finished finished = autoccs(
        folder / "", out,
        {"--mode", "single", "--single_mode", "batch", "--format", "cef", "--feature_files",
         features, "--calib_method", method, "--calibrant_file",
         folder.write("calibrants.txt", calibrants), "--sample_meta",
         folder.write(
             "samples.csv",
             "RawFileNameNew,IonPolarity,SampleType,AcquiredTime\ntune,POS,AgilentTuneMix,1\n")});
    ASSERT_EQ(finished.status, 0) << finished.err;
    const CsvRow row = csv_rows(contents(out / "tune.csv")).at(1);
    EXPECT_NEAR(row.number("calibrated_ccs"), 200, 0.01) << method;
    EXPECT_EQ(row.at("mppid"), "'=1");
  }
}

}  // namespace
}  // namespace driftd::test
