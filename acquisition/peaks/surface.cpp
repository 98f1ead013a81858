#include "acquisition/peaks/surface.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <numeric>
#include <utility>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Low enough to keep the weaker isotopes of a weak ion; the ion as a whole must do better.
constexpr float min_peak_snr = 1.2F;
constexpr int most_climbing_steps = 6;
constexpr int trace_widths = 8;
// A valley parts two maxima if the lower rises this many standard deviations above it, and by this
// part of its height. Smoothing leaves about half of the variance of a plain sum.
constexpr float valley_significance = 1.6F;
constexpr float least_rise = 0.05F;
constexpr float smoothed_variance = 0.53F;

int nearest(double value) {
  return static_cast<int>(std::lround(value));
}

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

}  // namespace

void Surface::place(const PeakScale& scale, int rows, int first_column) {
  scale_ = scale;
  rows_ = rows;
  first_column_ = first_column;
  stride_ = static_cast<std::size_t>(rows) + std::size_t{2} * row_padding;
  cells_.resize(stride_ * (owned_columns + 2 * margin));
  const double fwhm_columns = scale.fwhm_columns_at(first_column + owned_columns / 2.0);
  half_rows_ = scale.core_rows();
  half_columns_ = scale.core_columns_at(first_column + owned_columns / 2.0);
  smoothing_columns_ = std::max(1, nearest(0.45 * fwhm_columns));
  for (int i = 0; i < std::ssize(row_weights_); ++i) {
    row_weights_[static_cast<std::size_t>(i)] =
        static_cast<float>(std::max(0, half_rows_ + 1 - std::abs(i - half_rows_))) /
        static_cast<float>((half_rows_ + 1) * (smoothing_columns_ + 1));
  }
}

bool Surface::is_maximum(const GridPoint& point) const {
  const float* cell = &cells_[index(point.row, point.column)];
  const float* before = cell - stride_;
  const float* after = cell + stride_;
  const float earlier = std::max(std::max(before[-1], before[0]), std::max(before[1], cell[-1]));
  const float later = std::max(std::max(after[-1], after[0]), std::max(after[1], cell[1]));
  return *cell > earlier && *cell >= later;
}

