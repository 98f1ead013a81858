#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "storage/formats/joined_files.hpp"
#include "storage/io/dates.hpp"
#include "tests/storage/formats/same_points.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/agilent_folder.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

struct Agilent : testing::Test {
  Frame tune_frame(double field = 18) {
    return instrument.acquire(simulation::tune_mix_sample(), {field});
  }
  [[nodiscard]] fs::path written(const AgilentFiles& files,
                                 const std::string& name = "run.d") const {
    fs::remove_all(scratch / name);
    return write_agilent(scratch / name, files);
  }
  Scratch scratch;
  Instrument instrument{{.background_ions = 50}, 1};
};

TEST_F(Agilent, FramesComeWithTheirConditionsKindAndPolarity) {
  std::vector frames{tune_frame(15), tune_frame(18), tune_frame(18)};
  frames[1].kind = FrameKind::fragment;
  frames[1].collision_energy_ev = 25;
  frames[2].polarity = Polarity::negative;
  const fs::path path = written(agilent_files(frames));
  const auto read = frames_in(path / "");
  ASSERT_EQ(read.size(), 3U);
  for (std::size_t i = 0; i < 3; ++i) {
    expect_same_points(frames[i], read[i], 1e-6);
    EXPECT_EQ(read[i].counts.scans(), frames[i].counts.scans());
    EXPECT_EQ(read[i].conditions.field_v_per_cm, frames[i].conditions.field_v_per_cm);
    EXPECT_EQ(read[i].conditions.pressure_torr, frames[i].conditions.pressure_torr);
    EXPECT_EQ(read[i].kind, frames[i].kind);
    EXPECT_EQ(read[i].collision_energy_ev, frames[i].collision_energy_ev);
  }
  EXPECT_EQ(read[2].polarity, Polarity::negative);
  const RunInfo info = open_raw_file(path / "")->info();
  EXPECT_EQ(info.sample.name, "run");
  EXPECT_EQ(info.polarity, Polarity::positive);
  EXPECT_EQ(format_date(must(info.started_unix_s)), "2024-03-05 18:00:00");
}

TEST_F(Agilent, AMultiplexedRunIsDecodedByItsOwnSequenceEvenWithAScanTooFew) {
  Frame frame = Instrument(quiet_design(four_bits), 1).acquire(simulation::tune_mix_sample(), {});
  frame.counts.starts.pop_back();
  frame.counts.bins.resize(frame.counts.starts.back());
  frame.counts.values.resize(frame.counts.starts.back());
  const fs::path path =
      written(agilent_files({frame}, "<ImsMuxSequence>" + four_bits + "</ImsMuxSequence>"));
  EXPECT_THAT(driftctl({"process", path, "--calibrants", "tunemix"}).err,
              HasSubstr("leave-one-out error 0.0"));
  EXPECT_THAT(driftctl({"demux", path, scratch / "plain.uimf"}).err, HasSubstr("decoded 1 frame"));
  EXPECT_EQ(open_raw_file(
                written(agilent_files(
                    {frame},
                    "<ImsMuxSequence>4bit</ImsMuxSequence><ImsMuxProcessing>3</ImsMuxProcessing>")))
                ->info()
                .sequence,
            "");
}

TEST_F(Agilent, TheCeilingComesFromTheMethodWhereTheFramesLackIt) {
  const Frame frame = tune_frame();
  const std::string limit =
      concat("<FrameSpecAbundLimit>", 3072 * frame.accumulations, "</FrameSpecAbundLimit>");
  EXPECT_EQ(open_raw_file(written(agilent_files({frame, frame}, limit)))->info().ceiling, 3072U);
  EXPECT_EQ(open_raw_file(written(agilent_files({frame, frame})))->info().ceiling, 0U);
}

TEST_F(Agilent, AnyFileThatIsCutShortOrMissingIsRefusedByName) {
  const AgilentFiles whole = agilent_files({tune_frame(), tune_frame()});
  for (const auto& entry : whole) {
    const std::string& name = entry.first;
    // The last two are a record of each index.
    for (const std::size_t lost : {entry.second.size(), std::size_t{1}, std::size_t{32}}) {
      AgilentFiles files = whole;
      files[name].resize(entry.second.size() - lost);
      if (files[name].empty()) files.erase(name);
      EXPECT_THAT(error_of([&] { frames_in(written(files)); }),
                  AllOf(HasSubstr("run.d"), HasSubstr(name)))
          << lost;
    }
  }
}

