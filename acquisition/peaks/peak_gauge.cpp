#include "acquisition/peaks/peak_gauge.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Low enough to keep the weaker isotopes of a weak ion; the ion as a whole must do better.
constexpr float min_peak_snr = 1.2F;
constexpr int trace_widths = 8;
// A valley parts two maxima if the lower rises this many standard deviations above it, and by this
// part of its height. Smoothing leaves about half of the variance of a plain sum.
constexpr float valley_significance = 1.6F;
constexpr float least_rise = 0.05F;
constexpr float smoothed_variance = 0.53F;

void take_moments(Peak& peak) {
  double moment = 0;
  double squares = 0;
  for (int row = peak.first_own_row; row <= peak.last_own_row; ++row) {
    peak.area += peak.level(row);
    moment += peak.level(row) * (row - peak.apex_row);
    squares += peak.level(row) * square(row - peak.apex_row);
  }
  // Even a profile of one row is as wide as that row.
  peak.spread_rows = std::sqrt(squares / peak.area - square(moment / peak.area) + 1.0 / 12);
}

// Counting vectorises and has no branch to mispredict, which for a few dozen values beats moving
// them. Each guess is a value between the nearest guesses that were too low and too high.
float ranked(const std::vector<float>& values, int rank) {
  float low = -INFINITY;
  float high = INFINITY;
  for (const float guess : values) {
    if (std::min(guess - low, high - guess) <= 0) continue;
    int below = 0;
    int reached = 0;
    for (const float value : values) {
      below += static_cast<int>(value < guess);
      reached += static_cast<int>(value <= guess);
    }
    if (below <= rank && rank < reached) return guess;
    (below > rank ? high : low) = guess;
  }
  return low;
}

float median_of_few(const std::vector<float>& values) {
  const auto count = static_cast<int>(values.size());
  const float upper = ranked(values, count / 2);
  return count % 2 == 1 ? upper : (ranked(values, count / 2 - 1) + upper) / 2;
}

}  // namespace

std::pair<float, float> PeakGauge::core_of(const Top& top) const {
  std::array<Four, 3> sums{};
  for (int i = -surface_.half_columns(); i <= surface_.half_columns(); ++i) {
    const float* first = surface_.cell(top.row - surface_.half_rows(), top.column + i);
    for (std::size_t part = 0; part < sums.size(); ++part)
      sums[part] += load_four(first + 4 * part);
  }
  float height = 0;
  float tallest = 0;
  for (int row = 0; row <= 2 * surface_.half_rows(); ++row) {
    const float level = sums[static_cast<std::size_t>(row) / 4][row % 4];
    height += level;
    tallest = std::max(tallest, level);
  }
  return {height, tallest};
}

// From the lowest levels on each side along m/z, before any higher ground. Their geometric mean
// follows the tail of a strong peak, and is hardly lifted by a neighbour on one side alone.
float PeakGauge::mz_baseline(const Top& top, float height) const {
  const int width = 2 * surface_.half_columns() + 1;
  const int reach =
      std::min(2 * width, Surface::margin - Surface::most_climbing_steps - surface_.half_columns());
  std::array<float, 2 * Surface::margin + 1> storage{};
  float product = 1;
  for (const int direction : {-1, 1}) {
    float* columns = storage.data() + Surface::margin;
    float box = 0;
    for (int i = -surface_.half_columns(); i <= surface_.half_columns(); ++i) {
      box += columns[i] = surface_.box_rows(top.row, top.column + direction * i);
    }
    float lowest = height;
    for (int i = 1; i <= reach && lowest > 0.01F * height; ++i) {
      const int entering = i + surface_.half_columns();
      columns[entering] = surface_.box_rows(top.row, top.column + direction * entering);
      box += columns[entering] - columns[entering - width];
      if (box > height && i > surface_.half_columns()) break;
      lowest = std::min(lowest, box);
    }
    product *= std::max(lowest, 0.0F);
  }
  return std::sqrt(product);
}

float PeakGauge::pedestal(const Top& top) const {
  const int columns = std::max(2, surface_.half_columns());
  float lower = INFINITY;
  for (const int direction : {-1, 1}) {
    float sum = 0;
    for (int i = 1; i <= columns; ++i) {
      sum += surface_.box_rows(top.row, top.column + direction * (surface_.half_columns() + i));
    }
    lower = std::min(lower, sum);
  }
  return lower * static_cast<float>(2 * surface_.half_columns() + 1) / static_cast<float>(columns);
}

