#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <csignal>

#include "storage/formats/open_raw_file.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"
#include "tests/support/simulated/chromatograms.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

TEST(Export, ARoundTripThroughTheStoreToUimfIsLossless) {
  NEEDS_REAL_DATA();
  const Daemon daemon;
  for (const std::string name : {"peptides_4bit_encoded", "bsa_fragments", "tunemix_pos_single"}) {
    const fs::path copy = daemon.scratch / (name + ".uimf");
    ASSERT_EQ(daemon.ctl({"replay", data("raw/" + name + ".uimf")}).status, 0);
    ASSERT_EQ(daemon.ctl({"export", name, copy}).status, 0);
    const auto [info, frames] = real_run(name);
    const auto file = open_raw_file(copy);
    EXPECT_EQ(file->info().sequence, info.sequence);
    for (const Frame& frame : frames) {
      const Frame back = must(file->next());
      EXPECT_TRUE(back.counts == frame.counts && back.kind == frame.kind &&
                  back.number == frame.number);
      EXPECT_NEAR(back.start_s, frame.start_s, 1e-9);
      EXPECT_DOUBLE_EQ(back.axes.scan_period_ms, frame.axes.scan_period_ms);
      EXPECT_EQ(back.axes.mz_at(90000), frame.axes.mz_at(90000));
      EXPECT_EQ(back.conditions.pressure_torr, frame.conditions.pressure_torr);
    }
    EXPECT_FALSE(file->next());
  }
}

TEST(Export, DecodedFramesAndResultsGoToFilesThatAreNotOverwrittenUnasked) {
  const Daemon daemon;
  daemon.send(small_runs(0));
  for (const std::string name : {"a.mzML", "a.uimf"}) {
    ASSERT_EQ(daemon.ctl({"export", "1", daemon.scratch / name, "--decoded"}).status, 0);
    const auto rows = csv_rows(
        driftctl({"process", daemon.scratch / name, "--calibrants", "tunemix", "--format", "csv"})
            .out);
    ASSERT_EQ(rows.size(), 6U) << name;
    EXPECT_NEAR(rows[2].number("ccs_a2"), 202.96, 0.1);
  }
  const fs::path table = daemon.scratch.write("a.csv", "precious");
  EXPECT_THAT(daemon.ctl({"export", "1", table}).err, HasSubstr("--force"));
  EXPECT_EQ(contents(table), "precious");
  ASSERT_EQ(daemon.ctl({"export", "1", table, "--force"}).status, 0);
  EXPECT_EQ(contents(table), daemon.ctl({"results", "--format", "csv"}).out);
}

TEST(Export, AChromatogramGivesItsTracesSpectraAndAnAlignedTable) {
  const Daemon daemon;
  daemon.send(small_runs(0));
  simulation::Chromatogram truth = simulation::random_chromatogram(12, 70, 5);
  for (auto& one : truth.compounds) one.species.ions = 1500;
  daemon.send(records_of(truth, 1));
  truth.warp_s = 2;
  daemon.send(records_of(truth, 2));
  truth.compounds.resize(3);
  daemon.send(records_of(truth, 3));
  const auto& compound = truth.compounds[0];

  const auto top_of = [&](Words words, const char* axis) {
    words.insert(words.begin(), {"extract", "2", concat(compound.species.mz), "--format", "csv"});
    return std::ranges::max(csv_rows(daemon.ctl(words).out), {},
                            [](const CsvRow& row) { return row.number("intensity"); })
        .number(axis);
  };
  EXPECT_NEAR(top_of({}, "time_s"), compound.retention_s, 1);
  EXPECT_NEAR(
      top_of({"--mobilogram"}, "arrival_ms"),
      Instrument(truth.design, 1).arrival_ms(compound.species, simulation::drifting_tube(30)), 0.3);
  EXPECT_THAT(
      daemon.ctl({"spectra", "2"}).out,
      testing::AllOf(HasSubstr("BEGIN IONS"), HasSubstr("CCS="), HasSubstr("COLLISION_ENERGY=20")));

  const Finished aligned =
      daemon.ctl({"align", "2", "3", "4", "--blank", "4", "--min-runs", "2", "--format", "csv"});
  const auto table = csv_rows(aligned.out);
  ASSERT_EQ(table.size(), 9U) << aligned.out;
  for (const CsvRow& row : table) EXPECT_LT(row.number("rsd_percent"), 0.1);
}

