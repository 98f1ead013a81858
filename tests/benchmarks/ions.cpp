// How far the ions of crowded and of long runs can be trusted.

#include <benchmark/benchmark.h>

#include "tests/benchmarks/figures.hpp"
#include "tests/support/real/crowded.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

void bench_recurrence(const RunInfo& info, const std::vector<Frame>& frames) {
  for (const auto& [one, other] : {std::pair{5U, 6U}, {3U, 2U}}) {
    const Recurrence found = recurrence(info, frames[one - 1], frames[other - 1]);
    at_least(concat("of frame ", one, "'s 300 strongest ions, those in frame ", other),
             100 * found.strongest_300.share(), "%", 96);
    at_least("  of its 1,000 strongest", 100 * found.strongest_1000.share(), "%", 85);
    at_least("  rows of confidence 0.9 or more", found.confident.all, "", 500);
    at_least("    of which recur", 100 * found.confident.share(), "%", 95);
    at_least("  of its 1,000 strongest maxima, those explained", 100 * found.explained.share(), "%",
             95);
  }
  for (const double stretch : {1.0, 0.87, 1.13}) {
    figure(concat("confident patterns with the spacing times ", stretch),
           static_cast<double>(confident_patterns(info, frames[4], stretch)), "");
  }
}

void bench_known_ions(const RunInfo& info, const std::vector<Frame>& frames) {
  const Spiking spiking = spike(info, frames, 72);
  for (std::size_t i = 0; i < spiking.bands.size(); ++i) {
    const Spiking::Band& band = spiking.bands.at(i);
    figure(concat("added ions' rows of confidence from ", Spiking::band_edges.at(i)),
           band.right.all, "");
    figure("  their mean confidence", 100 * band.confidence(), "%");
    figure("  right", 100 * band.right.share(), "%");
    at_most("  the difference", 100 * std::abs(band.right.share() - band.confidence()), "points",
            5);
  }
  for (std::size_t i = 0; i < spiking.recall.size(); ++i) {
    figure(concat("found rightly, with ", Spiking::abundances.at(i), " ions"),
           100 * spiking.recall.at(i).share(), "%");
  }
}

}  // namespace

void bench_ions() {
  const auto run = real_run(crowded_run);
  bench_recurrence(run.first, run.second);
  bench_known_ions(run.first, run.second);
  for (const std::size_t threads : {1, 2}) {
    figure(concat("the crowded run's frames to CCS, with threads: ", threads), seconds_for([&] {
             benchmark::DoNotOptimize(analyse(run.first, run.second, {}, threads));
           }),
           "s");
  }

  auto [info, frames] = real_run("shewanella_lc");
  const auto agreement = [](const Results& results) {
    return 100 - 100 * static_cast<double>(missing_from_peer(results).size()) / peer_ions;
  };
  at_least("DeconTools' ions that we find in the summed digest", agreement(analyse(info, frames)),
           "%", 90);
  info.inlet = Inlet::chromatography;
  at_least("  and in its chromatogram",
           agreement(join_chromatograms(analyse_parts(info, {frames.begin(), frames.end()})).at(0)),
           "%", 90);

  for (const std::string& sequence : {std::string(), four_bits}) {
    simulation::Scenario infusion{.calibrant_every = 0, .frames = 2000};
    infusion.design.sequence = sequence;
    const FalseRows rows = false_rows(infusion);
    figure(concat("false rows after 2,000 ", sequence.empty() ? "plain" : "multiplexed",
                  " frames of 31 ions"),
           rows.all, "");
    at_most("  of confidence 0.9 or more", rows.confident, "", 5);
  }
}

}  // namespace driftd::test
