// How far the CCS of crowded runs, their intervals and their fragments can be trusted.

#include <algorithm>
#include <cmath>

#include "tests/benchmarks/figures.hpp"
#include "tests/support/real/real_ccs.hpp"
#include "tests/support/simulated/relatives.hpp"

namespace driftd::test {
namespace {

void bench_pieces(const Results& crowded) {
  const auto count = [&](const auto& holds) {
    return static_cast<double>(std::ranges::count_if(crowded.rows, holds));
  };
  figure("rows of the crowded run", static_cast<double>(crowded.rows.size()), "");
  figure("  without a flag",
         count([&](const Row& row) { return crowded.flags_of(row) == Flags{}; }), "");
  figure("  broad", count([](const Row& row) { return row.ion.flags.has(Flag::broad); }), "");
  figure("  drifted, without a CCS",
         count([](const Row& row) { return row.drifted() && !row.ccs.a2; }), "");
  figure("  formed after the tube", count([](const Row& row) { return !row.drifted(); }), "");
  figure("    with a parent", count([](const Row& row) { return row.parent_mz.has_value(); }), "");
  figure("    without a CCS", count([](const Row& row) { return !row.drifted() && !row.ccs.a2; }),
         "");
  figure("  grouped into compounds", static_cast<double>(grouped_rows(crowded, 0)), "");
  double decoys = 0;
  for (std::uint64_t decoy = 1; decoy <= 10; ++decoy)
    decoys += static_cast<double>(grouped_rows(crowded, decoy)) / 10;
  figure("    and as decoys", decoys, "");
  for (const auto& [compounds, samples] : {std::pair{12, 100}, {300, 8}}) {
    const PieceTrial trial = try_pieces(compounds, samples);
    at_most(concat("among ", compounds, " simulated compounds, conformers taken for pieces"),
            100 * trial.conformers_taken.share(), "%", 2);
    figure("  pieces flagged", 100 * trial.pieces_flagged.share(), "%");
    figure("  with the right parent", 100 * trial.parents_named.share(), "%");
    at_most("  single peaks split", 100 * trial.singles_split.share(), "%", 2);
  }
}

void bench_tune_mix() {
  auto [info, frames] = real_run("tunemix_pos_stepped");
  frames.push_back(real_run("tunemix_pos_single").second.at(0));
  double worst_ppm = 0;
  for (const Frame& frame : frames) {
    const Results results = analyse(info, {frame});
    for (const Species& ion : simulation::tune_mix_sample())
      worst_ppm =
          std::max(worst_ppm, 1e6 * std::abs(row_near(results, ion.mz).ion.mz / ion.mz - 1));
  }
  at_most("the worst m/z of a real tune ion", worst_ppm, "ppm", 5);
  for (const double kept : {1.0, 0.1, 0.01, 0.003}) {
    for (const double widths : {0.4, 0.6, 0.8, 1.0}) {
      Doubling all;
      std::vector<double> snrs;
      for (const Frame& frame : frames) {
        const Doubling one = doubled(info, frame, strong_tune_ions(), widths, kept);
        all.resolved = {all.resolved.yes + one.resolved.yes, all.resolved.all + one.resolved.all};
        all.noticed = {all.noticed.yes + one.noticed.yes, all.noticed.all + one.noticed.all};
        snrs.push_back(one.snr);
      }
      figure(concat("a copy ", widths, " widths later, at an S/N of ",
                    decimals(percentile(snrs, 0.5), 0), ": resolved"),
             100 * all.resolved.share(), "%");
      figure("  split, or flagged as broad", 100 * all.noticed.share(), "%");
    }
  }
}

void bench_halves(const std::string& name) {
  const auto [info, frames] = real_run(name);
  const Halves halves = compare_halves(info, frames);
  for (const auto& [kind, one] : {std::pair{"rows", halves.all}, {"pairs", halves.pairs}}) {
    figure(concat(kind, " in both halves of ", name), one.within_interval.all, "");
    at_least("  within their intervals", 100 * one.within_interval.share(), "%", 94);
    at_most("  the same", 100 * one.within_interval.share(), "%", 98);
    at_most("  over 2% apart", 100 * one.over_two_percent.share(), "%", 3);
  }
}

}  // namespace

void bench_trust() {
  const auto crowded = real_run(crowded_run);
  bench_pieces(analyse(crowded.first, crowded.second));
  bench_tune_mix();
  bench_halves(crowded_run);
  bench_halves("tunemix_pos_stepped");
  const auto [info, frames] = real_run("bsa_cid");
  const PeptideFragments found = peptide_fragments(analyse(info, frames), frames);
  figure("b and y ions of eight BSA peptides", found.assigned.all, "");
  at_least("  in their peptide's spectrum", 100 * found.assigned.share(), "%", 75);
}

}  // namespace driftd::test
