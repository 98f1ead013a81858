#include "acquisition/peaks/point_grid.hpp"

#include <algorithm>
#include <numeric>

#include "acquisition/support/four.hpp"

namespace driftd {
namespace {

constexpr auto chunk_width = static_cast<std::uint32_t>(PointGrid::chunk_columns);
// sum_around reads this many points at a time, also at the end of the last chunk.
constexpr std::uint32_t read_ahead = 16;
constexpr std::size_t strips_per_task = 16;

std::uint32_t column_of(std::uint32_t bin, const PeakScale& scale) {
  // A division takes many times as long as the test.
  return scale.bin_step > 1 ? bin / scale.bin_step : bin;
}

/// Where strips of chunks begin, and the last ends. A strip's points fit in the cache, unless that
/// would leave each scan only a few.
std::vector<std::uint32_t> strips_of(const std::vector<std::uint32_t>& starts,
                                     std::uint32_t scans) {
  const std::uint32_t points = std::max(16'000U, 8 * scans);
  std::vector<std::uint32_t> strips{0};
  for (std::uint32_t chunk = 1; chunk < starts.size(); ++chunk) {
    if (starts[chunk] - starts[strips.back()] >= points || chunk + 1 == starts.size())
      strips.push_back(chunk);
  }
  return strips;
}

}  // namespace

// `cursors` are at each scan's first point in the strip, and `next` at each chunk's free place.
void PointGrid::sort_strip(const Sums& sums, PeakScale scale, std::uint32_t end_bin,
                           std::span<std::uint32_t> cursors, std::uint32_t* next) {
  const std::span<const std::uint32_t> bins = sums.bins;
  const float* values = sums.values.data();
  std::uint32_t* sorted_places = places_.data();
  float* sorted_values = values_.data();
  for (std::uint32_t scan = 0; scan < cursors.size(); ++scan) {
    // The hardware cannot foresee the jump to a later scan.
    const std::size_t ahead = cursors[std::min<std::size_t>(scan + 4, cursors.size() - 1)];
    for (std::size_t at = ahead; at < std::min(ahead + 64, bins.size()); at += 16) {
      __builtin_prefetch(&bins[at]);
      __builtin_prefetch(values + at);
    }
    const std::uint32_t row = scan / scale.scan_step << GridPoints::column_bits;
    std::uint32_t i = cursors[scan];
    for (const auto last = sums.starts[scan + 1]; i < last && bins[i] < end_bin; ++i) {
      const std::uint32_t column = column_of(bins[i], scale);
      const std::uint32_t at = next[column / chunk_width]++;
      sorted_places[at] = row | (column & GridPoints::column_mask);
      sorted_values[at] = values[i];
    }
    cursors[scan] = i;
  }
}

void PointGrid::fill(const Sums& sums, PeakScale scale, Workers& workers) {
  rows_ = static_cast<int>((sums.scans() + scale.scan_step - 1) / scale.scan_step);
  starts_.assign(column_of(sums.end_bin(), scale) / chunk_width + 2, 0);
  for (const std::uint32_t bin : sums.bins) ++starts_[column_of(bin, scale) / chunk_width + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  if (places_.size() < sums.points() + read_ahead) {
    // Frames of one run differ a little in size, and the old points are not worth copying.
    places_.assign(sums.points() + sums.points() / 8 + read_ahead, 0);
    values_.assign(places_.size(), 0);
  }
  std::vector<std::uint32_t> next = starts_;
  const std::vector<std::uint32_t> strips = strips_of(starts_, sums.scans());
  const auto bin_at = [&](std::size_t strip) {
    return strips[strip] * chunk_width * scale.bin_step;
  };
  workers.for_ranges(strips.size() - 1, strips_per_task, [&](std::size_t first, std::size_t end) {
    std::vector<std::uint32_t> cursors(sums.scans());
    for (std::uint32_t scan = 0; scan < sums.scans(); ++scan)
      cursors[scan] = sums.find(scan, bin_at(first));
    for (std::size_t strip = first; strip < end; ++strip)
      sort_strip(sums, scale, bin_at(strip + 1), cursors, next.data());
  });
}

GridPoints PointGrid::points(int first, int end) const {
  const auto start_of = [&](int chunk) {
    return starts_[static_cast<std::size_t>(std::clamp(chunk, 0, chunks()))];
  };
  const std::size_t count = start_of(end) - start_of(first);
  return {{places_.data() + start_of(first), count}, {values_.data() + start_of(first), count}};
}

double PointGrid::sum_around(int row, int column, int rows, int columns) const {
  constexpr int row_size = 1 << GridPoints::column_bits;
  const int lowest = std::max(0, row - rows) * row_size;
  const int beyond = std::min(rows_, row + rows + 1) * row_size;
  Four sum{};
  const int end_chunk = std::min(chunks(), (column + columns) / chunk_columns + 1);
  for (int chunk = std::max(0, column - columns) / chunk_columns; chunk < end_chunk; ++chunk) {
    std::uint32_t i = starts_[static_cast<std::size_t>(chunk)];
    const std::uint32_t end = starts_[static_cast<std::size_t>(chunk) + 1];
    // Written without branches on the data, which would be mispredicted.
    for (std::uint32_t length = end - i; length > read_ahead / 2; length -= length / 2) {
      i += length / 2 *
           static_cast<std::uint32_t>(static_cast<int>(places_[i + length / 2]) < lowest);
    }
    for (; i < end && static_cast<int>(places_[i]) < beyond; i += read_ahead) {
      for (std::uint32_t at = i; at < i + read_ahead; at += 4) {
        const auto places = load_four<FourInts>(&places_[at]);
        const FourInts across = (places - (column - columns)) & (row_size - 1);
        const FourInts inside = (FourInts{0, 1, 2, 3} < static_cast<int>(end - at)) &
                                (places >= lowest) & (places < beyond) & (across <= 2 * columns);
        sum += inside ? load_four(&values_[at]) : Four{};
      }
    }
  }
  return sum_of_four(sum);
}

}  // namespace driftd
