#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "protocol/codec/results.hpp"
#include "tests/support/analysis/laboratory.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

/// A tube whose plain calibrant run has come.
struct Cycle : testing::Test {
  Cycle() {
    RunInfo calibrant = info;
    calibrant.sample = {"tune", Role::calibrant};
    laboratory.run(calibrant,
                   {Instrument(quiet_design(), 1).acquire(simulation::tune_mix_sample(), {})});
  }

  static Design short_design(std::uint32_t scans) {
    Design design = quiet_design();
    design.scans = scans;
    return design;
  }

  static std::string rotated(std::string bits, int by) {
    std::ranges::rotate(bits, bits.begin() + by);
    return bits;
  }

  static std::ptrdiff_t good_rows(const Results& results) {
    return std::ranges::count(results.rows, Quality::good, &Row::quality);
  }

  const Results& multiplexed_by(const std::string& bits, double ions = 1500, int frames = 1) {
    for (Species& one : sample) one.ions = ions;
    Instrument instrument(quiet_design(bits), 2);
    std::vector<Frame> acquired;
    acquired.reserve(frames);
    for (int i = 0; i < frames; ++i) acquired.push_back(instrument.acquire(sample, {}));
    return laboratory.run(info, acquired);
  }

  Laboratory laboratory;
  RunInfo info{
      .instrument = "tube", .gas = "N2", .polarity = Polarity::positive, .tube_length_cm = 78.236};
  std::vector<Species> sample{{"", 136.0618, 1, 125.5, 3000},
                              {"", 195.0877, 1, 140.9, 3000},
                              {"", 365.1054, 1, 181.0, 3000},
                              {"", 609.2807, 1, 252.0, 3000},
                              {"", 760.5851, 1, 285.0, 3000}};
};

TEST_F(Cycle, AnIonThatArrivesInTheNextIsUnwrappedAndFlagged) {
  sample.push_back({"", 1449.9806, 1, 420, 3000});
  const Results& results =
      laboratory.run(info, {Instrument(short_design(270), 2).acquire(sample, {})});
  const Row slow = row_near(results, 1449.9806);
  EXPECT_LT(slow.ion.arrival_ms, 15);
  EXPECT_NEAR(ccs_of(slow), 420, 2);
  EXPECT_TRUE(results.flags_of(slow).has(Flag::wrapped));
  EXPECT_EQ(slow.quality, Quality::check);
  EXPECT_EQ(row_near(results, 609.2807).quality, Quality::good);
  EXPECT_EQ(from_wire(to_wire(results)).rows, results.rows);
}

TEST_F(Cycle, ACcsThatNoIonOfItsMassHasIsNotGiven) {
  sample.push_back({"", 400.2, 1, 50, 3000});
  const Row row =
      row_near(laboratory.run(info, {Instrument(quiet_design(), 2).acquire(sample, {})}), 400.2);
  EXPECT_FALSE(row.ccs.a2);
  EXPECT_THAT(row.ccs.reason, HasSubstr("too early for its mass"));
}

TEST_F(Cycle, WhereverTheFrameEndsACcsIsRightOrFlaggedOrAbsent) {
  const Species last = sample.back();
  const auto top = static_cast<std::uint32_t>(Instrument(quiet_design(), 0).arrival_ms(last, {}) /
                                              quiet_design().scan_period_ms);
  int cut = 0;
  for (std::uint32_t scans = top - 8; scans < top + 10; ++scans) {
    const Results& results =
        laboratory.run(info, {Instrument(short_design(scans), scans).acquire(sample, {})});
    for (const Row& row : rows_near(results, last.mz)) {
      const Flags flags = results.flags_of(row);
      cut += flags.has(Flag::arrival_cut_off) ? 1 : 0;
      if (!row.ccs.a2) continue;
      EXPECT_NEAR(*row.ccs.a2 / last.ccs_a2, 1, row.quality == Quality::good ? 0.001 : 0.004)
          << scans;
    }
  }
  EXPECT_GE(cut, 6);
}

