#include <gtest/gtest.h>

#include <cmath>

#include "acquisition/chromatography/elution_watch.hpp"
#include "acquisition/chromatography/traces/trace.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/simulated/chromatograms.hpp"

namespace driftd::test {
namespace {

Species traced(double ions, double ccs_a2 = 220) {
  return {"", 500.3, 1, ccs_a2, ions};
}

double always(double /*time_s*/) {
  return 1;
}

/// By retention time and then arrival time, with background first.
std::vector<Row> features_in_order(const TracedRun& run) {
  std::vector<Row> rows = run.results().rows;
  std::ranges::sort(rows, {}, [](const Row& row) {
    return std::pair(std::round(row.elution.value_or(Elution{}).retention_s / 3),
                     row.ion.arrival_ms);
  });
  return rows;
}

TEST(Traces, AnIonThatIsAlwaysThereIsOneRowWithAllItsCountsAndNoTime) {
  const TracedRun run({}, {{traced(100), always}}, 400);
  const auto rows = features_in_order(run);
  ASSERT_EQ(rows.size(), 1U);
  EXPECT_TRUE(rows[0].ion.flags.has(Flag::background));
  EXPECT_FALSE(rows[0].elution);
  EXPECT_NEAR(rows[0].ion.intensity / run.areas[0], 1, 0.04);
}

TEST(Traces, AWindowFollowsABetterViewOfItsPeakButNotTheRidgeBeneathIt) {
  const Signal nothing{SummedFrames{}};
  const auto searched =
      std::make_shared<const SearchedMoment>(SearchedMoment{{}, PeakModel(nothing, {})});
  Trace trace;
  const auto snr_after = [&](double snr, double reach, bool broad) {
    Ion ion{.mz = 500.3, .snr = snr};
    ion.flags.set(Flag::broad, broad);
    trace.note({ion, searched}, {.reach = reach});
    return trace.ion().snr;
  };
  EXPECT_EQ(snr_after(10, 4, false), 10);
  EXPECT_EQ(snr_after(100, 25, true), 10);
  EXPECT_EQ(snr_after(20, 6, true), 20);
  // As where it is the run's only peak, and widens with its height.
  EXPECT_EQ(snr_after(100, 14, false), 100);
}

TEST(Traces, BackgroundThatWandersWithTheGradientHasNoPeaks) {
  for (const double phase : {0, 2, 4}) {
    const auto rows = features_in_order(TracedRun(
        {}, {{traced(2000), [&](double time_s) { return 3 + std::sin(time_s / 40 + phase); }}},
        300));
    ASSERT_EQ(rows.size(), 1U) << phase;
    EXPECT_FALSE(rows[0].elution);
  }
}

TEST(Traces, APeakOnBackgroundHasThatBaselineTakenOff) {
  const TracedRun run({}, {{traced(500), always}, {traced(1500), gaussian_peak(100, 6)}}, 200);
  const auto rows = features_in_order(run);
  ASSERT_EQ(rows.size(), 2U);
  EXPECT_NEAR(rows[0].ion.intensity / run.areas[0], 1, 0.05);
  EXPECT_NEAR(rows[1].ion.intensity / run.areas[1], 1, 0.08);
  EXPECT_NEAR(must(rows[1].elution).retention_s, 100, 0.5);
}

TEST(Traces, APeakSoonAfterBackgroundSetsInStandsOnThat) {
  const TracedRun run({},
                      {{traced(200), [](double time_s) { return time_s > 100 ? 1.0 : 0.0; }},
                       {traced(1000), gaussian_peak(130, 6)}},
                      300);
  const auto rows = features_in_order(run);
  ASSERT_EQ(rows.size(), 2U);
  for (const int i : {0, 1}) EXPECT_NEAR(rows[i].ion.intensity / run.areas[i], 1, 0.08);
}

TEST(Traces, ALongTailLeavesOnePeakWithItsOwnTop) {
  const auto tailing = [](double time_s) {
    return time_s < 40 ? gaussian_peak(40, 5)(time_s) : std::exp((40 - time_s) / 30);
  };
  for (const double frame_s : {0.25, 1.0, 3.0}) {
    TracedRun run({}, {{traced(1000), tailing}}, 260);
    for (Record& record : run.records) {
      if (auto* frame = std::get_if<Frame>(&record)) frame->start_s *= frame->duration_s = frame_s;
    }
    const auto rows = features_in_order(run);
    ASSERT_EQ(rows.size(), 1U) << frame_s;
    EXPECT_NEAR(must(rows[0].elution).retention_s / frame_s, 40, 2.5);
    EXPECT_NEAR(rows[0].ion.intensity / run.areas[0], 1, 0.05);
  }
}

TEST(Traces, AFrameInWhichTheSprayFailedLeavesOnePeak) {
  const auto whole = gaussian_peak(40, 10);
  for (const double failed_s : {35.5, 39.5, 43.5}) {
    const auto rows = features_in_order(TracedRun(
        {}, {{traced(1000), [&](double time_s) { return time_s == failed_s ? 0 : whole(time_s); }}},
        90));
    ASSERT_EQ(rows.size(), 1U) << failed_s;
    EXPECT_NEAR(rows[0].ion.intensity / TracedRun({}, {{traced(1000), whole}}, 90).areas[0], 1,
                0.05);
  }
}

TEST(Traces, SeveralFailedFramesLeaveOnePeakWhereverTheMomentEnds) {
  for (int first = 36; first < 42; ++first) {
    const auto failing = [&](double time_s) {
      return time_s > first && time_s < first + 3 ? 0 : gaussian_peak(40, 14)(time_s);
    };
    const auto rows = features_in_order(TracedRun({}, {{traced(1000), failing}}, 90));
    ASSERT_EQ(rows.size(), 1U) << first;
    EXPECT_NEAR(rows[0].ion.intensity / (1000 * 1.064 * 14 * Design{}.mean_pulse), 1, 0.08)
        << first;
  }
}

TEST(Traces, ASeriesOfPeaksIsNoBackgroundHoweverLongItLasts) {
  for (const auto& [count, fwhm_s, apart_s] :
       {std::tuple(10, 6, 12), {4, 15, 30}, {2, 20, 40}, {2, 30, 75}}) {
    std::vector<Eluting> series;
    series.reserve(10);
    for (int i = 0; i < count; ++i)
      series.push_back({traced(500), gaussian_peak(100 + i * apart_s, fwhm_s)});
    const TracedRun run({}, series, 280);
    const auto rows = features_in_order(run);
    ASSERT_EQ(rows.size(), series.size()) << fwhm_s;
    for (const Row& row : rows) EXPECT_NEAR(row.ion.intensity / run.areas[0], 1, 0.1);
  }
}

TEST(Traces, ABroadPeakSoonAfterTheStartIsNoBaseline) {
  for (const auto& [retention_s, fwhm_s] : {std::pair(20, 15), {15, 15}, {30, 30}, {30, 40}}) {
    const TracedRun run({}, {{traced(500), gaussian_peak(retention_s, fwhm_s)}}, 160);
    const auto rows = features_in_order(run);
    ASSERT_EQ(rows.size(), 1U) << fwhm_s;
    EXPECT_NEAR(must(rows[0].elution).retention_s, retention_s, 1.5);
    EXPECT_NEAR(rows[0].ion.intensity / run.areas[0], 1, 0.05) << fwhm_s;
  }
}

TEST(Traces, ANarrowPeakOnALongTailHasItsOwnArea) {
  const auto tailing = [](double time_s) {
    return std::max(gaussian_peak(40, 6)(time_s),
                    time_s < 40 ? 0 : 0.1 * std::exp((40 - time_s) / 30));
  };
  const TracedRun run({}, {{traced(4000), tailing}, {traced(1000), gaussian_peak(75, 6)}}, 260);
  const auto rows = features_in_order(run);
  ASSERT_EQ(rows.size(), 2U);
  for (const int i : {0, 1}) EXPECT_NEAR(rows[i].ion.intensity / run.areas[i], 1, 0.12);
}

TEST(Traces, JitterOfThirtyPercentLeavesPeaksWhole) {
  std::size_t rows = 0;
  constexpr std::size_t runs = 20;
  for (std::uint64_t seed = 0; seed < runs; ++seed) {
    std::mt19937_64 random(seed);
    const auto jittering = [&](double time_s) {
      return gaussian_peak(40, 12)(time_s) *
             std::max(0.1, std::normal_distribution(1.0, 0.3)(random));
    };
    rows += features_in_order(TracedRun({}, {{traced(2000), jittering}}, 90, seed)).size();
  }
  EXPECT_EQ(rows, runs);
}

TEST(Traces, AClearValleyPartsTwoPeaksOfThreeFramesAWidth) {
  const TracedRun run(
      {}, {{traced(400), gaussian_peak(30, 3)}, {traced(1000), gaussian_peak(35.5, 3)}}, 70);
  const auto rows = features_in_order(run);
  ASSERT_EQ(rows.size(), 2U);
  for (const int i : {0, 1}) EXPECT_NEAR(rows[i].ion.intensity / run.areas[i], 1, 0.1);
}

TEST(Traces, IsomersThatEluteTogetherShareNoCounts) {
  const TracedRun run(
      {}, {{traced(1100), gaussian_peak(30, 6)}, {traced(1400, 220 * 1.015), gaussian_peak(30, 6)}},
      70);
  const auto rows = features_in_order(run);
  ASSERT_EQ(rows.size(), 2U);
  EXPECT_NEAR((rows[0].ion.intensity + rows[1].ion.intensity) / (run.areas[0] + run.areas[1]), 1,
              0.04);
  for (const int i : {0, 1}) EXPECT_NEAR(rows[i].ion.intensity / run.areas[i], 1, 0.15);
}

TEST(Traces, APeakThatClipsKeepsItsArea) {
  const TracedRun run({}, {{traced(8000), gaussian_peak(30, 6)}}, 70, 1, 1023);
  const auto rows = features_in_order(run);
  ASSERT_EQ(rows.size(), 1U);
  EXPECT_TRUE(rows[0].ion.flags.has(Flag::saturated));
  EXPECT_NEAR(rows[0].ion.intensity / run.areas[0], 1, 0.1);
}

TEST(Traces, TheFlankOfANeighbourInMzIsNoPeakOfABackgroundIon) {
  const auto rows = features_in_order(TracedRun(
      {}, {{traced(150), always}, {{"", 500.38, 1, 220, 6000}, gaussian_peak(100, 6)}}, 200));
  ASSERT_EQ(rows.size(), 2U);
  EXPECT_NEAR(rows[1].ion.mz, 500.38, 0.005);
}

TEST(Traces, APeakThatTheRunCutsOffIsNotGood) {
  const auto rows = features_in_order(TracedRun({}, {{traced(1000), gaussian_peak(59, 6)}}, 60));
  ASSERT_EQ(rows.size(), 1U);
  EXPECT_TRUE(rows[0].ion.flags.has(Flag::elution_cut_off));
  EXPECT_EQ(rows[0].quality, Quality::check);
}

TEST(ElutionWatch, ItSeesAPeakBesideStrongerBackgroundAndNotAnUnsteadySpray) {
  const auto things_elute = [](const std::vector<Eluting>& contents) {
    ElutionWatch watch;
    for (const Record& record : TracedRun({}, contents, 60).records) {
      if (const auto* frame = std::get_if<Frame>(&record)) watch.add(*frame);
    }
    return watch.things_elute();
  };
  const Eluting unsteady{traced(3000),
                         [](double time_s) { return time_s < 5 ? 0 : 1 + 0.5 * std::sin(time_s); }};
  EXPECT_FALSE(things_elute({unsteady}));
  EXPECT_TRUE(things_elute({unsteady, {{"", 300.2, 1, 170, 1000}, gaussian_peak(30, 6)}}));
}

}  // namespace
}  // namespace driftd::test