TEST_F(Agilent, WhatDoesNotAgreeOrIsNotKnownIsNeverGuessed) {
  const AgilentFiles whole = agilent_files({tune_frame()});
  const auto refusal = [&](const std::string& name, const std::string& from,
                           const std::string& to) {
    AgilentFiles files = whole;
    files[name].replace(files[name].rfind(from), from.size(), to);
    return error_of([&] { frames_in(written(files)); });
  };
  EXPECT_THAT(refusal("MSScan.xsd", "xs:long", "xs:decimal"), HasSubstr("does not know"));
  EXPECT_THAT(refusal("MSScan.xsd", "TIC", "Sum"), HasSubstr("no field TIC"));
  EXPECT_THAT(refusal("DefaultMassCal.xml", "Traditional", "Spline"), HasSubstr("'Spline'"));
  EXPECT_THAT(refusal("Contents.xml", ">2<", ">1<"), HasSubstr("has not ended"));
  const std::string end = whole.at("MSProfile.bin").substr(whole.at("MSProfile.bin").size() - 1);
  EXPECT_THAT(refusal("MSProfile.bin", end, {static_cast<char>(end[0] ^ 1)}),
              AllOf(HasSubstr("drift bin"), HasSubstr("does not agree")));
}

TEST_F(Agilent, AFramesOwnMassCalibrationReplacesTheDefault) {
  std::vector frames{tune_frame(), tune_frame()};
  frames[1].axes.mz_slope *= 1.00002;
  AgilentFiles files = agilent_files(frames);
  const auto read = frames_in(written(files));
  for (std::size_t i = 0; i < 2; ++i) expect_same_points(frames[i], read.at(i), 0.01);
  files["MSMassCal.bin"][72] = 9;
  EXPECT_THAT(error_of([&] { frames_in(written(files)); }),
              HasSubstr("frame 2: its m/z calibration in MSMassCal.bin"));
  files.erase("MSMassCal.bin");
  EXPECT_THAT(open_raw_file(written(files))->remarks(),
              testing::ElementsAre(HasSubstr("is missing")));
}

TEST_F(Agilent, TheReadbacksGiveTheLengthAndTheFieldWithoutItsOvershoot) {
  // Each method has caught the first readback of its field, which in the second is 2 V high.
  std::vector<Frame> frames(30, tune_frame());
  for (std::size_t i = 0; i < frames.size(); ++i) {
    frames[i].start_s = 3.0 * static_cast<double>(i);
    frames[i].conditions.field_v_per_cm = i < 10 ? 1000 / 80.0 : 1202 / 80.0;
  }
  AgilentFiles files = agilent_files(frames);
  files["MSPeriodicActuals.bin"] =
      agilent_readbacks({{0, 1224, 224}, {27, 1426, 224}, {33, 1424, 224}, {66, 1414, 224}}) +
      "cut";
  EXPECT_EQ(open_raw_file(written(files))->info().tube_length_cm, 80);
  const auto read = frames_in(written(files));
  for (const auto& [index, volts] :
       {std::pair{0, 1000}, {9, 1000}, {10, 1200}, {18, 1200}, {29, 1190}})
    EXPECT_NEAR(80 * must(read.at(index).conditions.field_v_per_cm), volts, 1e-6) << index;
}

TEST_F(Agilent, CalibrantsOfTheOtherPolarityShowThatTheFileIsWrong) {
  std::vector<Species> negative;
  for (const Calibrant& one : tune_mix()) {
    if (one.polarity == Polarity::negative && one.mz < 1700)
      negative.push_back({"", one.mz, 1, one.ccs_a2, 2000});
  }
  const fs::path path = written(agilent_files({instrument.acquire(negative, {})}));
  EXPECT_THAT(driftctl({"process", path, "--calibrants", "tunemix"}).err,
              HasSubstr("said to be positive, but it holds the negative calibrants"));
  EXPECT_THAT(driftctl({"process", path, "--calibrants", "tunemix", "--polarity", "negative"}).err,
              HasSubstr("leave-one-out"));
}

