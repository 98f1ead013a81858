#include "tests/support/real/dwelling.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/live/target_watch.hpp"
#include "tests/support/real/crowded.hpp"
#include "tests/support/real/recutting.hpp"

namespace driftd::test {

CrowdedSeconds::CrowdedSeconds() {
  std::vector<Frame> whole;
  std::tie(info, whole) = real_run(crowded_run);
  results = analyse(info, whole);
  for (const Frame& frame : whole) fields_.push_back(must(field_level(frame.conditions)));
  frames_ = dealt(whole, seconds_a_field);
}

const CrowdedSeconds& CrowdedSeconds::get() {
  static const CrowdedSeconds run;
  return run;
}

std::vector<Frame> CrowdedSeconds::programme(const std::vector<std::size_t>& dwell_s,
                                             std::uint64_t seed) const {
  std::mt19937_64 random(seed);
  std::vector<Frame> frames;
  std::vector<std::size_t> order(seconds_a_field);
  for (std::size_t field = 0; field < dwell_s.size(); ++field) {
    std::iota(order.begin(), order.end(), field * seconds_a_field);
    std::ranges::shuffle(order, random);
    for (const std::size_t index : std::span(order).first(dwell_s[field])) {
      Frame& frame = frames.emplace_back(frames_.at(index));
      frame.number = static_cast<std::uint32_t>(frames.size());
      frame.start_s = frame.duration_s * (frame.number - 1);
    }
  }
  return frames;
}

std::vector<Row> CrowdedSeconds::leading_rows(std::size_t count, double weaker) const {
  std::vector<Row> rows = results.rows;
  std::ranges::stable_sort(rows, std::greater{}, [](const Row& row) { return row.ion.intensity; });
  const double most = rows.at(0).ion.intensity / weaker;
  std::erase_if(rows, [&](const Row& row) {
    const auto all = rows_near(results, row.ion.mz);
    return row.quality != Quality::good || row.ion.intensity > most || all[0].ion != row.ion ||
           (all.size() > 1 && all[1].ion.intensity > row.ion.intensity / 3);
  });
  rows.resize(std::min(count, rows.size()));
  return rows;
}

RunInfo CrowdedSeconds::info_for(const std::vector<Row>& targets) const {
  RunInfo sought = info;
  for (const Row& row : targets)
    sought.targets.push_back(
        {.name = decimals(row.ion.mz, 4), .mz = row.ion.mz, .charge = row.ion.charge});
  return sought;
}

std::vector<Frame> CrowdedSeconds::steered(RunInfo wanted, std::uint64_t seed) const {
  wanted.planned_fields = fields_;
  Pipeline pipeline;
  pipeline.discover_in({[](const std::function<void()>& task) { task(); }});
  TargetWatch watch(pipeline, 1, wanted);
  std::vector<Frame> all = programme(std::vector(fields_.size(), seconds_a_field), seed);
  std::vector<Frame> acquired;
  for (std::size_t i = 0; i < all.size(); ++i) {
    watch.add(acquired.emplace_back(std::move(all[i])));
    if (must(watch.goal(must(watch.results()))).field_enough)
      i += seconds_a_field - 1 - i % seconds_a_field;
  }
  return acquired;
}

double ccs_error_percent(const Results& results, const Row& reference) {
  const auto rows = rows_near(results, reference.ion.mz, 20);
  if (rows.empty() || !rows[0].ccs.a2) return INFINITY;
  return 100 * std::abs(ccs_of(rows[0]) / ccs_of(reference) - 1);
}

}  // namespace driftd::test
