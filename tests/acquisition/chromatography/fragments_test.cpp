#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/simulation/column.hpp"
#include "tests/support/real/crowded.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

struct Infusion {
  std::vector<Species> precursors;
  std::vector<std::vector<Species>> fragments;
  std::vector<Frame> frames;

  explicit Infusion(std::uint64_t seed = 3)
      : precursors(simulation::random_sample(20, 2000, 20000, seed)) {
    std::mt19937_64 random(1);
    std::vector<Species> broken;
    for (const Species& precursor : precursors) {
      fragments.push_back(simulation::random_fragments(precursor, 8, random));
      std::ranges::copy(fragments.back(), std::back_inserter(broken));
    }
    Instrument instrument(sharp_design(), 1);
    frames = {instrument.acquire(precursors, {}), instrument.acquire(broken, {})};
    frames[1].kind = FrameKind::fragment;
    frames[1].collision_energy_ev = 25;
  }

  [[nodiscard]] bool gave(std::size_t precursor, double mz) const {
    return std::ranges::any_of(
        fragments[precursor], [&](const Species& one) { return std::abs(one.mz / mz - 1) < 3e-5; });
  }
};

// Two precursors that arrive together swap several fragments at once, so one sample says little.
TEST(Fragments, AnInfusionsAreAssignedByDriftAloneWithScoresThatHold) {
  constexpr int samples = 8;
  Tally sure;
  Tally all;
  double expected = 0;
  for (int seed = 1; seed <= samples; ++seed) {
    const Infusion infusion(seed);
    const Results results = analyse({}, infusion.frames);
    for (std::size_t i = 0; i < infusion.precursors.size(); ++i) {
      const Row row = row_near(results, infusion.precursors[i].mz);
      for (const FragmentSpectrum& spectrum : row.spectra) {
        EXPECT_EQ(spectrum.collision_energy_ev, 25);
        ASSERT_EQ(spectrum.score.size(), spectrum.mz.size());
        for (std::size_t k = 0; k < spectrum.mz.size(); ++k) {
          all.add(infusion.gave(i, spectrum.mz[k]));
          expected += spectrum.score[k];
          if (spectrum.score[k] > 0.9) sure.add(infusion.gave(i, spectrum.mz[k]));
        }
      }
    }
  }
  EXPECT_GE(all.yes, 0.9 * samples * 20 * 8);
  EXPECT_GE(sure.share(), 0.96);
  EXPECT_NEAR(expected / all.yes, 1, 0.1);
}

TEST(Fragments, EachInjectionHasItsOwn) {
  const Infusion infusion;
  std::vector<Record> records;
  for (const double start_s : {0, 20}) {
    records.emplace_back(InjectionMark{start_s, Sample{concat("at ", start_s)}});
    for (Frame frame : infusion.frames) {
      frame.start_s += start_s;
      if (start_s == 0 || frame.kind == FrameKind::precursor) records.emplace_back(frame);
    }
  }
  const auto parts = analyse_parts({.inlet = Inlet::injections}, records);
  ASSERT_EQ(parts.size(), 2);
  EXPECT_FALSE(row_near(parts[0], infusion.precursors[0].mz).spectra.empty());
  EXPECT_TRUE(row_near(parts[1], infusion.precursors[0].mz).spectra.empty());
}

}  // namespace
}  // namespace driftd::test
