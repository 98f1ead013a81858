#include "tests/support/real/recutting.hpp"

#include <gtest/gtest.h>

#include "tests/support/analysis/science.hpp"

namespace driftd::test {
namespace {

TEST(Recutting, DealtFramesAddUpToTheOriginalAndShareItsTime) {
  const Frame whole = Instrument(quiet_design(), 1).acquire(simulation::tune_mix_sample(), {});
  const auto hands = dealt({whole}, 7);
  ASSERT_EQ(hands.size(), 7U);
  Counts sum;
  for (const Frame& hand : hands) {
    check_frame(hand);
    EXPECT_NEAR(7 * hand.counts.total() / whole.counts.total(), 1, 0.1);
    sum = sum_of(sum, hand.counts);
  }
  EXPECT_TRUE(sum == whole.counts);
  EXPECT_NEAR(hands.back().start_s + hands.back().duration_s, whole.start_s + whole.duration_s,
              1e-9);
}

TEST(Recutting, AShiftInBinsKeepsEveryMz) {
  const Frame whole = Instrument(quiet_design(), 1).acquire(simulation::tune_mix_sample(), {});
  const Frame moved = shifted(whole, 3, 5);
  check_frame(moved);
  EXPECT_EQ(moved.counts.starts[4], whole.counts.starts[1]);
  EXPECT_NEAR(moved.axes.mz_at(moved.counts.bins.back()),
              whole.axes.mz_at(whole.counts.bins.back()), 1e-9);
}

}  // namespace

}  // namespace driftd::test
