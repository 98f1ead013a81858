#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "storage/formats/open_raw_file.hpp"
#include "storage/formats/uimf/intensities.hpp"
#include "storage/formats/uimf/reader.hpp"
#include "storage/formats/uimf/run.hpp"
#include "storage/formats/uimf/sqlite.hpp"
#include "storage/formats/uimf/writer.hpp"
#include "storage/io/dates.hpp"
#include "tests/support/files.hpp"
#include "tests/support/properties.hpp"
#include "tests/support/science.hpp"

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