TEST_F(Agilent, ItsOwnCalibrationIsUsedOnRequestAndItsMassCalibrationsAreToldOf) {
  AgilentFiles files = agilent_files({tune_frame()});
  EXPECT_THAT(driftctl({"process", written(files), "--ccs-calibration", "own"}).err,
              HasSubstr("holds no CCS calibration"));
  files["OverrideImsCal.xml"] =
      R"(<OverrideImsCalibration><DriftGas mass="28.006">N2</DriftGas><TFix>0.5</TFix><Beta>0.14</Beta></OverrideImsCalibration>)";
  files["MSMassCal.bin"] = "some";
  const fs::path path = written(files);
  const Daemon daemon;
  for (const Finished& done :
       {daemon.ctl({"replay", path, "--ccs-calibration", "own", "--format", "csv"}),
        driftctl({"process", path, "--ccs-calibration", path / "AcqData/OverrideImsCal.xml",
                  "--format", "csv"})}) {
    EXPECT_THAT(done.err, HasSubstr("MSMassCal.bin"));
    const auto rows = csv_rows(done.out);
    const CsvRow& row = *std::ranges::max_element(
        rows, {}, [](const CsvRow& one) { return one.number("intensity"); });
    const double gamma = std::sqrt(row.number("mz") / (row.number("mz") + 28.006));
    EXPECT_NEAR(row.number("ccs_a2"), (row.number("arrival_ms") - 0.5) / (0.14 * gamma), 0.002);
  }
}

TEST_F(Agilent, FilesAreJoinedInTheOrderOfTheirAcquisition) {
  std::vector<fs::path> paths;
  for (const double field : {12.0, 15.0, 18.0})
    paths.insert(paths.begin(),
                 written(agilent_files({tune_frame(field)}), concat("sample_f", field, ".d")));
  const auto joined = join_files(paths);
  EXPECT_THAT(joined->info().sample.name, testing::StartsWith("sample"));
  for (const double field : {12.0, 15.0, 18.0})
    EXPECT_NEAR(must(must(joined->next()).conditions.field_v_per_cm), field, 0.1);
  EXPECT_FALSE(joined->next());
  paths.push_back(written(agilent_files({tune_frame()}, "<ImsGas>He</ImsGas>"), "other.d"));
  EXPECT_THAT(error_of([&] { join_files(paths); }), HasSubstr("differ in their gas"));
}

TEST_F(Agilent, FollowSendsAFolderOnceItsRunHasEndedAndOnlyOnce) {
  const Daemon daemon;
  AgilentFiles files = agilent_files({tune_frame(), tune_frame()});
  write_agilent(scratch / "queue/first.d", files);
  const std::string ended = files["Contents.xml"];
  files["Contents.xml"].replace(ended.find(">2<"), 3, ">1<");
  write_agilent(scratch / "queue/second.d", files);
  const Words command{program("driftctl"), "--state", daemon.state(), "follow",
                      scratch / "queue",   "--once"};
  Process follow(command);
  follow.await_line("first.d as run 1");
  EXPECT_EQ(daemon.control().status().last_run_id(), 1U);
  scratch.write("queue/second.d/AcqData/Contents.xml", ended);
  EXPECT_EQ(follow.wait().status, 0);
  EXPECT_EQ(Process(command).wait().status, 0);
  EXPECT_EQ(daemon.control().status().last_run_id(), 2U);
  EXPECT_EQ(daemon.control().run("second").frames(), 2U);
}

/// The converted files have each scan one later.
void expect_as_converted(const Frame& ours, const Frame& converted) {
  EXPECT_TRUE(ours.counts.values == converted.counts.values &&
              ours.counts.bins == converted.counts.bins);
  EXPECT_TRUE(
      std::ranges::equal(ours.counts.starts, std::span(converted.counts.starts).subspan(1)));
  EXPECT_EQ(ours.conditions.pressure_torr, converted.conditions.pressure_torr);
  EXPECT_NEAR(ours.start_s, converted.start_s, 0.001);
}

