#include "storage/formats/spectra/survey.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/association/line_fit.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd::spectra {
namespace {

// The root of m/z that a typical analyser covers in a microsecond. It only names the bin width.
constexpr double usual_slope = 0.35;
constexpr double usual_step = usual_slope / 1000;
// Anything finer is rounding.
constexpr double finest_step = usual_step / 20;
constexpr std::size_t most_sampled = 300'000;

/// Evenly spaced values.
struct Grid {
  double origin = 0;
  double step = 0;
  /// Whether the values lie on it, and do not only have its spacing.
  bool exact = false;
  /// They have no spacing, since they are centroids.
  bool chosen = false;
};

/// Refines a rough step on ever longer gaps, so that none is miscounted.
double refined_step(const std::vector<double>& gaps, double step) {
  for (int longest = 1; longest <= 1 << 16; longest *= 2) {
    double length = 0;
    double steps = 0;
    for (const double gap : gaps) {
      const double count = std::round(gap / step);
      if (count > longest) continue;
      length += gap;
      steps += count;
    }
    if (steps > 0) step = length / steps;
  }
  return step;
}

/// `values` are sorted, and may repeat.
Grid grid_of(const std::vector<double>& values, double rough_step) {
  std::vector<double> gaps;
  for (std::size_t i = 1; i < values.size(); ++i) gaps.push_back(values[i] - values[i - 1]);
  Grid grid{values.front(), refined_step(gaps, rough_step)};
  std::vector<LinePoint> points;
  points.reserve(values.size());
  for (const double value : values)
    points.push_back({std::round((value - grid.origin) / grid.step), value});
  if (const auto line = fit_line(points, Regression::ordinary))
    grid = {line->intercept, line->slope};
  const auto off = std::ranges::count_if(values, [&](double value) {
    return std::abs(std::remainder(value - grid.origin, grid.step)) > 0.2 * grid.step;
  });
  grid.exact = static_cast<double>(off) <= 0.01 * static_cast<double>(values.size());
  return grid;
}

/// If most of many m/z values lie the same half of a mass or more from the next, that step at the
/// lowest of them, in roots. Otherwise zero.
double coarse_step(const std::vector<double>& roots) {
  std::vector<double> gaps_mz;
  for (std::size_t i = 1; i < roots.size(); ++i) {
    if (roots[i] > roots[i - 1]) gaps_mz.push_back(square(roots[i]) - square(roots[i - 1]));
  }
  if (gaps_mz.size() < 100) return 0;
  std::ranges::sort(gaps_mz);
  const bool even = gaps_mz[0] > 0.49 && gaps_mz[gaps_mz.size() / 2] < 1.0001 * gaps_mz[0];
  return even ? gaps_mz[0] / (2 * roots[0]) : 0;
}

// In a profile most points have a neighbour in the next bin. Sparse points may show the bins only
// when all scans are laid together. Centroids get a grid that is fine enough for any analyser.
Grid mass_grid(std::vector<double>& roots, std::vector<double>& neighbours, bool said_centroids) {
  constexpr Grid of_centroids{0, usual_step / 4, false, true};
  std::ranges::sort(roots);
  std::ranges::sort(neighbours);
  const std::size_t tenth = neighbours.size() / 10;
  if (neighbours.size() > roots.size() / 5 && neighbours[tenth] > 0.9 * neighbours[3 * tenth]) {
    const Grid grid = grid_of(roots, neighbours[neighbours.size() / 5]);
    return grid.exact || !said_centroids ? grid : of_centroids;
  }
  double shortest = INFINITY;
  for (std::size_t i = 1; i < roots.size(); ++i) {
    if (roots[i] - roots[i - 1] > finest_step)
      shortest = std::min(shortest, roots[i] - roots[i - 1]);
  }
  // Another program has summed the spectra into coarse bins. On a finer grid, those would pass for
  // the isotopes of a singly charged ion.
  if (const double step = coarse_step(roots); step > 0) return {0, step, false};
  const Grid sparse = shortest < 4 * usual_step ? grid_of(roots, shortest) : Grid{};
  return sparse.exact ? sparse : of_centroids;
}

}  // namespace

