#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "acquisition/support/statistics.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/simulated/other_instruments.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::Not;

struct Trap : testing::Test {
  const std::vector<Species> tune{{"", 322.0481, 1, 153.73, 2000},
                                  {"", 622.0290, 1, 202.96, 2000},
                                  {"", 922.0098, 1, 243.64, 2000},
                                  {"", 1221.9906, 1, 282.20, 2000}};
  const std::vector<Species> sample{{"", 609.2807, 1, 252.0, 2000}, {"", 530.7880, 2, 345.0, 2000}};
  RunInfo info{.instrument = "trap", .gas = "N2", .polarity = Polarity::positive};
  RunInfo calibrant = [this] {
    RunInfo own = info;
    own.sample = {"tune", Role::calibrant};
    return own;
  }();
  Laboratory laboratory;
};

TEST_F(Trap, ItsOwnCalibrationGivesCcsByMasonSchampAndSaysSo) {
  const Results results = analyse(info, {trapped_frame(sample)});
  EXPECT_EQ(results.method, "mason-schamp");
  EXPECT_EQ(results.setting.conditions.temperature_c, 31.85);
  for (const Species& truth : sample) {
    const Row row = row_near(results, truth.mz);
    EXPECT_EQ(row.ion.charge, truth.charge);
    EXPECT_NEAR(ccs_of(row), truth.ccs_a2, 0.002 * truth.ccs_a2);
    EXPECT_NEAR(must(row.ion.inverse_k0), usual_ramp().inverse_k0_at(row.ion.arrival_ms), 1e-9);
    EXPECT_EQ(row.ccs.flags, Flags{});
  }
  EXPECT_EQ(from_wire(to_wire(results)).setting, results.setting);
  EXPECT_EQ(from_wire(to_wire(results)).rows[0].ion.inverse_k0, results.rows[0].ion.inverse_k0);
}

TEST_F(Trap, TuneIonsThatAreOffCondemnItAndMendItAsCalibrants) {
  std::vector<Species> both = tune;
  both.push_back(sample[0]);
  const Frame frame = trapped_frame(both, usual_ramp(), 1.02);
  const Results doubted = analyse(info, {frame});
  EXPECT_THAT(doubted.warnings, Contains(HasSubstr("4 tune mix ions are 2.0% off")));
  EXPECT_NE(row_near(doubted, 609.2807).quality, Quality::good);
  info.calibrants = tune_mix();
  const Results mended = analyse(info, {frame});
  EXPECT_EQ(mended.method, "linear");
  EXPECT_NEAR(ccs_of(row_near(mended, 609.2807)), 252.0, 0.5);
  EXPECT_THAT(mended.warnings, Not(Contains(HasSubstr("off their reference"))));
}

TEST_F(Trap, ACalibrantRunServesAnotherRampAndRevisesTheRunsBeforeIt) {
  const Ramp steeper{1.8, -0.024, -0.0005, "first"};
  EXPECT_NEAR(
      ccs_of(row_near(laboratory.run(info, {trapped_frame(sample, steeper, 1.02)}), 609.2807)),
      1.02 * 252.0, 0.5);
  info.started_unix_s = calibrant.started_unix_s = 1e9;
  laboratory.run(info, {trapped_frame(sample, steeper, 1.02)});
  laboratory.run(calibrant, {trapped_frame(tune, usual_ramp(), 1.02)});
  const Results& revised = laboratory.results.at(1);
  EXPECT_EQ(revised.revision, 2U);
  EXPECT_EQ(revised.method, "linear");
  EXPECT_NEAR(ccs_of(row_near(revised, 609.2807)), 252.0, 0.5);
}

TEST_F(Trap, ACalibrantRunServesNeitherATubeNorAnInstrumentThatWasCalibratedSince) {
  laboratory.run(calibrant, {trapped_frame(tune, usual_ramp(), 1.02)});
  Ramp recalibrated = usual_ramp();
  recalibrated.calibration = "second";
  const Results& later = laboratory.run(info, {trapped_frame(sample, recalibrated)});
  EXPECT_EQ(later.method, "mason-schamp");
  EXPECT_NEAR(ccs_of(row_near(later, 609.2807)), 252.0, 0.5);
  EXPECT_THAT(laboratory.run(info, {Instrument(quiet_design(), 1).acquire(sample, {})}).reason,
              HasSubstr("it is for trapped ion mobility"));
}

TEST_F(Trap, WhatMayHaveMovedItsMobilitiesLeavesNoGoodRow) {
  const auto at = [](Frame frame, double torr) {
    frame.conditions.pressure_torr = torr;
    return frame;
  };
  const auto quality = [&](const std::vector<Frame>& frames) {
    return row_near(laboratory.run(info, frames), 609.2807).quality;
  };
  laboratory.run(calibrant, {at(trapped_frame(tune), 2)});
  info.calibrant_runs = {1};
  EXPECT_EQ(quality({at(trapped_frame(sample), 2.002)}), Quality::good);
  EXPECT_EQ(quality({at(trapped_frame(sample), 1.95)}), Quality::check);
  EXPECT_THAT(laboratory.results.back().warnings,
              Contains(HasSubstr("pressure has changed by -2.5%")));
  Ramp other = usual_ramp();
  other.calibration = "";
  EXPECT_EQ(quality({at(trapped_frame(sample, other), 2)}), Quality::check);
  other.calibration = "second";
  EXPECT_EQ(quality({at(trapped_frame(sample), 2), at(trapped_frame(sample, other), 2)}),
            Quality::check);
  EXPECT_THAT(laboratory.results.back().warnings, Contains(HasSubstr("calibration changes")));
}

