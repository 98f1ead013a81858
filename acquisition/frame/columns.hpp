#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <span>
#include <vector>

#include "acquisition/frame/detector.hpp"

namespace driftd {

/// From a first index up to an end, which is not among them.
struct Range {
  std::uint32_t first = 0;
  std::uint32_t end = 0;

  /// Those within `reach` of `middle`.
  static Range around(double middle, double reach) {
    return {rounded_count(middle - reach + 0.5), rounded_count(middle + reach + 0.5)};
  }
  [[nodiscard]] std::uint32_t size() const { return end - first; }
  /// Counted from the first, or size() for any index outside.
  [[nodiscard]] std::uint32_t offset_of(std::uint32_t index) const {
    return std::min(index - first, size());
  }
};

/// Puts a cell's number and its counts in one word, which halves the memory of a run. Words rise
/// with their cells. The counts keep what bits the number leaves: in a frame of 500 scans they are
/// exact up to 32,768 and within 0.003% beyond, and in one of 16,000 scans within 0.1%.
class PointPacking {
 public:
  /// For the numbers up to and with `last_cell`, which is under 2^22.
  explicit PointPacking(std::uint32_t last_cell = 0)
      : counts_bits_(32 - std::bit_width(last_cell | 15U)) {}

  [[nodiscard]] std::uint32_t pack(std::uint32_t cell, float counts) const {
    const std::uint32_t bits = std::max(std::bit_cast<std::uint32_t>(counts), least) - least;
    return first_of(cell) | std::min(mask(), (bits + (1U << dropped() >> 1U)) >> dropped());
  }
  /// The lowest word of a cell.
  [[nodiscard]] std::uint32_t first_of(std::uint32_t cell) const { return cell << counts_bits_; }
  [[nodiscard]] std::uint32_t cell(std::uint32_t word) const { return word >> counts_bits_; }
  [[nodiscard]] float counts(std::uint32_t word) const {
    return std::bit_cast<float>(((word & mask()) << dropped()) + least);
  }

 private:
  // Counts are floats from 2^-16 on, with six bits of exponent, and the mantissa cut short.
  static constexpr auto least = std::bit_cast<std::uint32_t>(0x1p-16F);
  [[nodiscard]] std::uint32_t dropped() const { return 29 - counts_bits_; }
  [[nodiscard]] std::uint32_t mask() const { return first_of(1) - 1; }

  std::uint32_t counts_bits_;
};

/// Sparse counts in columns of a few bins, each with all its scans. A frame lists them scan after
/// scan, which spreads one peak over as many places in memory as it has scans. Here it lies in one
/// or two, and reading it is several times faster.
class Columns {
 public:
  static constexpr std::uint32_t width = 8;
  /// A packed cell with its counts. The cell's number is its scan times the width, plus its bin
  /// within the column. Points rise within a column.
  using Point = std::uint32_t;

  Columns() = default;
  template <class Value>
  explicit Columns(const SparseScans<Value>& sums);
  /// With room for so many points, which are then put in.
  Columns(std::uint32_t scans, std::size_t columns, std::size_t most_points);

  /// Copies the points of the columns from `first` on, each up to its entry of `ends`. Several
  /// threads may call it at once.
  void put(std::size_t first, std::span<const Point> points, std::span<const std::uint32_t> ends);

  [[nodiscard]] std::uint32_t scans() const { return scans_; }
  [[nodiscard]] PointPacking packing() const { return packing_; }
  [[nodiscard]] std::size_t points() const { return size_; }
  [[nodiscard]] std::uint32_t bins() const {
    return static_cast<std::uint32_t>(columns_.size()) * width;
  }
  [[nodiscard]] std::span<const Point> column(std::size_t index) const {
    return index < columns_.size()
               ? std::span<const Point>(points_.get() + columns_[index].start, columns_[index].size)
               : std::span<const Point>{};
  }

  /// Calls visit(scan, offset, counts), with the scan counted from the first, and the bin as
  /// `bins.offset_of` gives it. It also meets points that lie just outside the bins: a table with
  /// one more entry passes over them faster than a test, which would be mispredicted.
  template <class Visit>
  void for_each(Range scans, Range bins, const Visit& visit) const {
    const PointPacking packing = packing_;
    const Point first = packing.first_of(std::min(scans.first, scans_) * width);
    const Point beyond = packing.first_of(std::min(scans.end, scans_) * width);
    const std::uint32_t end = std::min(bins.end, this->bins());
    for (std::uint32_t bin = bins.first / width * width; bin < end;) {
      for (std::span<const Point> points :
           from_point(bin / width, (end - bin - 1) / width + 1, first)) {
        for (const Point point : points) {
          if (point >= beyond) break;
          const std::uint32_t cell = packing.cell(point);
          visit(cell / width - scans.first, bins.offset_of(bin + cell % width),
                packing.counts(point));
        }
        bin += width;
      }
    }
  }

  [[nodiscard]] double sum(Range scans, Range bins) const;
  [[nodiscard]] std::vector<float> by_scan(Range scans, Range bins) const;
  /// The sum of one scan over the bins within `radius` of `bin`. Either may lie outside the frame.
  [[nodiscard]] double sum_near(double scan, double bin, double radius) const {
    return sum(Range::around(scan, 0.5), Range::around(bin, radius + 0.5));
  }
  /// A count of one for each point of at least `level`.
  [[nodiscard]] Counts reaching(double level) const;
  /// As those of a frame.
  [[nodiscard]] std::vector<Summit> summits(double lowest) const;

 private:
  struct Column {
    std::uint32_t start = 0;
    std::uint32_t size = 0;
    float tallest = 0;
  };

  /// The points from `least` on, of up to four columns. Their searches advance together, so that
  /// their waits for memory overlap.
  [[nodiscard]] std::array<std::span<const Point>, 4> from_point(std::size_t column,
                                                                 std::size_t count,
                                                                 Point least) const;

  std::uint32_t scans_ = 0;
  PointPacking packing_;
  std::vector<Column> columns_;
  // NOLINTNEXTLINE(modernize-avoid-c-arrays): a vector would first write zeros to all of it.
  std::unique_ptr<Point[]> points_;
  std::size_t size_ = 0;
};

/// Has the processor fetch the columns just ahead of work that moves up through the spectrum. That
/// goes to and fro within them, which the processor cannot foresee.
class ReadAhead {
 public:
  explicit ReadAhead(const Columns& columns) : columns_(&columns) {}
  /// The work is now at this bin.
  void reach(double bin);

 private:
  const Columns* columns_;
  std::size_t next_ = 0;
};

}  // namespace driftd