TEST(RealAgilent, CountsEqualThoseOfTheConvertedFiles) {
  NEEDS_REAL_DATA();
  expect_as_converted(frames_in(data("agilent/tunemix_pos_single.d")).at(0),
                      real_frame("tunemix_pos_single"));
  EXPECT_EQ(open_raw_file(data("agilent/tunemix_pos_single.d"))->info().ceiling, 3072U);
  for (std::uint32_t field = 1; field <= 7; ++field) {
    const auto file = open_raw_file(data(concat("agilent/tunemix_pos_stepped_", field, ".d")));
    const Frame frame = must(file->next());
    expect_as_converted(frame, real_frame("tunemix_pos_stepped", field));
    // The supply is set in steps of 100 V. The converted files have all but the first 2 V higher.
    EXPECT_EQ(file->info().tube_length_cm, 78.12);
    EXPECT_NEAR(78.12 * must(frame.conditions.field_v_per_cm), 748.1 + 100 * field, 0.1);
  }
}

TEST(RealAgilent, ItAgreesWithTheVendorsOwnLibrary) {
  NEEDS_REAL_DATA();
  const auto ours = frames_in(data("agilent/ImsSynthCCS.d"));
  const auto theirs = frames_in(data("agilent/ImsSynthCCS.mzML"));
  ASSERT_EQ(ours.size(), theirs.size());
  for (std::size_t i = 0; i < ours.size(); ++i) {
    expect_same_points(ours[i], theirs[i], 0.1);
    EXPECT_NEAR(ours[i].axes.scan_period_ms, theirs[i].axes.scan_period_ms, 1e-9);
    EXPECT_NEAR(ours[i].start_s, theirs[i].start_s, 1e-6);
  }
  const auto all_ions = frames_in(data("agilent/ImsSynthAllIons.d"));
  EXPECT_EQ(std::ranges::count(all_ions, FrameKind::fragment, &Frame::kind), 48);
  EXPECT_NEAR(must(all_ions[1].collision_energy_ev), 23.1, 0.1);
}

TEST(RealAgilent, ThePolynomialIsSubtractedAndHeldOutsideItsLimits) {
  NEEDS_REAL_DATA();
  const Axes axes = frames_in(data("agilent/tunemix_pos_single.d")).at(0).axes;
  for (const double ns : {25000.0, 72000.0, 119000.0}) {
    const double t = std::clamp(ns, 32292.6653715285, 113333.596932264);
    const double expected =
        std::pow(0.000347302238671504 * (ns - 1003.63892728303), 2) -
        (6.54281329375933E-37 * std::pow(t, 7) - 1.41664969411044E-41 * std::pow(t, 8) +
         1.60573048495086E-51 * std::pow(t, 10) - 8.41606806709016E-57 * std::pow(t, 11));
    EXPECT_NEAR(axes.mz_at(2 * ns), expected, 1e-9);
    EXPECT_NEAR(axes.bin_at(expected), 2 * ns, 1e-4);
  }
}

TEST(RealAgilent, TheSevenFoldersGiveTheCcsOfTheConvertedRun) {
  NEEDS_REAL_DATA();
  std::vector<fs::path> paths;
  for (const int field : {4, 1, 7, 2, 6, 3, 5})
    paths.push_back(data(concat("agilent/tunemix_pos_stepped_", field, ".d")));
  const auto joined = join_files(paths);
  RunInfo info = joined->info();
  info.tube_length_cm = 78.236;
  std::vector<Frame> frames;
  while (auto frame = joined->next()) frames.push_back(std::move(*frame));
  const Results ours = analyse(info, frames);
  const auto [converted_info, converted_frames] = real_run("tunemix_pos_stepped");
  const Results converted = analyse(converted_info, converted_frames);
  for (const double mz : {118.086, 322.048, 622.029, 922.010, 1221.991, 1521.971})
    EXPECT_NEAR(ccs_of(row_near(ours, mz)) / ccs_of(row_near(converted, mz)), 1, 5e-4) << mz;
}

TEST(RealAgilent, TheTuneMixAndTheTravellingWaveCalibrate) {
  NEEDS_REAL_DATA();
  EXPECT_THAT(
      driftctl({"process", data("agilent/tunemix_pos_single.d"), "--calibrants", "tunemix"}).err,
      HasSubstr("6 calibrants; leave-one-out error 0.3"));
  EXPECT_THAT(
      driftctl({"process", data("agilent/slim_calibrant.d"), "--gas", "He", "--calibration",
                "power", "--calibrants", data("autoccs/slim/Calibrants-CCS_He_2021-06-24.txt")})
          .err,
      HasSubstr("7 calibrants; leave-one-out error 0."));
}

}  // namespace
}  // namespace driftd::test