TEST_F(Trap, ItsOwnCalibrationServesOnlyNitrogen) {
  info.gas = "He";
  EXPECT_THAT(analyse(info, {trapped_frame(sample)}).reason, HasSubstr("is for N2"));
}

TEST(RealTrap, FormateClustersOfFourChargesHaveTheirChargeAndFirstIsotope) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_file("bruker/formate_dda.d");
  for (const auto& some : {frames, std::vector(frames.begin() + 32, frames.end())}) {
    const Results results = analyse(info, some);
    EXPECT_EQ(row_near(results, 1110.788).ion.charge, 4);
    for (const Row& row : results.rows) {
      if (row.quality != Quality::good || row.ion.mz < 900) continue;
      EXPECT_NEAR(std::remainder((row.ion.mz - 22.989221) * row.ion.charge, 67.987424), 0, 0.05)
          << row.ion.mz;
    }
  }
}

TEST_F(Trap, FramesOfAnotherRampAddToTheSamePeaksAndFragmentsToNone) {
  Frame other = trapped_frame(sample, {1.55, -0.018, -0.0004, "first"}, 1, 2);
  Frame fragments = trapped_frame({{"", 397.2122, 1, 200, 2000}});
  fragments.kind = FrameKind::fragment;
  const Results one = analyse(info, {trapped_frame(sample)});
  const Results all = analyse(info, {trapped_frame(sample), fragments, other});
  ASSERT_EQ(rows_near(all, 609.2807).size(), 1U);
  EXPECT_NEAR(row_near(all, 609.2807).ion.intensity / row_near(one, 609.2807).ion.intensity, 2,
              0.2);
  EXPECT_NEAR(ccs_of(row_near(all, 609.2807)), 252.0, 0.5);
  EXPECT_TRUE(rows_near(all, 397.2122).empty());
  EXPECT_FALSE(all.flags.has(Flag::incomplete_run));
}

TEST_F(Trap, IonsBeyondTheFirstRampMarkTheRunIncomplete) {
  const Results results =
      analyse(info, {trapped_frame({sample[1]}, {1.0, -0.008, 0, "first"}), trapped_frame(sample)});
  EXPECT_TRUE(results.flags.has(Flag::incomplete_run));
  EXPECT_THAT(results.warnings, Contains(HasSubstr("beyond the mobilities")));
}

TEST_F(Trap, ConformersAreNumberedBySizeThoughTheLargerComesFirst) {
  const Results results =
      analyse(info, {trapped_frame({{"", 609.2807, 1, 240, 2000}, {"", 609.2807, 1, 256, 1000}})});
  const std::vector<Row> rows = rows_near(results, 609.2807);
  ASSERT_EQ(rows.size(), 2U);
  EXPECT_EQ(rows[0].conformer, 1U);
  EXPECT_GT(rows[0].ion.arrival_ms, rows[1].ion.arrival_ms);
}

TEST_F(Trap, AChromatogramAndItsTargetsGetTheirCcs) {
  info.inlet = Inlet::chromatography;
  info.targets = {{.name = "reserpine", .formula = "C33H40N2O9", .ccs_a2 = 252}};
  std::vector<Record> frames;
  for (int i = 0; i < 40; ++i) {
    Species eluting = sample[0];
    eluting.ions = 3000 * std::exp(-square((i - 20) / 4.0));
    Frame frame = trapped_frame({eluting}, usual_ramp(), 1, i);
    frame.start_s = i;
    frame.duration_s = 1;
    frames.emplace_back(std::move(frame));
  }
  const Row row = row_near(join_chromatograms(analyse_parts(info, frames)).at(0), 609.2807);
  EXPECT_NEAR(must(row.elution).retention_s, 20.5, 1);
  EXPECT_NEAR(ccs_of(row), 252.0, 0.5);
  EXPECT_TRUE(row.target && row.ion.inverse_k0);
}

TEST_F(Trap, ARampThatNoInstrumentHasIsRefused) {
  Frame frame = trapped_frame(sample);
  EXPECT_EQ(std::get<Frame>(from_wire(to_wire(Record(frame)))).axes, frame.axes);
  for (const Ramp& ramp : {Ramp{}, {1.6, 0}, {1.6, -1}, {1.6, -0.01, -0.1}, {NAN, -0.01}}) {
    frame.axes.ramp = ramp;
    EXPECT_THAT(error_of([&] { check_frame(frame); }), HasSubstr("ramp"));
  }
}

}  // namespace
}  // namespace driftd::test
