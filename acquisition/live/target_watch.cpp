#include "acquisition/live/target_watch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "acquisition/frame/detector.hpp"

namespace driftd {
namespace {

// A window takes in the lighter peak that could make an ion an isotope, and three of its own.
constexpr double below_mz = 1.3;
constexpr double isotopes_mz = 3.3;
constexpr std::size_t anchors = 6;
constexpr std::size_t headroom_frames = 3;

std::vector<Calibrant> calibrants_of(const RunInfo& info) {
  return info.calibrants.empty() && info.sample.role == Role::calibrant ? tune_mix()
                                                                        : info.calibrants;
}

}  // namespace

TargetWatch::Skyline::Skyline(const Frame& frame)
    : axes(frame.axes), accumulations(frame.accumulations), tallest(frame.counts.end_bin()) {
  const Counts& counts = frame.counts;
  for (std::size_t i = 0; i < counts.points(); ++i)
    tallest[counts.bins[i]] = std::max(tallest[counts.bins[i]], counts.values[i]);
}

double TargetWatch::Skyline::tallest_near(double mz) const {
  const std::size_t end =
      std::min<std::size_t>(tallest.size(), rounded_count(axes.bin_at(mz * (1 + 5e-5)) + 2));
  std::uint32_t top = 0;
  for (std::size_t bin = rounded_count(axes.bin_at(mz * (1 - 5e-5)) - 1); bin < end; ++bin)
    top = std::max(top, tallest[bin]);
  return 1.0 * top / accumulations;
}

bool TargetWatch::serves(const RunInfo& info) {
  const auto sought = std::ranges::count_if(
      info.targets, [&](const Target& one) { return info.sample.seeks(one); });
  return info.inlet == Inlet::single &&
         (info.goal_ccs_percent || std::cmp_less_equal(sought, most_targets)) &&
         (!info.targets.empty() || info.sample.role == Role::calibrant ||
          (info.goal_ccs_percent && !info.calibrants.empty()));
}

TargetWatch::TargetWatch(Pipeline& pipeline, std::uint64_t run_id, RunInfo info)
    : pipeline_(pipeline), run_id_(run_id), info_(std::move(info)) {
  std::erase_if(info_.targets, [&](const Target& one) { return !info_.sample.seeks(one); });
  const bool follows_calibrants = info_.sample.role == Role::calibrant || info_.targets.empty();
  for (const Calibrant& one : calibrants_of(info_)) {
    if (!compatible(one.polarity, info_.polarity)) continue;
    add_window(one.mz, isotopes_mz);
    if (!follows_calibrants) continue;
    info_.targets.push_back(
        {.name = concat(one.name.empty() ? "calibrant" : one.name, " ", decimals(one.mz, 3)),
         .mz = one.mz,
         .charge = one.charge,
         .polarity = one.polarity});
  }
  for (const double mz : info_.lock_masses) add_window(mz, isotopes_mz);
  for (const Target& target : info_.targets) {
    for (const TargetIon& ion : ions_of(target, info_.polarity)) add_window(ion.mz, isotopes_mz);
  }
  // Indexing them would hold the first frame up, and the targets have their names.
  info_.libraries.clear();
  pipeline_.redo(run_id_, info_);
}

void TargetWatch::add_window(double mz, double above_mz) {
  // A protein's envelope lies further out, by a share of its m/z.
  const Window window{mz - below_mz, mz * 1.001 + above_mz};
  windows_.insert(std::ranges::upper_bound(windows_, window.lowest_mz, {}, &Window::lowest_mz),
                  window);
}

void TargetWatch::add_anchors(const Frame& frame) {
  if (std::ranges::count(anchored_, frame.polarity) > 0) return;
  anchored_.push_back(frame.polarity);
  std::vector<double> mzs;
  for (const Summit& summit : summits(frame.counts, 1)) {
    const double mz = frame.axes.mz_at(summit.bin);
    if (std::ranges::none_of(mzs,
                             [&](double other) { return std::abs(mz - other) < 2 * isotopes_mz; }))
      add_window(mzs.emplace_back(mz), isotopes_mz - 1);
    if (mzs.size() == anchors) break;
  }
}

Frame TargetWatch::cut_down(const Frame& frame) const {
  std::vector<std::pair<std::uint32_t, std::uint32_t>> ranges;
  for (const Window& window : windows_) {
    const std::uint32_t first = rounded_count(frame.axes.bin_at(std::max(0.0, window.lowest_mz)));
    const std::uint32_t end = rounded_count(frame.axes.bin_at(window.highest_mz));
    if (ranges.empty() || first > ranges.back().second) ranges.emplace_back(first, end);
    ranges.back().second = std::max(ranges.back().second, end);
  }
  Frame cut{frame.number,         frame.kind,           frame.start_s,
            frame.duration_s,     frame.accumulations,  frame.collision_energy_ev,
            frame.axes,           frame.conditions,     {},
            frame.counts_per_ion, frame.polarity,       frame.step,
            frame.settling,       counts_per_ion(frame)};
  const Counts& counts = frame.counts;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    // Reading a scan through is quicker than searching it for each window, which misses the cache.
    std::uint32_t i = counts.starts[scan];
    const std::uint32_t last = counts.starts[scan + 1];
    for (const auto& [first, end] : ranges) {
      while (i + 8 < last && counts.bins[i + 8] < first) i += 8;
      while (i < last && counts.bins[i] < first) ++i;
      for (; i < last && counts.bins[i] < end; ++i)
        cut.counts.push(counts.bins[i], counts.values[i]);
    }
    cut.counts.end_scan();
  }
  return cut;
}