double own_or_usual(double own_ms, double usual_ms) {
  return own_ms > 0 && own_ms < 1.5 * usual_ms ? own_ms : usual_ms;
}

void DriftTimes::add(const Spectrum& spectrum) {
  double before = -1;
  for (const double ms :
       spectrum.drift ? spectrum.drift() : std::vector{spectrum.drift_ms.value_or(0)}) {
    if (!(ms >= 0 && ms < 1e7)) fail(Fault::bad_file, "it has a drift time of ", ms, " ms");
    if (std::exchange(before, ms) != ms && (times_.size() < max_scans || ms > last()))
      times_.insert(ms);
  }
}

double DriftTimes::period_ms() const {
  const std::vector<double> times(times_.begin(), times_.end());
  double shortest = INFINITY;
  for (std::size_t i = 1; i < times.size(); ++i) {
    const double gap = times[i] - times[i - 1];
    if (gap > last() / max_scans) shortest = std::min(shortest, gap);
  }
  if (std::isinf(shortest)) return shortest;
  const Grid grid = grid_of(times, shortest);
  // Centroids have no scans, and so get as many as a usual frame has.
  constexpr double usual_scans = 500;
  return grid.exact ? grid.step : std::max(grid.step, last() / usual_scans);
}

bool DriftTimes::stray_from(double period_ms) const {
  return std::ranges::any_of(times_, [&](double ms) {
    return std::abs(std::remainder(ms / period_ms, 1)) > most_rounding;
  });
}

void Survey::add(const Spectrum& spectrum) {
  highest_mz_ = std::max(highest_mz_, spectrum.highest_mz);
  if (frame_ != 0 && trapped_ != spectrum.trapped)
    fail(Fault::bad_file, "it has both drift times and 1/K0");
  trapped_ = spectrum.trapped;
  centroids_ = centroids_ && (spectrum.centroids || trapped_);
  if (std::exchange(frame_, spectrum.frame) != spectrum.frame) end_frame();
  if (trapped_) {
    ramp_.add(spectrum.drift ? spectrum.drift() : std::vector{spectrum.drift_ms.value_or(0)},
              spectrum.kind == FrameKind::precursor);
  } else {
    times_.add(spectrum);
  }
  if (roots_.size() >= most_sampled) return;
  double before = 0;
  for (const double mz : spectrum.mz()) {
    if (!(mz >= 1 && mz < 1e7)) continue;
    const double root = std::sqrt(mz);
    if (root - before > finest_step && root - before < 20 * usual_step)
      neighbours_.push_back(root - before);
    roots_.push_back(before = root);
    highest_mz_ = std::max(highest_mz_, mz);
  }
}

void Survey::end_frame() {
  const DriftTimes times = std::exchange(times_, {});
  const double period_ms = times.period_ms();
  period_ms_ = std::min(period_ms_, period_ms);
  // A few scans that lie far apart show only a multiple of the period.
  if (period_ms < times.last() / 100)
    on_scans_ = on_scans_ && !times.stray_from(own_or_usual(period_ms, period_ms_));
  if (times.last() > last_ms_)
    std::tie(last_ms_, last_period_ms_) = std::pair(times.last(), period_ms);
}

Survey::Findings Survey::conclude() {
  end_frame();
  if (std::isinf(period_ms_)) period_ms_ = std::max(last_ms_, 0.1);
  const Grid mass = mass_grid(roots_, neighbours_, centroids_);
  Axes axes{0, mass.step / usual_step, period_ms_, usual_slope,
            -std::fmod(mass.origin, mass.step) / usual_slope};
  axes.bins = rounded_count(axes.bin_at(std::max(highest_mz_, 100.0)) + 2);
  axes.centroids = mass.chosen || trapped_;
  if (trapped_ && ramp_.empty()) fail(Fault::bad_file, "its spectra have no points");
  if (trapped_) {
    const auto [ramp, scans] = ramp_.conclude();
    axes.ramp = ramp;
    axes.scan_period_ms = RampSurvey::scan_period_ms;
    return {axes, scans, mass.exact};
  }
  return {axes, rounded_count(last_ms_ / own_or_usual(last_period_ms_, period_ms_) + 1), mass.exact,
          on_scans_};
}

}  // namespace driftd::spectra
