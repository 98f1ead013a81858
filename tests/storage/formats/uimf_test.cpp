#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <set>

#include "storage/formats/open_raw_file.hpp"
#include "storage/formats/uimf/intensities.hpp"
#include "storage/formats/uimf/reader.hpp"
#include "storage/formats/uimf/run.hpp"
#include "storage/formats/uimf/sqlite.hpp"
#include "storage/formats/uimf/writer.hpp"
#include "storage/io/dates.hpp"
#include "tests/storage/formats/same_points.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"
#include "tests/support/harness/properties.hpp"

namespace driftd::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

/// A scan's numbers as an LZF stream of one literal run.
template <class Number>
Counts scan_of(uimf::IntensityType type, const std::vector<Number>& numbers) {
  const auto bytes = std::as_bytes(std::span(numbers));
  std::vector<std::byte> blob{static_cast<std::byte>(bytes.size() - 1)};
  blob.insert(blob.end(), bytes.begin(), bytes.end());
  Counts counts;
  uimf::ScanDecoder(type, 100'000).append(blob, counts);
  return counts;
}

fs::path edited(const Scratch& scratch, const std::string& name, const std::string& sql) {
  fs::path copy = scratch.write("edited.uimf", contents(data(name)));
  sqlite::Database(copy, sqlite::Database::Mode::write).execute(sql);
  return copy;
}

TEST(Uimf, DecodedSumsEqualTheStoredTotalsInEveryRealFile) {
  NEEDS_REAL_DATA();
  for (const auto& file : fs::directory_iterator(data("raw"))) {
    if (file.path().extension() != ".uimf") continue;
    const uimf::Reader reader(file.path());
    auto totals = sqlite::Database(file.path(), sqlite::Database::Mode::read)
                      .prepare("SELECT FrameNum, SUM(TIC) FROM Frame_Scans GROUP BY 1");
    while (totals.step()) {
      EXPECT_EQ(reader.read(static_cast<std::uint32_t>(totals.integer(0))).counts.total(),
                totals.integer(1))
          << file.path();
    }
  }
}

TEST(Uimf, AnyFrameIsReadAsItWasWritten) {
  const Scratch scratch;
  EXPECT_TRUE(holds_for_all(
      [&] {
        const Frame frame = any_frame();
        uimf::Writer writer(scratch / "a.uimf", {}, true);
        writer.write(frame, uimf::parameters_of(frame));
        writer.finish();
        RC_ASSERT(bool(uimf::Reader(scratch / "a.uimf").read(frame.number).counts == frame.counts));
      },
      30));
}

TEST(Uimf, TheThreeIntensityTypesAndTheZeroRunQuirkAreRead) {
  using uimf::IntensityType;
  EXPECT_THAT(scan_of<std::int32_t>(IntensityType::adc, {-5, 7, 0, 9}).bins, ElementsAre(5, 7));
  EXPECT_THAT(scan_of<float>(IntensityType::folded, {-5, 7}).values, ElementsAre(7));
  EXPECT_THAT(scan_of<std::int16_t>(IntensityType::tdc, {-32768, 0, -2, 4}).bins,
              ElementsAre(32770));
}

TEST(Uimf, DatesAreReadInEachSpelling) {
  EXPECT_EQ(format_date(must(parse_instrument_date("12/12/2011 10:50:22 PM"))),
            "2011-12-12 22:50:22");
  EXPECT_EQ(format_date(must(parse_instrument_date("2018-06-08 04:51:54 PM"))),
            "2018-06-08 16:51:54");
}

TEST(Uimf, MissingColumnsAndMillitorrAreUnderstood) {
  NEEDS_REAL_DATA();
  const Scratch scratch;
  const auto path = edited(scratch, "raw/peptides_4bit_encoded.uimf",
                           "ALTER TABLE Frame_Parameters DROP COLUMN a2;"
                           "ALTER TABLE Frame_Parameters RENAME COLUMN Scans TO SCANS;"
                           "UPDATE Frame_Parameters SET PressureBack = 3950");
  EXPECT_EQ(uimf::Reader(path).read(1).conditions.pressure_torr, 3.95);
  EXPECT_EQ(uimf::info_of(uimf::Reader(path)).sequence, four_bits);
}

TEST(Uimf, ASequenceThatLostItsLeadingZerosIsMadeWhole) {
  const Scratch scratch;
  const Frame frame = Instrument(quiet_design(four_bits), 1).acquire({}, {});
  uimf::Parameters parameters = uimf::parameters_of(frame);
  parameters.values[uimf::frame_id::sequence] = "100110101111";
  uimf::Writer writer(scratch / "a.uimf", {}, false);
  writer.write(frame, parameters);
  writer.finish();
  EXPECT_EQ(uimf::info_of(uimf::Reader(scratch / "a.uimf")).sequence, "000100110101111");
}

TEST(Uimf, AFrameWithScansButNoParametersIsNotPassedOver) {
  NEEDS_REAL_DATA();
  const Scratch scratch;
  const auto file = open_raw_file(edited(scratch, "raw/tunemix_pos_stepped.uimf",
                                         "DELETE FROM Frame_Params WHERE FrameNum = 2"));
  file->next();
  EXPECT_THAT(error_of([&] { file->next(); }),
              HasSubstr("frame 2: it has scans but no parameters"));
}

TEST(Uimf, ACorruptScanOrACutFileIsNamed) {
  NEEDS_REAL_DATA();
  const Scratch scratch;
  const auto path = edited(scratch, "raw/serum_lc_decoded.uimf",
                           "UPDATE Frame_Scans SET Intensities = x'ffffff' WHERE ScanNum = 100");
  const uimf::Reader reader(path);
  const std::uint32_t number = reader.frame_numbers().at(2);
  EXPECT_THAT(error_of([&] { return reader.read(number); }),
              AllOf(HasSubstr(concat("frame ", number)), HasSubstr("scan 100")));

  const auto cut = scratch.write(
      "cut.uimf", contents(data("raw/tunemix_pos_stepped.uimf")).substr(0, 5'000'000));
  EXPECT_THAT(error_of([&] {
                for (const auto file = open_raw_file(cut); file->next();) {
                }
              }),
              AllOf(HasSubstr("cut.uimf"), testing::ContainsRegex("frame [0-9]")));
}

fs::path written_uimf(const Scratch& scratch, const std::vector<Frame>& frames,
                      const std::string& sequence, const std::string& sql) {
  uimf::Writer writer(scratch / "a.uimf", uimf::globals_of({.polarity = Polarity::negative}), true);
  for (const Frame& frame : frames) {
    uimf::Parameters parameters = uimf::parameters_of(frame);
    uimf::set_sequence(parameters, sequence, false);
    writer.write(frame, parameters);
  }
  writer.finish();
  sqlite::Database(scratch / "a.uimf", sqlite::Database::Mode::write).execute(sql);
  return scratch / "a.uimf";
}

std::vector<Frame> tune_frames(const std::string& sequence = "") {
  Instrument instrument({.sequence = sequence}, 1);
  std::vector<Frame> frames;
  frames.reserve(3);
  for (int i = 0; i < 3; ++i)
    frames.push_back(instrument.acquire(simulation::tune_mix_sample(), {}));
  return frames;
}

TEST(Uimf, OurOwnValuesLieInOurOwnTableAndAreAlsoReadWhereTheFirstReleasePutThem) {
  const Scratch scratch;
  Frame frame = tune_frames()[0];
  frame.collision_energy_ev = 20;
  frame.conditions.drift_voltage_v = 1450;
  frame.conditions.pressure_torr = 1200;
  frame.axes.mz_polynomial = {0, 1e-5, -3e-8};
  frame.axes.polynomial_to_us = 100;
  auto known =
      sqlite::Database(written_uimf(scratch, {frame}, "", ""), sqlite::Database::Mode::read)
          .prepare(
              "SELECT (SELECT COUNT(*) FROM Frame_Params WHERE ParamID > 52 OR ParamID = 51) + "
              "(SELECT COUNT(*) FROM "
              "Frame_Param_Keys WHERE ParamID > 52 OR ParamID = 51) + (SELECT COUNT(*) FROM "
              "Global_Params WHERE ParamID > 20)");
  known.step();
  EXPECT_EQ(known.integer(0), 0);
  for (const std::string sql :
       {"",
        "INSERT INTO Frame_Params SELECT FrameNum, ParamID, ParamValue FROM Driftd_Params WHERE "
        "FrameNum >= 0;"
        "INSERT INTO Global_Params SELECT ParamID, ParamName, ParamValue, '', '' FROM "
        "Driftd_Params WHERE FrameNum < 0; DROP TABLE Driftd_Params"}) {
    const auto file = open_raw_file(written_uimf(scratch, {frame}, "", sql));
    EXPECT_EQ(file->info().polarity, Polarity::negative);
    const Frame read = must(file->next());
    EXPECT_EQ(read.collision_energy_ev, 20);
    EXPECT_EQ(read.conditions.drift_voltage_v, 1450);
    EXPECT_EQ(read.conditions.pressure_torr, 1200);
    EXPECT_EQ(read.axes.mz_polynomial, frame.axes.mz_polynomial);
  }
}

TEST(Uimf, OurFilesHaveTheLegacyTablesAndColumnsOfPnnlsOwn) {
  NEEDS_REAL_DATA();
  const Scratch scratch;
  Frame frame = uimf::Reader(data("raw/tunemix_pos_single.uimf")).read(1);
  frame.accumulations = 7;
  const auto path = written_uimf(scratch, {frame}, "", "DROP TABLE Frame_Params");
  const auto columns = [](const fs::path& file, const std::string& table) {
    const sqlite::Database database(file, sqlite::Database::Mode::read_unlocked);
    const auto query = database.prepare("SELECT * FROM " + table);
    std::set<std::string> names;
    for (int i = 0; i < query.columns(); ++i) names.insert(lower_case(query.name(i)));
    return names;
  };
  for (const char* table : {"Global_Parameters", "Frame_Parameters"})
    EXPECT_EQ(columns(path, table), columns(data("raw/slim_sparse.uimf"), table));
  EXPECT_EQ(uimf::Reader(path).globals().number(11), 7);
  sqlite::Database(path, sqlite::Database::Mode::write).execute("DROP TABLE Global_Params");
  const Frame again = uimf::Reader(path).read(1);
  EXPECT_TRUE(again.counts == frame.counts);
  EXPECT_EQ(again.accumulations, 7U);
  EXPECT_DOUBLE_EQ(again.axes.mz_slope, frame.axes.mz_slope);
}

TEST(Uimf, ScansThatVaryOrAreExceededAndAPointAtBinBinsCostNothing) {
  const Scratch scratch;
  const auto frames = tune_frames();
  const std::uint32_t last_bin = frames[1].counts.end_bin() - 1;
  const auto read = frames_in(written_uimf(
      scratch, frames, "",
      concat("UPDATE Frame_Params SET ParamValue = 200 + 50 * FrameNum WHERE ParamID = 7;"
             "UPDATE Global_Params SET ParamValue = ",
             last_bin, " WHERE ParamID = 6")));
  for (std::size_t i = 0; i < 3; ++i) EXPECT_TRUE(read[i].counts.bins == frames[i].counts.bins);
  EXPECT_EQ(analyse({}, read).frames, 3U);
}

TEST(Uimf, NorDoTheyInAMultiplexedFile) {
  const Scratch scratch;
  for (const std::string sql : {"UPDATE Frame_Params SET ParamValue = 359 WHERE ParamID = 7",
                                "UPDATE Frame_Scans SET ScanNum = 360 WHERE ScanNum = 0"}) {
    const auto process = [&](const std::string& change) {
      return driftctl({"process", written_uimf(scratch, tune_frames(four_bits), four_bits, change)})
          .out;
    };
    EXPECT_EQ(process(sql), process(""));
  }
}

TEST(Uimf, TheRealAlignedFileKeepsEveryFrame) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_run("slim_sparse_aligned");
  EXPECT_EQ(analyse(info, frames).frames, 22U);
}