void TargetWatch::add(const Record& record) {
  if (!std::exchange(judged_, false) && info_.goal_ccs_percent && keeper_.turns_at(record)) {
    if (const auto last = results()) keeper_.judge(*last, info_, rich_);
  }
  keeper_.note(record);
  const auto* frame = std::get_if<Frame>(&record);
  if (frame == nullptr) {
    if (std::holds_alternative<Reading>(record) || std::holds_alternative<Gap>(record))
      pipeline_.redo(run_id_, record);
    return;
  }
  if (frame->kind == FrameKind::mass_calibration) pipeline_.redo(run_id_, record);
  if (frame->kind != FrameKind::precursor) return;
  add_anchors(*frame);
  if (latest_.size() == headroom_frames) latest_.pop_front();
  Frame cut = cut_down(*frame);
  if (info_.goal_ccs_percent) latest_.emplace_back(cut);
  pipeline_.redo(run_id_, std::move(cut));
}

std::optional<Results> TargetWatch::results() {
  auto results = pipeline_.provisional(run_id_, Pipeline::Compounds::skipped);
  if (!results) return results;
  rich_ = is_rich(*results);
  std::erase_if(results->rows, [](const Row& row) { return !row.target; });
  results->trace.clear();
  return results;
}

std::optional<double> TargetWatch::headroom_of(const Row& row, const Results& results) const {
  const auto level = results.reach.value_or(Reach{}).saturation_level;
  if (!level) return std::nullopt;
  const double mz = row.ion.tallest_mz() * row.raw_mz.value_or(row.ion.mz) / row.ion.mz;
  double tallest = 0;
  for (const Skyline& frame : latest_) tallest = std::max(tallest, frame.tallest_near(mz));
  return tallest > 0 ? std::optional(*level / tallest) : std::nullopt;
}

std::optional<Goal> TargetWatch::goal(const Results& results) {
  if (!info_.goal_ccs_percent) return std::nullopt;
  judged_ = true;
  Goal goal = keeper_.judge(results, info_, rich_);
  for (TargetProgress& target : goal.targets) {
    if (const Row* row = leading_row(results, target.name))
      target.headroom = headroom_of(*row, results);
  }
  return goal;
}

}  // namespace driftd