TEST_F(Cycle, ASteppedRunFollowsIonsIntoTheNextAndBlamesNoGauge) {
  sample.push_back({"", 1100.75, 1, 350, 3000});
  sample.push_back({"", 1449.9806, 1, 420, 3000});
  for (const std::uint32_t scans : {360, 300, 270}) {
    Instrument instrument(short_design(scans), 2);
    std::vector<Frame> frames;
    for (const double field : {18.5, 17.0, 15.5, 14.0, 12.5, 11.0})
      frames.push_back(instrument.acquire(sample, {.field_v_per_cm = field}));
    const Results results = analyse(info, frames);
    EXPECT_FALSE(results.flags.has(Flag::conditions_implausible)) << scans;
    for (const Species& truth : sample) {
      const std::vector<Row> rows = rows_near(results, truth.mz);
      ASSERT_EQ(rows.size(), 1U) << truth.mz << " in " << scans;
      EXPECT_NEAR(ccs_of(rows[0]) / truth.ccs_a2, 1, 0.005) << truth.mz << " in " << scans;
    }
    EXPECT_TRUE(results.flags_of(row_near(results, 1449.9806)).has(Flag::wrapped)) << scans;
    EXPECT_FALSE(results.flags_of(row_near(results, 195.0877)).has(Flag::wrapped)) << scans;
  }
}

TEST_F(Cycle, AGuessedPhaseGivesGoodRowsOnlyIfItIsRight) {
  // Five ions could as well be all a little large.
  EXPECT_TRUE(multiplexed_by(four_bits).flags.has(Flag::phase_assumed));
  for (int i = 0; i < 15; ++i) {
    const double mz = std::floor(62 * std::pow(1.22, i)) * 1.0006;
    sample.push_back({"", mz, 1, 14.3 * std::pow(mz, 0.4386)});
  }
  EXPECT_FALSE(multiplexed_by(four_bits).flags.has(Flag::phase_assumed));
  EXPECT_GE(good_rows(laboratory.results.back()), 10);
  for (int by = 1; by < 15; ++by) {
    const Results& results = multiplexed_by(rotated(four_bits, by));
    EXPECT_EQ(good_rows(results), 0) << by;
    EXPECT_TRUE(results.flags.has(Flag::phase_assumed)) << by;
    EXPECT_THAT(results.reason, HasSubstr("fit its rotation " + rotated(four_bits, by))) << by;
  }
}

TEST_F(Cycle, OneIonCannotFixThePhaseUnlessItsTargetStatesACcs) {
  sample = {sample[3]};
  info.sequence = four_bits;
  EXPECT_EQ(good_rows(multiplexed_by(four_bits)), 1);
  info.phase_assumed = true;
  EXPECT_THAT(multiplexed_by(four_bits).warnings, Contains(HasSubstr("at which element")));
  EXPECT_EQ(good_rows(laboratory.results.back()), 0);
  info.targets = {{.name = "reserpine", .formula = "C33H40N2O9", .ccs_a2 = 252}};
  sample.push_back({"", 195.0877, 1, 140.9});
  EXPECT_FALSE(multiplexed_by(four_bits).flags.has(Flag::phase_assumed));
}

TEST_F(Cycle, ACalibrantRunOfAGuessedPhaseServesOnlyRunsThatShareIt) {
  const std::string truth = rotated(four_bits, 14);
  info.instrument = "another";
  RunInfo calibrant = info;
  calibrant.sample = {"tune", Role::calibrant};
  laboratory.run(calibrant,
                 {Instrument(quiet_design(truth), 1).acquire(simulation::tune_mix_sample(), {})});
  EXPECT_EQ(good_rows(multiplexed_by(truth)), 5);
  EXPECT_THAT(wrong_and_unflagged(laboratory.results.back(), sample), IsEmpty());
  EXPECT_THAT(multiplexed_by("").reason, HasSubstr("was assumed"));
}

TEST_F(Cycle, WeakMultiplexedIonsThatNoFrameShowsAreNotTakenForConformers) {
  const Results& results = multiplexed_by(rotated(four_bits, 3), 8, 30);
  EXPECT_EQ(good_rows(results), 0);
  EXPECT_TRUE(results.flags.has(Flag::undecoded));
  EXPECT_THAT(results.reason, HasSubstr("a sequence of 15 elements"));
}

}  // namespace
}  // namespace driftd::test