void PeakGauge::trace(const Top& top, int first_row, int last_row) {
  const auto length = static_cast<std::size_t>(last_row - first_row) + 1;
  trace_.resize(length + 15);
  for (std::size_t j = 0; j < length; j += 16) {
    std::array<Four, 4> sums{};
    for (int i = -surface_.half_columns(); i <= surface_.half_columns(); ++i) {
      const float* cells = surface_.cell(first_row, top.column + i) + j;
      for (std::size_t part = 0; part < sums.size(); ++part)
        sums[part] += load_four(cells + 4 * part);
    }
    std::memcpy(&trace_[j], sums.data(), sizeof sums);
  }
  trace_.resize(length);
  smooth_trace_ = trace_;
  for (std::size_t j = 1; j + 1 < length; ++j) {
    smooth_trace_[j] = (trace_[j - 1] + 2 * trace_[j] + trace_[j + 1]) / 4;
  }
}

// How many steps away the maximum's valley lies, or nothing if the way leads up to higher ground
// without one.
std::optional<int> PeakGauge::valley(const Top& top, int down, int across, int steps) {
  const float noise = square(valley_significance) *
                      static_cast<float>(surface_.scale().variance_per_count) * smoothed_variance;
  int at = 0;
  float lowest = top.height;
  for (int step = 1; step <= steps;) {
    auto [next, apart, count] =
        surface_.smoothed_line(top.row + step * down, top.column + step * across, down, across);
    for (const int end = std::min(steps + 1, step + count); step < end; ++step, next += apart) {
      const float level = *next;
      // The way falls and rises at random, so only its end is a branch.
      at += (step - at) * static_cast<int>(level < lowest);
      lowest = std::min(lowest, level);
      const float lower_top = std::min(level, top.height);
      const float rise = lower_top - lowest;
      if (square(rise) > noise * (lower_top + lowest) && rise > least_rise * lower_top) return at;
      if (level > top.height) return lowest < 0.4F * top.height ? std::optional(at) : std::nullopt;
      if (lowest <= 0.01F * top.height) return at;
    }
  }
  return at;
}

// The index of the trace, from `from` outwards, at which it has fallen into a deep valley.
int PeakGauge::edge(int from, int direction, float height) const {
  const float* level = smooth_trace_.data();
  const auto variance = static_cast<float>(surface_.scale().variance_per_count);
  int valley = from;
  for (int i = from; i >= 0 && i < std::ssize(smooth_trace_); i += direction) {
    if (level[i] < level[valley]) valley = i;
    if (level[i] <= 0.01F * height) break;
    const float rise = level[i] - level[valley];
    const bool deep = level[valley] < 0.4F * height;
    if (deep && rise > 1.5F * level[valley] && rise * rise > 2 * variance * level[i]) break;
    if (level[i] <= height) continue;
    if (deep) break;
    height = level[i];
    valley = i;
  }
  return valley;
}

// The level of the lower valley beside the peak, or of the long tail that it sits on.
float PeakGauge::drift_baseline(int first, int last) const {
  const float valley = std::min(smooth_trace_[static_cast<std::size_t>(first)],
                                smooth_trace_[static_cast<std::size_t>(last)]);
  if (4 * std::ranges::count(smooth_trace_, 0.0F) > std::ssize(smooth_trace_)) return valley;
  return std::max(valley, median_of_few(smooth_trace_));
}

void PeakGauge::mark_clipped(Peak& peak, int column) const {
  const auto bin = rounded_count(surface_.scale().bin_of(column));
  const auto radius =
      static_cast<std::uint32_t>(surface_.half_columns()) * surface_.scale().bin_step;
  const auto first_scan = static_cast<std::uint32_t>(peak.first_row) * surface_.scale().scan_step;
  const auto end_scan = std::min(
      clipped_.scans(), static_cast<std::uint32_t>(peak.end_row()) * surface_.scale().scan_step);
  for (std::uint32_t scan = first_scan; scan < end_scan; ++scan) {
    if (clipped_.sum_near(scan, bin, radius) == 0) continue;
    peak.clipped_rows.resize(peak.profile.size());
    peak.clipped_rows[(scan - first_scan) / surface_.scale().scan_step] = true;
  }
}

