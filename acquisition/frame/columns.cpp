#include "acquisition/frame/columns.hpp"

#include <atomic>
#include <bit>
#include <utility>

#include "acquisition/support/memory.hpp"

namespace driftd {

Columns::Columns(std::uint32_t scans, std::size_t columns, std::size_t most_points)
    : scans_(scans), packing_(scans * width), columns_(columns), points_(new Point[most_points]) {}

// A block of columns at a time, so that the points are scattered within the cache.
template <class Value>
Columns::Columns(const SparseScans<Value>& sums)
    : Columns(sums.scans(), sums.end_bin() / width + 1, sums.points()) {
  constexpr std::size_t block_points = 16'384;
  constexpr std::size_t least_block_columns = 512;
  const std::size_t block_columns =
      std::max(least_block_columns, columns_.size() * block_points / (sums.points() + 1));
  std::vector<std::uint32_t> filled;
  for (std::uint32_t scan = 0; scan < scans_; ++scan) {
    if (sums.starts[scan] != sums.starts[scan + 1]) filled.push_back(scan);
  }
  Column* columns = columns_.data();
  for (const std::uint32_t bin : sums.bins) ++columns[bin / width].size;
  std::uint32_t start = 0;
  for (Column& column : columns_) {
    column.start = start;
    start += std::exchange(column.size, 0);
  }
  size_ = start;
  Point* points = points_.get();
  fault_in(points, size_ * sizeof(Point));
  std::vector<std::uint32_t> cursors = sums.starts;
  const std::uint32_t* bins = sums.bins.data();
  const Value* values = sums.values.data();
  const PointPacking packing = packing_;
  for (std::size_t first = 0; first < columns_.size(); first += block_columns) {
    const std::size_t end_bin = (first + block_columns) * width;
    for (std::size_t k = 0; k < filled.size(); ++k) {
      const std::uint32_t ahead = cursors[filled[std::min(k + 4, filled.size() - 1)]];
      for (std::uint32_t line = 0; line < 96; line += 16) {
        __builtin_prefetch(bins + ahead + line);
        __builtin_prefetch(values + ahead + line);
      }
      const std::uint32_t scan = filled[k];
      std::uint32_t i = cursors[scan];
      for (const std::uint32_t end = sums.starts[scan + 1]; i < end && bins[i] < end_bin; ++i) {
        const std::uint32_t bin = bins[i];
        const Point point = packing.pack(scan * width + bin % width, static_cast<float>(values[i]));
        Column& column = columns[bin / width];
        points[column.start + column.size++] = point;
        column.tallest = std::max(column.tallest, packing.counts(point));
      }
      cursors[scan] = i;
    }
  }
}

template Columns::Columns(const Counts& sums);
template Columns::Columns(const Sums& sums);

void Columns::put(std::size_t first, std::span<const Point> points,
                  std::span<const std::uint32_t> ends) {
  const auto offset = static_cast<std::uint32_t>(std::atomic_ref(size_).fetch_add(points.size()));
  Point* own = points_.get() + offset;
  fault_in(own, points.size_bytes());
  std::ranges::copy(points, own);
  for (std::uint32_t i = 0, start = 0; i < ends.size(); start = ends[i++]) {
    // Positive floats compare as their bits do, and that the compiler can vectorise.
    std::int32_t tallest = 0;
    for (const Point point : points.subspan(start, ends[i] - start))
      tallest = std::max(tallest, std::bit_cast<std::int32_t>(packing_.counts(point)));
    columns_[first + i] = {offset + start, ends[i] - start, std::bit_cast<float>(tallest)};
  }
}

std::array<std::span<const Columns::Point>, 4> Columns::from_point(std::size_t column,
                                                                   std::size_t count,
                                                                   Point least) const {
  static constexpr Point none = UINT32_MAX;
  std::array<const Point*, 4> firsts{};
  std::array<const Point*, 4> ends{};
  std::array<std::size_t, 4> lengths{};
  std::size_t longest = 0;
  for (std::size_t i = 0; i < 4; ++i) {
    lengths[i] = i < count ? columns_[column + i].size : 0;
    firsts[i] = lengths[i] > 0 ? points_.get() + columns_[column + i].start : &none;
    ends[i] = firsts[i] + lengths[i];
    longest |= lengths[i];
  }
  if (longest == 0) return {};
  // Written without a branch on the data, which would be mispredicted.
  for (; longest > 0; longest /= 2) {
    for (std::size_t i = 0; i < 4; ++i) {
      const std::size_t half = lengths[i] / 2;
      firsts[i] = firsts[i][half] < least ? firsts[i] + half : firsts[i];
      lengths[i] -= half;
    }
  }
  std::array<std::span<const Point>, 4> found;
  for (std::size_t i = 0; i < 4; ++i)
    found[i] = {firsts[i] + static_cast<std::size_t>(*firsts[i] < least), ends[i]};
  return found;
}

double Columns::sum(Range scans, Range bins) const {
  double sum = 0;
  for_each(scans, bins, [&](std::uint32_t /*scan*/, std::uint32_t offset, float counts) {
    sum += counts * static_cast<float>(offset < bins.size());
  });
  return sum;
}

std::vector<float> Columns::by_scan(Range scans, Range bins) const {
  std::vector<float> sums(scans.size());
  for_each(scans, bins, [&](std::uint32_t scan, std::uint32_t offset, float counts) {
    sums[scan] += counts * static_cast<float>(offset < bins.size());
  });
  return sums;
}

Counts Columns::reaching(double level) const {
  std::vector<Cell> cells;
  for (std::uint32_t index = 0; index < columns_.size(); ++index) {
    if (columns_[index].tallest < level) continue;
    for (const Point point : column(index)) {
      const std::uint32_t cell = packing_.cell(point);
      if (packing_.counts(point) >= level)
        cells.push_back({cell / width, index * width + cell % width, 1});
    }
  }
  return counts_from_ordered(scans_, {&cells, 1});
}

std::vector<Summit> Columns::summits(double lowest) const {
  std::vector<Summit> tops(bins() / summit_bins + 1);
  for (std::uint32_t index = 0; index < columns_.size(); ++index) {
    Summit& top = tops[index * width / summit_bins];
    if (columns_[index].tallest > std::max(lowest, top.height))
      top = {0, index * width, columns_[index].tallest};
  }
  std::vector<Summit> found = overtopping(tops);
  for (Summit& summit : found) {
    const std::uint32_t cell =
        packing_.cell(*std::ranges::find(column(summit.bin / width), summit.height,
                                         [&](Point point) { return packing_.counts(point); }));
    summit = {cell / width, summit.bin + cell % width, summit.height};
  }
  return found;
}

void ReadAhead::reach(double bin) {
  // Columns, which cover an ion's isotopes on most instruments.
  constexpr std::size_t ahead = 96;
  const std::size_t here = rounded_count(bin / Columns::width);
  for (next_ = std::max(next_, here); next_ < here + ahead; ++next_) {
    const auto points = columns_->column(next_);
    for (std::size_t i = 0; i < points.size(); i += 64 / sizeof(Columns::Point))
      __builtin_prefetch(&points[i], 0, 2);
  }
}

}  // namespace driftd
