#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/real/real_ccs.hpp"
#include "tests/support/simulated/chromatograms.hpp"
#include "tests/support/simulated/relatives.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

Lines ghosts() {
  const Frame frame = real_file(multiplexed_file).second.at(0);
  const auto line = [&](DemuxMethod method, std::optional<double> most,
                        std::optional<double> least) {
    const Counts decoded = decode(frame, four_bits, method).counts;
    return Line{"ghosts",
                multiplexed_file,
                name_of(demux_method_names, method),
                {error_at_most("ghosts (%)", 100 * ghost_share(decoded), 4, most),
                 {"counts kept (%)", 100 * decoded.total() / frame.counts.total(), 1,
                  Figure::Goal::higher, least, 0.5}}};
  };
  return {line(DemuxMethod::pooled, 0.005, 95), line(DemuxMethod::prost, {}, {})};
}

Lines close_conformers(double kept) {
  auto [info, frames] = real_file(stepped_mix_file);
  frames.push_back(real_file(single_mix_file).second.at(0));
  Lines lines;
  for (const double widths : {0.4, 0.6, 1.0}) {
    Doubling all;
    std::vector<double> snrs;
    for (const Frame& frame : frames) {
      const Doubling one = doubled(info, frame, strong_tune_ions(), widths, kept);
      all.resolved += one.resolved;
      all.noticed += one.noticed;
      snrs.push_back(one.snr);
    }
    lines.push_back({"conformers",
                     stepped_mix_file,
                     concat(100 * kept, "% of the ions, ", widths, " widths apart"),
                     {shown("signal to noise", median(std::move(snrs))),
                      share_at_least("resolved", all.resolved),
                      share_at_least("split or `broad`", all.noticed)}});
  }
  return lines;
}

Lines halves_of(const std::string& file) {
  const auto [info, frames] = real_file(file);
  const Halves halves = compare_halves(info, frames);
  const auto line = [&](const char* rows, const Agreement& one) {
    // Wider intervals would hold more of them, so too many is a fault as well.
    return Line{
        "intervals",
        file,
        rows,
        {count_at_least("compared", one.within_interval.all),
         share_at_least("within their intervals", one.within_interval, 94),
         share_at_least(
             "outside them",
             {one.within_interval.all - one.within_interval.yes, one.within_interval.all}, 2),
         share_at_most("over 2% apart", one.over_two_percent, 3)}};
  };
  return {line("all rows", halves.all), line("each other's nearest", halves.pairs)};
}

Lines crowded_rows() {
  const auto [info, frames] = real_file(crowded_file);
  const Results results = analyse(info, frames);
  const auto count = [&](const auto& holds) {
    return static_cast<double>(std::ranges::count_if(results.rows, holds));
  };
  Tally by_chance;
  const auto grouped = static_cast<double>(grouped_rows(results, 0));
  for (std::uint64_t decoy = 1; decoy <= 10; ++decoy)
    by_chance += {static_cast<double>(grouped_rows(results, decoy)), grouped};
  return {{"crowded",
           crowded_file,
           "rows",
           {count_at_least("good",
                           count([](const Row& row) { return row.quality == Quality::good; }), 500),
            count_at_least("without a flag",
                           count([&](const Row& row) { return results.flags_of(row) == Flags{}; })),
            shown("`broad`", count([](const Row& row) { return row.ion.flags.has(Flag::broad); })),
            count_at_most("on no line",
                          count([](const Row& row) { return row.drifted() && !row.ccs.a2; })),
            shown("formed after the tube", count([](const Row& row) { return !row.drifted(); })),
            shown("with a parent", count([](const Row& row) { return row.parent_mz.has_value(); })),
            count_at_least("in compounds", grouped),
            share_at_most("of those, by chance", by_chance, 25)}}};
}

Lines serum() {
  const std::string file = "raw/serum_lc_decoded.uimf";
  auto [info, frames] = real_file(file);
  info.inlet = Inlet::chromatography;
  const Results features =
      join_chromatograms(analyse_parts(info, {frames.begin(), frames.end()})).at(0);
  const auto maxima = without_spikes(dense_maxima(frames), frames);
  const auto count = static_cast<double>(maxima.size());
  return {
      {"features",
       file,
       "maxima of a dense filter",
       {shown("sought", count),
        share_at_least("found", {count * share_explained(maxima, frames, features), count}, 92)}}};
}

Lines digest() {
  const std::string file = "raw/shewanella_lc.uimf";
  auto [info, frames] = real_file(file);
  info.inlet = Inlet::chromatography;
  const Results features =
      join_chromatograms(analyse_parts(info, {frames.begin(), frames.end()})).at(0);
  Tally found;
  for (const CsvRow& peer : csv_rows(contents(data("tables/shewanella_decontools.csv")))) {
    found.add(std::ranges::any_of(rows_near(features, peer.number("mz"), 30), [&](const Row& row) {
      return row.ion.charge == peer.number("z") &&
             std::abs(row.ion.arrival_ms / peer.number("arrival_ms") - 1) < 0.03;
    }));
  }
  return {{"features",
           file,
           "DeconTools' ions",
           {shown("sought", found.all), share_at_least("found", found, 90)}}};
}

Lines fragments() {
  const std::string file = "raw/bsa_cid.uimf";
  const auto [info, frames] = real_file(file);
  const Tally assigned = peptide_fragments(analyse(info, frames), frames).assigned;
  return {{"features",
           file,
           "b and y ions in their peptide's spectrum",
           {count_at_least("sought", assigned.all), share_at_least("found", assigned, 75)}}};
}

}  // namespace

Checks real_checks() {
  return {serum,
          digest,
          fragments,
          ghosts,
          [] { return close_conformers(1); },
          [] { return close_conformers(0.01); },
          [] { return halves_of(crowded_file); },
          [] { return halves_of(stepped_mix_file); },
          crowded_rows};
}

}  // namespace driftd::test