// A triangular kernel on each axis, with a weight of 1 at its centre. The rows are summed four at
// a time and in a fixed order, so that the answer is the same on any processor.
float Surface::smoothed(int row, int column) const {
  using Four = float __attribute__((vector_size(16)));
  const auto load = [](const float* from) {
    Four four;
    std::memcpy(&four, from, sizeof four);
    return four;
  };
  const auto across = [&](int first_row) {
    const float* middle = &cells_[index(row - half_rows_ + first_row, column)];
    Four box = load(middle);
    Four sum = box;
    for (std::size_t i = 1; std::cmp_less_equal(i, smoothing_columns_); ++i) {
      box += load(middle - i * stride_) + load(middle + i * stride_);
      sum += box;
    }
    return sum * load(row_weights_.data() + first_row);
  };
  Four sum = across(0) + across(4);
  if (half_rows_ == 4) sum += across(8);
  return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

float Surface::box_rows(int row, int column) const {
  const float* cell = &cells_[index(row, column)];
  return std::accumulate(cell - half_rows_, cell + half_rows_ + 1, 0.0F);
}

std::optional<GridPoint> Surface::climb(GridPoint start) const {
  GridPoint top{start.row, start.column, smoothed(start.row, start.column)};
  if (top.value < 0.5 * scale_.variance_per_count) return std::nullopt;
  // Most maxima are one pulse with nothing in the rows beside it, which measure() would refuse.
  const float* cell = &cells_[index(start.row, start.column)];
  const float beside = top.value - *cell - (*(cell - stride_) + *(cell + stride_)) / 2;
  if (scale_.fwhm_rows >= 2 && beside < 0.15 * scale_.variance_per_count) return std::nullopt;
  GridPoint previous = top;
  for (int step = 0; step < most_climbing_steps; ++step) {
    const GridPoint here = top;
    for (const auto& [down, across] : {std::pair{-1, 0}, {1, 0}, {0, -1}, {0, 1}}) {
      const int row = here.row + down;
      const int column = here.column + across;
      if (row < 0 || row >= rows_ || (row == previous.row && column == previous.column)) continue;
      if (const float height = smoothed(row, column); height > top.value) {
        top = {row, column, height};
      }
    }
    if (top.value == here.value) return top;
    previous = here;
  }
  return std::nullopt;
}

// From the lowest levels on each side along m/z, before any higher ground. Their geometric mean
// follows the tail of a strong peak, and is hardly lifted by a neighbour on one side alone.
float Surface::mz_baseline(const GridPoint& top, float height) const {
  const int width = 2 * half_columns_ + 1;
  const int reach = std::min(2 * width, margin - most_climbing_steps - half_columns_);
  std::array<float, 2 * margin + 1> storage{};
  float product = 1;
  for (const int direction : {-1, 1}) {
    float* columns = storage.data() + margin;
    float box = 0;
    for (int i = -half_columns_; i <= half_columns_; ++i) {
      box += columns[i] = box_rows(top.row, top.column + direction * i);
    }
    float lowest = height;
    for (int i = 1; i <= reach && lowest > 0.01F * height; ++i) {
      const int entering = i + half_columns_;
      columns[entering] = box_rows(top.row, top.column + direction * entering);
      box += columns[entering] - columns[entering - width];
      if (box > height && i > half_columns_) break;
      lowest = std::min(lowest, box);
    }
    product *= std::max(lowest, 0.0F);
  }
  return std::sqrt(product);
}

float Surface::pedestal(const GridPoint& top) const {
  const int columns = std::max(2, half_columns_);
  float lower = INFINITY;
  for (const int direction : {-1, 1}) {
    float sum = 0;
    for (int i = 1; i <= columns; ++i) {
      sum += box_rows(top.row, top.column + direction * (half_columns_ + i));
    }
    lower = std::min(lower, sum);
  }
  return lower * static_cast<float>(2 * half_columns_ + 1) / static_cast<float>(columns);
}

void Surface::trace(const GridPoint& top) {
  const int reach = trace_widths * std::max(2, nearest(scale_.fwhm_rows));
  trace_start_ = std::max(0, top.row - reach);
  const auto length = static_cast<std::size_t>(std::min(rows_, top.row + reach + 1) - trace_start_);
  trace_.assign(length, 0);
  for (int i = -half_columns_; i <= half_columns_; ++i) {
    const float* cell = &cells_[index(trace_start_, top.column + i)];
    for (std::size_t j = 0; j < length; ++j) trace_[j] += cell[j];
  }
  smooth_trace_ = trace_;
  for (std::size_t j = 1; j + 1 < length; ++j) {
    smooth_trace_[j] = (trace_[j - 1] + 2 * trace_[j] + trace_[j + 1]) / 4;
  }
}

// How many steps away the maximum's valley lies, or nothing if the way leads up to higher ground
// without one.
std::optional<int> Surface::valley(const GridPoint& top, int down, int across, int steps) const {
  const auto variance = static_cast<float>(scale_.variance_per_count) * smoothed_variance;
  int at = 0;
  float lowest = top.value;
  for (int step = 1; step <= steps && lowest > 0.01F * top.value; ++step) {
    const float level = smoothed(top.row + step * down, top.column + step * across);
    if (level < lowest) {
      at = step;
      lowest = level;
      continue;
    }
    const float lower_top = std::min(level, top.value);
    const float rise = lower_top - lowest;
    if (rise > least_rise * lower_top &&
        square(rise) > square(valley_significance) * variance * (lower_top + lowest)) {
      break;
    }
    if (level <= top.value) continue;
    if (lowest < 0.4F * top.value) break;
    return std::nullopt;
  }
  return at;
}

// The index of the trace, from `from` outwards, at which it has fallen into a deep valley.
int Surface::edge(int from, int direction, float height) const {
  const float* level = smooth_trace_.data();
  const auto variance = static_cast<float>(scale_.variance_per_count);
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
float Surface::drift_baseline(int first, int last) const {
  const float valley = std::min(smooth_trace_[static_cast<std::size_t>(first)],
                                smooth_trace_[static_cast<std::size_t>(last)]);
  if (4 * std::ranges::count(smooth_trace_, 0.0F) > std::ssize(smooth_trace_)) return valley;
  return std::max(valley, median(smooth_trace_));
}

void Surface::mark_clipped(Peak& peak, int column, const Sums& clipped) const {
  const auto bin = rounded_count(scale_.bin_of(column));
  const auto radius = static_cast<std::uint32_t>(half_columns_) * scale_.bin_step;
  const auto first_scan = static_cast<std::uint32_t>(peak.first_row) * scale_.scan_step;
  const auto end_scan =
      std::min(clipped.scans(), static_cast<std::uint32_t>(peak.end_row()) * scale_.scan_step);
  for (std::uint32_t scan = first_scan; scan < end_scan; ++scan) {
    if (clipped.sum_near(scan, bin, radius) == 0) continue;
    peak.clipped_rows.resize(peak.profile.size());
    peak.clipped_rows[(scan - first_scan) / scale_.scan_step] = true;
  }
}

// The centroid of the top of the m/z profile. A clipped profile leans towards its tail, so the
// rows that did not clip are used where there are any.
double Surface::centre_column(const Peak& peak, const GridPoint& top) const {
  std::array<float, margin> storage{};
  const int reach = half_columns_ + 1;
  float* sums = storage.data() + reach;
  for (int i = -reach; i <= reach; ++i) sums[i] = box_rows(top.row, top.column + i);
  if (peak.clipped() && std::ranges::count(peak.clipped_rows, false) >= 2) {
    for (int i = -reach; i <= reach; ++i) {
      const float* cell = &cells_[index(peak.first_row, top.column + i)];
      sums[i] = 0;
      for (std::size_t j = 0; j < peak.profile.size(); ++j) {
        if (!peak.clipped_rows[j]) sums[i] += cell[j];
      }
    }
  }
  const float floor = 0.2F * *std::max_element(sums - half_columns_, sums + half_columns_ + 1);
  double weight = 0;
  double moment = 0;
  for (int i = -reach; i <= reach; ++i) {
    weight += std::max(0.0F, sums[i] - floor);
    moment += std::max(0.0F, sums[i] - floor) * static_cast<float>(i);
  }
  return top.column + (weight > 0 ? moment / weight : 0);
}

std::optional<Peak> Surface::measure(const GridPoint& top, const Sums& clipped) {
  float core = 0;
  for (int i = -half_columns_; i <= half_columns_; ++i) core += box_rows(top.row, top.column + i);
  if (core < square(min_peak_snr) * scale_.variance_per_count) return std::nullopt;
  trace(top);
  const int apex = top.row - trace_start_;
  const auto core_begin = trace_.begin() + std::max(0, apex - half_rows_);
  const auto core_end =
      trace_.begin() + std::min<std::ptrdiff_t>(std::ssize(trace_), apex + half_rows_ + 1);
  const float height = std::accumulate(core_begin, core_end, 0.0F);
  // A spike fills one scan. An ion's tallest scan cannot hold much more than all the others.
  const float tallest = *std::max_element(core_begin, core_end);
  const float believed =
      std::min(height, (scale_.fwhm_rows < 2 ? 20.0F : 3.0F) * (height - tallest));
  const auto snr_over = [&](float level) {
    return (believed - level) / std::sqrt(scale_.variance_per_count * (believed + level));
  };
  if (!(snr_over(0) >= min_peak_snr)) return std::nullopt;

  const auto before = valley(top, -1, 0, apex);
  const auto after = valley(top, 1, 0, static_cast<int>(trace_.size()) - 1 - apex);
  const int across = 3 * half_columns_;
  if (!before || !after || !valley(top, 0, -1, across) || !valley(top, 0, 1, across))
    return std::nullopt;
  Peak peak;
  peak.baseline = mz_baseline(top, height);
  const float under =
      drift_baseline(apex - *before, apex + *after) * static_cast<float>(core_end - core_begin);
  peak.snr = snr_over(std::max(static_cast<float>(peak.baseline), under));
  if (!(peak.snr >= min_peak_snr)) return std::nullopt;

  peak.streak = under;
  peak.height = believed;
  peak.pedestal = pedestal(top);
  peak.first_own_row = top.row - *before;
  peak.last_own_row = top.row + *after;
  const float level = smooth_trace_[static_cast<std::size_t>(apex)];
  const int first = edge(apex - *before, -1, level);
  const int last = edge(apex + *after, 1, level);
  peak.first_row = trace_start_ + first;
  peak.profile.assign(trace_.begin() + first, trace_.begin() + last + 1);
  // The vertex of a parabola through the smoothed top.
  const float earlier = smoothed(top.row - 1, top.column);
  const float later = smoothed(top.row + 1, top.column);
  const float curve = 2 * top.value - earlier - later;
  peak.apex_row =
      top.row + (curve > 0 ? std::clamp((later - earlier) / (2 * curve), -0.49F, 0.49F) : 0.0);
  take_moments(peak);
  // Only a peak of hundreds of ions can reach a digitizer's ceiling.
  if (clipped.points() > 0 && peak.snr > 5) mark_clipped(peak, top.column, clipped);
  // The profile is summed over a whole number of columns, which leaves out up to a quarter of the
  // peak.
  const float beside = box_rows(top.row, top.column - half_columns_ - 1) +
                       box_rows(top.row, top.column + half_columns_ + 1);
  peak.area *= 1 + std::min(0.35F, beside / height);
  peak.bin = scale_.bin_of(centre_column(peak, top));
  return peak;
}

}  // namespace driftd
