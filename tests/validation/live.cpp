#include <algorithm>
#include <cmath>
#include <map>

#include "acquisition/live/ion_roster.hpp"
#include "tests/support/real/dwelling.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

using Dwell = std::vector<std::size_t>;

Line dwell_line(const std::string& name, const std::vector<Dwell>& programmes) {
  const CrowdedSeconds& run = CrowdedSeconds::get();
  Tally held;
  Tally close;
  double doubted = 0;
  for (std::size_t i = 0; i < programmes.size(); ++i) {
    const Results results = analyse(run.info, run.programme(programmes[i], i));
    for (const Step& step : results.steps) held.add(step.held);
    doubted += results.flags.has(Flag::conditions_implausible) ? 1 : 0;
    for (const Row& row : run.leading_rows(20)) close.add(ccs_error_percent(results, row) <= 0.2);
  }
  return {"dwell",
          crowded_file,
          name,
          {share_at_least("steps held", held, 100), share_at_least("CCS within 0.2%", close, 95),
           count_at_most("gauges doubted", doubted, 0)}};
}

Lines dwell_lines() {
  std::mt19937_64 random(1);
  std::vector<Dwell> drawn(6, Dwell(6));
  for (Dwell& dwell : drawn) std::ranges::generate(dwell, [&] { return 1 + random() % 12; });
  return {dwell_line("12, 10, 8, 3, 2 and 2 s", {{12, 10, 8, 3, 2, 2}}),
          dwell_line("8, 2, 2, 2, 2 and 8 s", {{8, 2, 2, 2, 2, 8}}),
          dwell_line("12 s, then 3 s each", {{12, 3, 3, 3, 3, 3}}),
          dwell_line("six random ones, of 1 to 12 s", drawn)};
}

/// Four dealings at each of some even dwells.
const std::map<std::size_t, std::vector<Results>>& even_runs() {
  static const auto runs = [] {
    const CrowdedSeconds& run = CrowdedSeconds::get();
    std::map<std::size_t, std::vector<Results>> all;
    for (const std::size_t dwell_s : {1, 2, 4, 8, 16}) {
      for (std::uint64_t seed = 0; seed < 4; ++seed)
        all[dwell_s].push_back(analyse(run.info, run.programme(Dwell(6, dwell_s), 100 + seed)));
    }
    return all;
  }();
  return runs;
}

double least_time_s(const std::vector<Row>& rows, double goal_percent) {
  for (const auto& [dwell_s, dealings] : even_runs()) {
    Tally met;
    for (const Results& results : dealings) {
      for (const Row& row : rows) met.add(ccs_error_percent(results, row) <= goal_percent);
    }
    if (met.share() >= 0.93) return 6.0 * static_cast<double>(dwell_s);
  }
  return 6 * CrowdedSeconds::seconds_a_field;
}

Lines goal_lines(double goal_percent) {
  const CrowdedSeconds& run = CrowdedSeconds::get();
  Lines lines;
  Tally all;
  std::uint64_t seed = 0;
  for (const double weaker : {1, 30, 500}) {
    Tally met;
    double frames = 0;
    const std::vector<Row> targets = run.leading_rows(12, weaker);
    for (const Row& target : targets) {
      RunInfo info = run.info_for({target});
      info.goal_ccs_percent = goal_percent;
      const std::vector<Frame> acquired = run.steered(info, ++seed);
      met.add(ccs_error_percent(analyse(info, acquired), target) <= goal_percent);
      frames += static_cast<double>(acquired.size());
    }
    all += met;
    const double least_s = least_time_s(targets, goal_percent);
    lines.push_back({"goals",
                     crowded_file,
                     concat(goal_percent, "%, ",
                            weaker == 1 ? "the strongest" : concat(weaker, " times weaker")),
                     {shown("met (%)", 100 * met.share()), shown("mean time (s)", frames / met.all),
                      shown("least time (s)", least_s),
                      error_at_most("times the least", frames / met.all / least_s, 1, 2)}});
  }
  lines.push_back(
      {"goals", crowded_file, concat(goal_percent, "%, all"), {share_at_least("met", all, 93)}});
  return lines;
}

Lines live_lines() {
  const CrowdedSeconds& run = CrowdedSeconds::get();
  std::vector<Row> targets = run.leading_rows(5);
  std::ranges::copy(run.leading_rows(5, 30), std::back_inserter(targets));
  std::ranges::copy(run.leading_rows(5, 500), std::back_inserter(targets));
  Pipeline pipeline;
  // Each discovery comes a frame late, as it would from a thread of its own.
  std::function<void()> discovery;
  pipeline.discover_in({[&](std::function<void()> task) { discovery = std::move(task); }, true});
  pipeline.add(1, run.info_for(targets));
  IonRoster roster;
  std::vector<Results> live;
  for (Frame& frame : run.programme(Dwell(6, 8), 1)) {
    pipeline.add(1, std::move(frame));
    if (discovery) std::exchange(discovery, {})();
    roster.name(live.emplace_back(must(pipeline.provisional(1))));
  }
  Results final = pipeline.add(1, RunEnd{}).results.at(0);
  roster.name(final);

  Tally close;
  for (const Row& target : targets)
    close.add(ccs_error_percent(live.back(), row_near(final, target.ion.mz, 20)) <= 0.1);
  Tally kept;
  for (const Row& row : final.rows) {
    if (row.quality != Quality::good) continue;
    // Its line says when it arrived at each field.
    const auto is_it = [&, points = must(row.fit).points](const Row& seen) {
      const auto point = std::ranges::find(points, seen.step, &FitPoint::step);
      return point != points.end() && std::abs(seen.ion.mz / row.ion.mz - 1) < 2e-5 &&
             seen.ion.charge == row.ion.charge &&
             std::abs(seen.ion.arrival_ms - point->arrival_ms) < seen.ion.fwhm_ms / 2;
    };
    const auto first = std::ranges::find_if(
        live, [&](const Results& one) { return std::ranges::any_of(one.rows, is_it); });
    if (first != live.end())
      kept.add(std::ranges::find_if(first->rows, is_it)->ion_id == row.ion_id);
  }
  return {
      {"live",
       crowded_file,
       "48 frames",
       {share_at_least("targets whose last provisional CCS is within 0.1%", close, 100),
        shown("good rows seen live", kept.all), share_at_least("keep their `ion_id`", kept, 98)}}};
}

}  // namespace

Checks live_checks() {
  Checks checks{dwell_lines, live_lines};
  for (const double goal_percent : {0.1, 0.3, 1.0})
    checks.emplace_back([=] { return goal_lines(goal_percent); });
  return checks;
}

}  // namespace driftd::test
