#include "acquisition/frame/region.hpp"

#include <algorithm>

namespace driftd {
namespace {

/// Calls visit(scan, bin, value) for the points in the region, and `margin` bins to each side.
template <class Visit>
void for_each_point(const Frame& frame, const Region& region, double margin, const Visit& visit) {
  const Region part = region.within(frame);
  const Counts& counts = frame.counts;
  const std::uint32_t first = rounded_count(frame.axes.bin_at(part.lowest_mz) - margin);
  const std::uint32_t last = rounded_count(frame.axes.bin_at(part.highest_mz) + margin);
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    const double ms = scan * frame.axes.scan_period_ms;
    if (ms < part.earliest_ms || ms > part.latest_ms) continue;
    for (auto i = counts.find(scan, first); i < counts.starts[scan + 1] && counts.bins[i] <= last;
         ++i) {
      visit(scan, counts.bins[i], counts.values[i]);
    }
  }
}

}  // namespace

Region Region::within(const Frame& frame) const {
  return {std::max(0.0, lowest_mz), std::min(highest_mz, frame.axes.mz_at(frame.axes.bins)),
          std::max(0.0, earliest_ms),
          std::min(latest_ms, frame.counts.scans() * frame.axes.scan_period_ms)};
}

Frame cropped(Frame frame, const Region& region) {
  constexpr double context_bins = 2000;
  std::vector<Cell> cells;
  for_each_point(frame, {region.lowest_mz, region.highest_mz}, context_bins,
                 [&](std::uint32_t scan, std::uint32_t bin, std::uint32_t value) {
                   cells.push_back({scan, bin, value});
                 });
  frame.counts = counts_from_ordered(frame.counts.scans(), {&cells, 1});
  return frame;
}

double sum_region(const Frame& frame, const Region& region, std::vector<double>& by_scan) {
  by_scan.resize(std::max<std::size_t>(by_scan.size(), frame.counts.scans()));
  double sum = 0;
  for_each_point(frame, region, 0, [&](std::uint32_t scan, std::uint32_t, std::uint32_t value) {
    by_scan[scan] += value;
    sum += value;
  });
  return sum;
}

HeatMap::HeatMap(const Region& area, std::uint32_t most_columns, std::uint32_t most_rows,
                 const Frame& like)
    : region(area) {
  // Rows hold whole scans, and the same number each, or the picture would have stripes.
  const double period = like.axes.scan_period_ms;
  const double first = std::floor(area.earliest_ms / period);
  const double scans = std::max(1.0, std::ceil(area.latest_ms / period) - first);
  const double scans_in_row = std::ceil(scans / most_rows);
  rows = rounded_count(std::ceil(scans / scans_in_row));
  region.earliest_ms = (first - 0.5) * period;
  region.latest_ms = region.earliest_ms + rows * scans_in_row * period;
  const double bins = like.axes.bin_at(area.highest_mz) - like.axes.bin_at(area.lowest_mz);
  columns = std::clamp(rounded_count(bins - 1), 1U, most_columns);
  counts.resize(std::size_t{rows} * columns);
}

void HeatMap::add(const Frame& frame) {
  const double columns_per_mz = columns / (region.highest_mz - region.lowest_mz);
  const double rows_per_ms = rows / (region.latest_ms - region.earliest_ms);
  for_each_point(frame, region, 0, [&](std::uint32_t scan, std::uint32_t bin, std::uint32_t value) {
    const double column = (frame.axes.mz_at(bin) - region.lowest_mz) * columns_per_mz;
    const double row = (scan * frame.axes.scan_period_ms - region.earliest_ms) * rows_per_ms;
    if (!(column >= 0 && column < columns && row >= 0 && row < rows)) return;
    counts[static_cast<std::size_t>(row) * columns + static_cast<std::size_t>(column)] +=
        static_cast<float>(value);
  });
}

}  // namespace driftd