TEST(Export, FramesOfTwoPolaritiesStayApartInEitherFormat) {
  Instrument instrument(quiet_design(), 1);
  std::vector<Record> records{RunInfo{.sample = {"both"}, .polarity = Polarity::positive}};
  for (const Polarity polarity : {Polarity::unknown, Polarity::negative}) {
    const double mz = polarity == Polarity::negative ? 412.97 : 556.28;
    Frame frame = instrument.acquire({{"", mz, 1, 200, 3000}}, {});
    frame.polarity = polarity;
    records.emplace_back(std::move(frame));
  }
  records.emplace_back(RunEnd{2});
  const Daemon daemon;
  daemon.send(records);
  for (const std::string name : {"both.uimf", "both.mzML"}) {
    ASSERT_EQ(daemon.ctl({"export", "1", daemon.scratch / name}).status, 0);
    std::map<std::string, long> ions;
    for (const CsvRow& row :
         csv_rows(driftctl({"process", daemon.scratch / name, "--format", "csv"}).out)) {
      EXPECT_TRUE(ions.emplace(row.at("polarity"), std::lround(row.number("mz"))).second) << name;
    }
    EXPECT_THAT(
        ions, testing::ElementsAre(testing::Pair("negative", 413), testing::Pair("positive", 556)));
  }
}

TEST(Export, AnExtractOfOnePolaritysPartHoldsNoFrameOfTheOther) {
  Instrument instrument(quiet_design(), 1);
  std::vector<Record> records{RunInfo{.sample = {"both"}, .polarity = Polarity::positive}};
  for (int i = 0; i < 5; ++i) {
    Frame frame = instrument.acquire({{"", 556.28, 1, 200, 3000}}, {});
    frame.start_s = i * frame.duration_s;
    if (i % 2 == 1) frame.polarity = Polarity::negative;
    records.emplace_back(std::move(frame));
  }
  records.emplace_back(RunEnd{5});
  const Daemon daemon;
  daemon.send(records);
  const auto frames_of = [&](const std::string& address) {
    return csv_rows(daemon.ctl({"extract", address, "556.28", "--format", "csv"}).out).size();
  };
  EXPECT_EQ(frames_of("1"), 5U);
  EXPECT_EQ(frames_of("1/1"), 3U);
  EXPECT_EQ(frames_of("1/2"), 2U);
}

TEST(Export, TheSparseFragmentFileSaysWhyItHasNoSpectra) {
  NEEDS_REAL_DATA();
  EXPECT_THAT(driftctl({"spectra", data("raw/bsa_fragments.uimf")}).err,
              HasSubstr("there are no spectra: no "));
}

TEST(Library, OneBuiltFromReplicatesIsReadBackComparedAndSearchedByTheDaemon) {
  Daemon daemon;
  std::vector<Record> records = small_runs(1);
  daemon.send(records);
  records.erase(records.begin(), records.begin() + 5);
  std::get<RunInfo>(records[0]).targets[0].name = "enkephalin";
  for (int i = 0; i < 3; ++i) daemon.send(records);
  const std::string own = daemon.scratch / "own.csv";
  ASSERT_EQ(daemon.ctl({"library", "build", "3", "4", "5", "-o", own}).status, 0);
  EXPECT_THAT(contents(own),
              testing::ContainsRegex("enkephalin,,556.27[0-9]*,1,positive,1,229.*,3,yes,N2"));
  EXPECT_THAT(driftctl({"library", "compare", own, own}).err,
              HasSubstr("median difference is 0.00%"));

  ASSERT_EQ(daemon.ctl({"library", "load", own}).status, 0);
  daemon.stop(SIGTERM);
  daemon.start();
  const auto match = [&] {
    return daemon.control().results(concat(daemon.send(records)), 0, true).at(0).rows(0).match();
  };
  EXPECT_EQ(match(), "enkephalin");
  ASSERT_EQ(daemon.ctl({"library", "remove", "own"}).status, 0);
  EXPECT_EQ(match(), "");
  daemon.reload("[analysis]\nlibraries = ['own.csv']\n");
  EXPECT_EQ(match(), "enkephalin");
}

}  // namespace
}  // namespace driftd::test
