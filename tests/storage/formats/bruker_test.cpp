#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "storage/formats/awaited_run.hpp"
#include "storage/formats/mzml/binary_array.hpp"
#include "storage/io/dates.hpp"
#include "storage/io/xml.hpp"
#include "tests/storage/formats/same_points.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/bruker_folder.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

struct Bruker : testing::Test {
  [[nodiscard]] fs::path written(const std::string& sql = "", int codec = 2) const {
    return write_bruker(scratch / "run.d", {counts, counts}, codec, sql);
  }
  [[nodiscard]] std::string refusal(const std::string& sql) const {
    return error_of([&] { frames_in(written(sql)); });
  }
  Scratch scratch;
  Counts counts = counts_from_cells(
      1000, {{0, 0, 9}, {40, 5, 1}, {40, 6, 300}, {40, 250'000, 70'000}, {999, 399'999, 4}});
};

TEST_F(Bruker, BothCodecsGiveThePointsAtTheMzAndMobilityOfTheFormulas) {
  for (const int codec : {1, 2}) {
    const Frame frame = frames_in(written("", codec)).at(1);
    ASSERT_EQ(frame.counts.starts, counts.starts);
    EXPECT_EQ(frame.counts.values, counts.values);
    for (std::size_t i = 0; i < counts.points(); ++i) {
      const double m = frame.axes.mz_at(frame.counts.bins[i]) - 0.05;
      const double w = 1 + 30 * (25 - 25.5) / 1e6;
      EXPECT_NEAR(320.07 + std::sqrt(1e12 * m / (158000 * w)) + 0.004 * m / w,
                  counts.bins[i] * 0.2 + 25000, 0.002);
    }
    const double volts = 215 + (75 - 215) * (500 - 33 - 1) / 999.0;
    EXPECT_NEAR(must(frame.axes.ramp).inverse_k0_at(50), 1 / (0.02 + 131 / volts), 1e-12);
    EXPECT_DOUBLE_EQ(frame.axes.scan_period_ms, 0.1);
    EXPECT_TRUE(frame.axes.centroids);
  }
}

TEST_F(Bruker, FramesComeWithTheirKindPolarityAndScale) {
  const fs::path path =
      written("UPDATE Frames SET MsMsType = 8, Polarity = '-', AccumulationTime = 25 WHERE Id = 2");
  const auto frames = frames_in(path / "analysis.tdf");
  EXPECT_EQ(frames.at(0).kind, FrameKind::precursor);
  EXPECT_EQ(frames.at(1).kind, FrameKind::fragment);
  EXPECT_EQ(frames.at(1).polarity, Polarity::negative);
  EXPECT_EQ(frames.at(1).counts.total(), 4 * counts.total());
  const RunInfo info = open_raw_file(path / "")->info();
  EXPECT_EQ(info.sample.name, "run");
  EXPECT_EQ(info.instrument, "timsTOF 7");
  EXPECT_EQ(format_date(must(info.started_unix_s)), "2024-03-05 18:00:00");
}

TEST_F(Bruker, AnEmptyFrameNeedsNoBlockAndAShortenedOneEndsEarly) {
  const auto frames =
      frames_in(written("UPDATE Frames SET NumPeaks = 0, TimsId = 1e9 WHERE Id = 1;"
                        "UPDATE Frames SET NumScans = 100 WHERE Id = 2"));
  EXPECT_EQ(frames.at(0).counts.points(), 0U);
  EXPECT_EQ(frames.at(0).counts.scans(), 1000U);
  EXPECT_EQ(frames.at(1).counts.points(), 4U);
}

TEST_F(Bruker, WhatIsWrongIsNamedWithItsFileAndFrame) {
  EXPECT_THAT(refusal("DROP TABLE TimsCalibration"),
              AllOf(HasSubstr("run.d"), HasSubstr("no table TimsCalibration")));
  EXPECT_THAT(refusal("UPDATE Frames SET MzCalibration = 3 WHERE Id = 2"),
              HasSubstr("frame 2: it names MzCalibration '3'"));
  EXPECT_THAT(refusal("UPDATE MzCalibration SET ModelType = 3"), HasSubstr("does not know"));
  EXPECT_THAT(refusal("UPDATE MzCalibration SET C1 = NULL"),
              HasSubstr("C1 in table MzCalibration"));
  EXPECT_THAT(refusal("UPDATE TimsCalibration SET C3 = C2"), HasSubstr("one 1/K0"));
  EXPECT_THAT(refusal("UPDATE Frames SET NumPeaks = 6"), HasSubstr("does not agree"));
  EXPECT_THAT(refusal("UPDATE Frames SET NumPeaks = 4e9"), HasSubstr("over the limit"));
  EXPECT_THAT(refusal("UPDATE Frames SET NumScans = 1e6"), HasSubstr("over the limit"));
  EXPECT_THAT(refusal("UPDATE Frames SET TimsId = 1e6 WHERE Id = 2"),
              HasSubstr("frame 2: analysis.tdf_bin is cut short"));
  EXPECT_THAT(refusal("DELETE FROM Frames"), HasSubstr("no frames"));
  fs::remove(written() / "analysis.tdf_bin");
  EXPECT_THAT(error_of([&] { open_raw_file(scratch / "run.d"); }), HasSubstr("analysis.tdf_bin"));
}

TEST_F(Bruker, ARunThatWasNotClosedIsReadAsFarAsItGoes) {
  const auto file =
      open_raw_file(written("UPDATE GlobalMetadata SET Value = '0' WHERE Key = 'ClosedProperly';"
                            "UPDATE Frames SET TimsId = 1e6 WHERE Id = 2"));
  EXPECT_TRUE(file->next());
  EXPECT_FALSE(file->next());
  EXPECT_THAT(file->shortfall(), HasSubstr("from frame 2 on"));
}

TEST_F(Bruker, ARunIsAwaitedUntilItIsClosedOrHasGoneQuiet) {
  const fs::path path =
      written("UPDATE GlobalMetadata SET Value = '0' WHERE Key = 'ClosedProperly'");
  const auto run = await_run(path, 60, 0);
  for (const double now_s : {0, 10, 59}) run->look(now_s);
  EXPECT_FALSE(run->info());
  int frames = 0;
  for (run->look(61); run->take(); run->look(61)) ++frames;
  EXPECT_EQ(frames, 2);
  EXPECT_THAT(run->shortfall(), HasSubstr("not closed"));
  const auto closed = await_run(written(), 60, 0);
  for (const double now_s : {0, 3}) closed->look(now_s);
  EXPECT_TRUE(closed->take());
}

/// 1/K0, m/z and intensity.
using VendorPoint = std::tuple<double, double, double>;

/// The points of each frame of an mzML file as they are written, without the product's grids.
std::map<std::uint32_t, std::vector<VendorPoint>> vendor_points(const fs::path& path) {
  std::map<std::uint32_t, std::vector<VendorPoint>> points;
  std::uint32_t frame = 0;
  std::map<std::string, std::vector<double>> arrays;
  mzml::BinaryArray array;
  std::string kind;
  double of_scan = 0;
  const auto start = [&](const XmlReader::Element& element) {
    const std::string accession(element["accession"]);
    if (const std::string id(element["id"]); element.name() == "spectrum")
      frame = std::stoul(id.substr(id.find("frame=") + 6));
    if (element.name() == "binaryDataArray") array = {};
    if (accession == "MS:1002815") of_scan = must(element.number("value"));
    if (element["name"].ends_with(" array")) kind = accession;
    array.apply(accession);
  };
  const auto end = [&](std::string_view name, std::string_view text) {
    if (name == "binary") {
      array.base64 = text;
      arrays[kind] = array.values();
    }
    if (name != "spectrum") return;
    const auto& mobilities = arrays["MS:1003006"];
    for (std::size_t i = 0; i < arrays["MS:1000514"].size(); ++i)
      points[frame].emplace_back(mobilities.empty() ? of_scan : mobilities[i],
                                 arrays["MS:1000514"][i], arrays["MS:1000515"][i]);
    arrays.clear();
  };
  XmlReader(path, start, end).read_all();
  return points;
}

/// The vendor labels the points of scan s with the 1/K0 of scan s + `shift`.
void expect_the_vendors_points(const std::string& run, const std::string& converted, double shift) {
  const std::vector<Frame> frames = frames_in(data(run));
  for (auto& [number, theirs] : vendor_points(data(converted))) {
    const Frame& frame = frames.at(number - 1);
    const Counts& counts = frame.counts;
    std::ranges::sort(theirs, {},
                      [](const auto& one) { return std::pair(-get<0>(one), get<1>(one)); });
    auto next = theirs.begin();
    for (std::uint32_t scan = 0; scan < counts.scans() && next != theirs.end(); ++scan) {
      const double own =
          must(frame.axes.ramp).inverse_k0_at((scan + shift) * frame.axes.scan_period_ms);
      // It leaves out the scans in which the quadrupole moves between two windows.
      if (frame.kind == FrameKind::fragment && own > get<0>(*next) + 1e-4) continue;
      for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
        ASSERT_NE(next, theirs.end());
        const auto [inverse_k0, mz, intensity] = *next++;
        ASSERT_NEAR(own, inverse_k0, 1e-6) << run;
        ASSERT_NEAR(frame.axes.mz_at(counts.bins[i]) / mz, 1, 1e-7) << run << mz;
        ASSERT_EQ(counts.values[i], intensity) << run;
      }
    }
    EXPECT_EQ(next, theirs.end()) << run;
    EXPECT_GT(theirs.size(), 0.99 * counts.points()) << run;
  }
}

TEST(RealBruker, EveryPointIsTheVendorLibrarys) {
  NEEDS_REAL_DATA();
  expect_the_vendors_points("bruker/peptides_dia.d", "bruker/peptides_dia.mzML", 0);
  expect_the_vendors_points("bruker/hela_lzf.d", "bruker/hela_lzf.mzML.gz", 1);
  expect_the_vendors_points("bruker/mrm_lzf.d", "bruker/mrm_lzf.mzML.gz", 1);
}

TEST(RealBruker, ItsMzmlHasTheSameScans) {
  NEEDS_REAL_DATA();
  const auto own = frames_in(data("bruker/peptides_dia.d"));
  const auto converted = frames_in(data("bruker/peptides_dia.mzML"));
  ASSERT_EQ(converted.size(), own.size());
  const auto filled_scans = [](const Frame& frame) {
    std::vector<double> values;
    for (std::uint32_t scan = 0; scan < frame.counts.scans(); ++scan) {
      if (frame.counts.starts[scan + 1] > frame.counts.starts[scan])
        values.push_back(must(frame.axes.ramp).inverse_k0_at(scan * frame.axes.scan_period_ms));
    }
    return values;
  };
  for (std::size_t i = 0; i < own.size(); ++i) EXPECT_EQ(converted[i].kind, own[i].kind);
  EXPECT_EQ(converted[0].counts.total(), own[0].counts.total());
  EXPECT_THAT(filled_scans(converted[0]),
              testing::Pointwise(testing::DoubleNear(1e-5), filled_scans(own[0])));
}

TEST(RealBruker, NegativeIonsHaveAPositiveMobility) {
  NEEDS_REAL_DATA();
  const auto file = open_raw_file(data("bruker/maldi_negative.d"));
  EXPECT_EQ(file->info().polarity, Polarity::negative);
  const Ramp ramp = must(must(file->next()).axes.ramp);
  EXPECT_NEAR(ramp.start, 1.8, 0.05);
  EXPECT_LT(ramp.slope_per_ms, 0);
  EXPECT_THAT(open_raw_file(data("bruker/formate_dda.d"))->remarks(),
              ElementsAre(HasSubstr("frames 1 to 32")));
}

TEST(RealBruker, ProcessReplayExtractAndExportsAgreeOnATuneIon) {
  NEEDS_REAL_DATA();
  const std::string run = data("bruker/peptides_dia.d");
  const auto tune_ion = [](const Finished& finished) {
    for (const CsvRow& row : csv_rows(finished.out)) {
      if (std::abs(row.number("mz") - 1221.99) < 0.02) return row;
    }
    throw std::runtime_error("no tune ion; " + finished.err);
  };
  const CsvRow row = tune_ion(driftctl({"process", run, "--format", "csv"}));
  EXPECT_NEAR(row.number("inverse_k0"), 1.3826, 0.001);
  EXPECT_EQ(row.at("method") + " " + row.at("gas") + " " + row.at("temperature_c"),
            "mason-schamp N2 31.85");
  Daemon daemon;
  const CsvRow stored = tune_ion(daemon.ctl({"replay", run, "--format", "csv"}));
  for (const char* column : {"inverse_k0", "arrival_ms", "ccs_a2"})
    EXPECT_EQ(stored.at(column), row.at(column));
  for (const std::string& source : {run, std::string("1")}) {
    const auto scans =
        csv_rows(daemon.ctl({"extract", source, "1221.99", "--mobilogram", "--format", "csv"}).out);
    const auto top =
        std::ranges::max(scans, {}, [](const CsvRow& one) { return one.number("intensity"); });
    EXPECT_NEAR(top.number("inverse_k0"), 1.3826, 0.01);
  }
  const Scratch scratch;
  for (const char* name : {"copy.uimf", "copy.mzML"}) {
    ASSERT_EQ(daemon.ctl({"export", "1", scratch / name}).status, 0);
    EXPECT_NEAR(tune_ion(driftctl({"process", scratch / name, "--format", "csv"})).number("ccs_a2"),
                row.number("ccs_a2"), 0.1);
    EXPECT_EQ(must(frames_in(scratch / name).at(0).axes.ramp).calibration,
              must(frames_in(run).at(0).axes.ramp).calibration);
  }
}

}  // namespace
}  // namespace driftd::test