// The centroid of the top of the m/z profile. A clipped profile leans towards its tail, so the
// rows that did not clip are used where there are any.
double PeakGauge::centre_column(const Peak& peak, const Top& top) const {
  std::array<float, Surface::margin> storage{};
  const int reach = surface_.half_columns() + 1;
  float* sums = storage.data() + reach;
  for (int i = -reach; i <= reach; ++i) sums[i] = surface_.box_rows(top.row, top.column + i);
  if (peak.clipped() && std::ranges::count(peak.clipped_rows, false) >= 2) {
    for (int i = -reach; i <= reach; ++i) {
      const float* cell = surface_.cell(peak.first_row, top.column + i);
      sums[i] = 0;
      for (std::size_t j = 0; j < peak.profile.size(); ++j) {
        if (!peak.clipped_rows[j]) sums[i] += cell[j];
      }
    }
  }
  const float floor =
      0.2F * *std::max_element(sums - surface_.half_columns(), sums + surface_.half_columns() + 1);
  double weight = 0;
  double moment = 0;
  for (int i = -reach; i <= reach; ++i) {
    weight += std::max(0.0F, sums[i] - floor);
    moment += std::max(0.0F, sums[i] - floor) * static_cast<float>(i);
  }
  return top.column + (weight > 0 ? moment / weight : 0);
}

std::optional<Peak> PeakGauge::measure(const Top& top) {
  const PeakScale& scale = surface_.scale();
  const auto [height, tallest] = core_of(top);
  // A spike fills one scan. An ion's tallest scan cannot hold much more than all the others.
  const float believed =
      std::min(height, (scale.fwhm_rows < 2 ? 20.0F : 3.0F) * (height - tallest));
  const auto snr_over = [&](float level) {
    return (believed - level) / std::sqrt(scale.variance_per_count * (believed + level));
  };
  if (!(snr_over(0) >= min_peak_snr)) return std::nullopt;

  const int half_columns = surface_.half_columns();
  if (!valley(top, 0, -1, 3 * half_columns) || !valley(top, 0, 1, 3 * half_columns))
    return std::nullopt;
  const int reach = trace_widths * static_cast<int>(std::max(2U, rounded_count(scale.fwhm_rows)));
  const int apex = std::min(top.row, reach);
  const int rows_after = std::min(surface_.rows() - 1 - top.row, reach);
  const auto before = valley(top, -1, 0, apex);
  const auto after = before ? valley(top, 1, 0, rows_after) : std::nullopt;
  if (!after) return std::nullopt;
  const float baseline = mz_baseline(top, height);
  if (!(snr_over(baseline) >= min_peak_snr)) return std::nullopt;
  trace(top, top.row - apex, top.row + rows_after);
  const int core_rows =
      std::min(apex, surface_.half_rows()) + 1 + std::min(rows_after, surface_.half_rows());
  const float under = drift_baseline(apex - *before, apex + *after) * static_cast<float>(core_rows);
  Peak peak{.snr = snr_over(std::max(baseline, under)), .height = believed, .baseline = baseline};
  if (!(peak.snr >= min_peak_snr)) return std::nullopt;

  peak.streak = under;
  peak.pedestal = pedestal(top);
  peak.first_own_row = top.row - *before;
  peak.last_own_row = top.row + *after;
  const float level = smooth_trace_[static_cast<std::size_t>(apex)];
  const int first = edge(apex - *before, -1, level);
  const int last = edge(apex + *after, 1, level);
  peak.first_row = top.row - apex + first;
  peak.profile.assign(trace_.begin() + first, trace_.begin() + last + 1);
  // The vertex of a parabola through the smoothed top.
  const float* smooth = surface_.smoothed(top.row, top.column);
  const float curve = 2 * top.height - smooth[-1] - smooth[1];
  peak.apex_row =
      top.row +
      (curve > 0 ? std::clamp((smooth[1] - smooth[-1]) / (2 * curve), -0.49F, 0.49F) : 0.0);
  take_moments(peak);
  // Only a peak of hundreds of ions can reach a digitizer's ceiling.
  if (clipped_.points() > 0 && peak.snr > 5) mark_clipped(peak, top.column);
  // The profile is summed over a whole number of columns, which leaves out up to a quarter of the
  // peak.
  const float beside = surface_.box_rows(top.row, top.column - half_columns - 1) +
                       surface_.box_rows(top.row, top.column + half_columns + 1);
  peak.area *= 1 + std::min(0.35F, beside / height);
  peak.bin = scale.bin_of(centre_column(peak, top));
  return peak;
}

}  // namespace driftd