TEST(Uimf, FramesKeepTheirRetentionTimeOrElseFollowOneAnother) {
  const Scratch scratch;
  const auto starts = [&](const std::string& sql) {
    const auto frames = frames_in(written_uimf(scratch, tune_frames(), "", sql));
    return std::pair(frames[0].start_s,
                     frames[2].start_s - frames[0].start_s - 2 * frames[0].duration_s);
  };
  EXPECT_NEAR(starts("UPDATE Frame_Params SET ParamValue = ParamValue + 5 WHERE ParamID = 1").first,
              300, 1e-6);
  EXPECT_EQ(starts("UPDATE Frame_Params SET ParamValue = ParamValue - 480 WHERE ParamID = 1").first,
            0);
  for (const std::string sql : {"DELETE FROM Frame_Params WHERE ParamID = 1",
                                "UPDATE Frame_Params SET ParamValue = 0 WHERE ParamID = 1"})
    EXPECT_NEAR(starts(sql).second, 0, 1e-9);
}

TEST(Uimf, WhatIsNotAUimfFileIsRefusedByName) {
  const Scratch scratch;
  EXPECT_THAT(error_of([&] { open_raw_file(scratch.write("notes.uimf", "hello")); }),
              AllOf(HasSubstr("notes.uimf"), HasSubstr("not a")));
}

TEST(Uimf, AnUnfinishedOutputLeavesNothing) {
  const Scratch scratch;
  { const uimf::Writer writer(scratch / "a.uimf", {}); }
  EXPECT_TRUE(fs::is_empty(scratch / ""));
}

}  // namespace
}  // namespace driftd::test
