#include "acquisition/summing/well_order.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <string>

namespace driftd::test {
namespace {

/// Each character of `run` is a cycle of 10 s: x has a plug of 3 s, . has none, and , lasts half as
/// long. Returns for each turn the digit of the plug's well, - for an empty well, ? for a plug in
/// doubt and d for a well in doubt.
std::string turns_of(const std::string& run, std::size_t wells, bool whole = true) {
  WellOrder order(wells);
  std::string shown;
  const auto show = [&](const std::vector<WellOrder::Turn>& turns) {
    for (const WellOrder::Turn& turn : turns) {
      const char plug = turn.well ? static_cast<char>('0' + *turn.well % 10) : '?';
      const char none = turn.in_doubt ? 'd' : '-';
      shown += turn.has_plug ? plug : none;
    }
  };
  std::mt19937 jitter(run.size());
  double time_s = 0;
  for (const char cycle : run) {
    const double start_s = time_s + 1.5 + static_cast<double>(jitter() % 2);
    if (cycle == 'x') order.add({start_s, start_s + 3}, 0);
    show(order.take_certain());
    time_s += cycle == ',' ? 5 : 10;
  }
  show(order.take_rest(time_s, whole));
  return shown;
}

TEST(WellOrder, EmptyWellsShiftNoNameWhereverTheyLie) {
  EXPECT_EQ(turns_of("x..xxxx", 7), "0--3456");
  EXPECT_EQ(turns_of("..xxx.x", 7), "--234-6");
  EXPECT_EQ(turns_of("xxx....", 7), "012----");
  EXPECT_EQ(turns_of("x.x.x.x.", 8), "0-2-4-6-");
  EXPECT_EQ(turns_of("x..x.x", 6), "0--3-5");
  EXPECT_EQ(turns_of("...", 3), "---");
}

TEST(WellOrder, NoLayoutOfAPlateGetsAWrongName) {
  constexpr std::size_t wells = 10;
  int in_doubt = 0;
  for (unsigned layout = 1; layout < 1U << wells; ++layout) {
    std::string run;
    std::string right;
    for (unsigned well = 0; well < wells; ++well) {
      const bool filled = (layout >> well & 1U) != 0;
      run += filled ? 'x' : '.';
      right += filled ? static_cast<char>('0' + well) : '-';
    }
    const std::string named = turns_of(run, wells);
    const bool doubted = named.find('?') != std::string::npos;
    EXPECT_TRUE(doubted || named == right) << run << " gave " << named;
    std::string plugs = named;
    std::erase_if(plugs, [](char turn) { return turn == '-' || turn == 'd'; });
    std::erase(right, '-');
    EXPECT_TRUE(std::ranges::equal(plugs, right, [](char a, char b) { return a == '?' || a == b; }))
        << run << " gave " << named;
    in_doubt += doubted && right.size() > wells / 2 ? 1 : 0;
  }
  // Of the 386 layouts that are mostly filled.
  EXPECT_LT(in_doubt, 10);
}

TEST(WellOrder, APauseIsNoEmptyWellWhereTheCountIsRight) {
  EXPECT_EQ(turns_of("xxx.,xxx", 6), "012345");
  EXPECT_EQ(turns_of("xxx..xxx", 6), "012345");
  EXPECT_EQ(turns_of("..xxxx..", 4), "0123");
}

TEST(WellOrder, WhereTheCountIsInDoubtNothingIsNamed) {
  EXPECT_EQ(turns_of(".xxx.", 4), "???dddd");
  EXPECT_EQ(turns_of("xx.,xx.,xx", 7), "01??ddd56");
  EXPECT_EQ(turns_of(".xxxx", 3), "????ddd");
}

TEST(WellOrder, ARunThatStoppedEarlyIsCountedFromItsStart) {
  EXPECT_EQ(turns_of("xxxx.xxx", 10, false), "0123-567--");
}

}  // namespace
}  // namespace driftd::test
