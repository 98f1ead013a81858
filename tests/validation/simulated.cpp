#include <cmath>
#include <utility>

#include "tests/support/simulated/chromatograms.hpp"
#include "tests/support/simulated/relatives.hpp"
#include "tests/support/simulated/windows.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

Tally tally_of(std::size_t yes, std::size_t all) {
  return {static_cast<double>(yes), static_cast<double>(all)};
}

Line single(const std::string& subject, Figure figure) {
  // The unit goes to the subject, so that all these lines share one column.
  const std::string name = std::exchange(figure.name, "value");
  return {"simulated", simulated, concat(subject, ": ", name), {std::move(figure)}};
}

Lines sensitivity() {
  Lines lines;
  for (const double ions : {2, 4, 8, 12, 24}) {
    Line& line = lines.emplace_back(Line{"sensitivity", simulated, concat(ions, " ions a packet")});
    for (const DemuxMethod method : {DemuxMethod::pooled, DemuxMethod::prost}) {
      const std::string name = name_of(demux_method_names, method);
      const Detection found = detect(method, ions, 1, 10);
      line.figures.push_back(share_at_least(name + " finds", tally_of(found.found, found.present)));
      line.figures.push_back(
          share_at_most(name + ", false", tally_of(found.spurious, found.reported),
                        method == DemuxMethod::pooled ? std::optional(1.0) : std::nullopt));
    }
  }
  return lines;
}

Lines long_infusion(const std::string& sequence, std::uint32_t frames) {
  simulation::Scenario infusion{.calibrant_every = 0, .frames = frames};
  infusion.design.sequence = sequence;
  const FalseRows rows = false_rows(infusion);
  const std::string subject =
      concat(frames, sequence.empty() ? " plain" : " multiplexed", " frames of 31 ions");
  return {single(subject, count_at_most("false rows", rows.all, 40)),
          single(subject, count_at_most("false and sure", rows.confident, 1)),
          single(subject, count_at_most("missed", rows.missed, 0))};
}

Lines products(int compounds, int samples) {
  const ProductTrial trial = try_products(compounds, samples);
  const std::string subject = concat("samples of ", compounds, " compounds");
  return {
      single(subject, share_at_most("conformers taken for products", trial.conformers_taken, 2)),
      single(subject, share_at_least("products flagged", trial.products_flagged)),
      single(subject, share_at_least("with the right parent", trial.parents_named)),
      single(subject, share_at_most("single peaks split", trial.singles_split, 2))};
}

Lines association() {
  const WindowTally tally = tally_windows(2000);
  const std::string subject = "stepped fields";
  return {single(subject, share_at_least("true paths found", {tally.found, tally.present}, 99)),
          single(subject, share_at_most("false paths", {tally.spurious, tally.reported}, 1)),
          single(subject, share_at_least("truth within the 95% interval",
                                         {tally.covered, tally.found}, 94))};
}

Lines chromatogram() {
  constexpr int compounds = 5000;
  const auto truth = simulation::random_chromatogram(compounds, 1200, 1);
  const ChromatogramScore result =
      score(truth, join_chromatograms(analyse_records(records_of(truth, 1))).at(0));
  const auto of_all = [](double share) { return Tally{share * compounds, compounds}; };
  const std::string subject = "a chromatogram";
  return {single(subject, share_at_least("strong compounds found", of_all(result.found), 95)),
          single(subject, share_at_most("false features", of_all(result.false_features), 2)),
          single(subject, share_at_least("fragments with the right precursor",
                                         of_all(result.fragments_right), 90))};
}

Lines alignment() {
  constexpr int compounds = 1000;
  const double share =
      share_grouped_rightly(simulation::random_chromatogram(compounds, 240, 1), 10);
  return {single("10 chromatograms",
                 share_at_least("features grouped rightly", {share * compounds, compounds}, 98))};
}

}  // namespace

Checks simulated_checks() {
  return {sensitivity,
          [] { return long_infusion("", 2000); },
          [] { return long_infusion(four_bits, 250); },
          [] { return products(12, 100); },
          [] { return products(300, 8); },
          chromatogram,
          alignment,
          association};
}

}  // namespace driftd::test
