#include "acquisition/association/field_sum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <utility>

#include "acquisition/peaks/maxima.hpp"
#include "acquisition/peaks/window.hpp"
#include "acquisition/support/least_squares.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// How the cells of one field fall on those of the first.
class FieldMap {
 public:
  FieldMap(const Signal& first, const Signal& own, const ScanMap& map)
      : reach_(map.slope == 1 && map.offset == 0 ? 1 : rounded_count(1 / map.slope + 1.5)) {
    const auto bin_of = [&](double share) {
      return first.axes.bin_at(own.axes.mz_at(share * first.axes.bins));
    };
    const double stretch = (bin_of(0.9) - bin_of(0.3)) / (0.6 * first.axes.bins);
    const double shift = bin_of(0.3) - stretch * 0.3 * first.axes.bins;
    if (stretch > 0 &&
        std::max(std::abs(shift), std::abs(shift + (stretch - 1) * first.axes.bins)) >= 0.3) {
      stretch_ = stretch;
      shift_ = shift;
    }
    // Each scan is shared out by how far it overlaps those of the first field.
    const std::uint32_t scans = first.sums.scans();
    for (std::uint32_t scan = 0; scan < own.sums.scans(); ++scan) {
      const double from = (scan - 0.5 - map.offset) / map.slope + 0.5;
      for (std::uint32_t k = 0, target = rounded_count(from - 0.5); k < reach_; ++k, ++target) {
        const double overlap =
            std::min(from + 1 / map.slope, target + 1.0) - std::max<double>(from, target);
        const bool inside = overlap > 0 && target < scans;
        shares_.push_back({inside ? target : scans, static_cast<float>(overlap * map.slope)});
      }
    }
  }

  /// Over how many scans a point is shared at the most.
  [[nodiscard]] std::uint32_t reach() const { return reach_; }

  /// Adds what falls on a column to its cells, and sets a bit for each. What lies outside the
  /// first field's scans goes to the one after the last.
  void spread(const Columns& own, std::uint32_t column, float* cells, std::uint8_t* filled) const {
    const auto add = [cells, filled, shares = shares_.data(), reach = reach_](
                         std::uint32_t scan, std::uint32_t bin, float counts) {
      const auto* share = shares + std::size_t{scan} * reach;
      for (const auto* end = share + reach; share != end; ++share) {
        cells[share->first * Columns::width + bin] += share->second * counts;
        filled[share->first] |= 1U << bin;
      }
    };
    if (stretch_ == 1 && shift_ == 0) {
      const PointPacking packing = own.packing();
      for (const Columns::Point point : own.column(column)) {
        const std::uint32_t cell = packing.cell(point);
        add(cell / Columns::width, cell % Columns::width, packing.counts(point));
      }
      return;
    }
    const auto source_of = [&](std::uint32_t index) {
      return rounded_count((index * Columns::width - 0.5 - shift_) / stretch_ + 0.5);
    };
    const Range source{source_of(column), source_of(column + 1)};
    own.for_each(
        {0, own.scans()}, source, [&](std::uint32_t scan, std::uint32_t offset, float counts) {
          const double bin = stretch_ * (source.first + offset) + shift_ - column * Columns::width;
          if (offset < source.size())
            add(scan, std::min(rounded_count(bin), Columns::width - 1), counts);
        });
  }

 private:
  /// A bin goes to the bin `stretch_ * bin + shift_`.
  double stretch_ = 1;
  double shift_ = 0;
  /// For each scan, so many scans of the first field, each with its share.
  std::uint32_t reach_;
  std::vector<std::pair<std::uint32_t, float>> shares_;
};

Columns aligned(std::span<const Signal* const> fields, std::span<const FieldMap> maps,
                Columns Signal::*part, Workers& workers) {
  constexpr std::size_t block_columns = 256;
  const std::uint32_t scans = fields[0]->sums.scans();
  const std::size_t columns = fields[0]->axes.bins / Columns::width + 1;
  std::size_t most_points = 0;
  for (std::size_t i = 0; i < fields.size(); ++i)
    most_points += (fields[i]->*part).points() * maps[i].reach();
  Columns sum(scans, columns, most_points);
  if (most_points == 0) return sum;
  workers.for_ranges(columns, block_columns, [&](std::size_t first, std::size_t end) {
    std::vector<float> counts(std::size_t{scans + 1} * Columns::width);
    static_assert(Columns::width == 8 && std::endian::native == std::endian::little);
    std::vector<std::uint8_t> filled(scans + 8);
    std::vector<Columns::Point> points;
    std::vector<std::uint32_t> ends;
    const PointPacking packing = sum.packing();
    std::uint32_t size = 0;
    for (auto column = static_cast<std::uint32_t>(first); column < end; ++column) {
      for (std::size_t i = 0; i < fields.size(); ++i)
        maps[i].spread(fields[i]->*part, column, counts.data(), filled.data());
      filled[scans] = 0;
      points.resize(std::max(points.size(), size + counts.size()));
      for (std::uint32_t eight = 0; eight < scans; eight += 8) {
        std::uint64_t marks = 0;
        std::memcpy(&marks, &filled[eight], 8);
        std::memset(&filled[eight], 0, 8);
        for (; marks != 0; marks &= marks - 1) {
          const std::uint32_t cell = eight * Columns::width + std::countr_zero(marks);
          points[size++] = packing.pack(cell, std::exchange(counts[cell], 0.0F));
        }
      }
      ends.push_back(size);
    }
    sum.put(first, std::span(points).first(size), ends);
  });
  return sum;
}

/// Single cells show them, unless the signal is so sparse that few of its ions have a tall one.
std::vector<Summit> tallest_peaks(const Signal& signal, std::size_t most) {
  constexpr double least_ions = 15;
  std::vector<Summit> peaks;
  for (const Summit& summit : signal.summits) {
    if (peaks.size() == most || summit.height < 4e-3 * signal.summits[0].height) break;
    peaks.push_back(summit);
  }
  if (peaks.size() >= most / 10) return peaks;
  peaks.clear();
  Workers alone(1);
  for (const Apex& apex : find_maxima(signal, least_ions, alone))
    peaks.push_back({rounded_count(apex.scan), rounded_count(apex.bin), apex.ions});
  std::ranges::stable_sort(peaks, std::greater{}, &Summit::height);
  peaks.resize(std::min(peaks.size(), most));
  return peaks;
}

}  // namespace

std::vector<Landmark> landmarks_of(const Signal& signal) {
  constexpr std::size_t most = 150;
  std::vector<Landmark> landmarks;
  for (const Summit& summit : tallest_peaks(signal, most)) {
    const double sigma_scans = signal.widths.scans_at(summit.scan) / fwhm_per_sigma;
    double scan = summit.scan;
    for (int round = 0; round < 3; ++round) {
      const SpectrumWindow window(signal, summit.bin, scan,
                                  signal.widths.bins_at(summit.bin) / fwhm_per_sigma, sigma_scans);
      scan += std::clamp(window.read(summit.bin).scan_offset, -1.0, 1.0) * sigma_scans;
    }
    const double mz = signal.axes.mz_at(summit.bin);
    if (scan > 1)
      landmarks.push_back(
          {mz, scan, signal.axes.mz_at(summit.bin + signal.widths.bins_at(summit.bin)) - mz});
  }
  std::ranges::sort(landmarks, {}, &Landmark::mz);
  return landmarks;
}

ScanMap map_scans(std::span<const Landmark> highest, std::span<const Landmark> other,
                  double expected_slope, double scans) {
  std::vector<std::pair<double, double>> pairs;
  std::vector<double> ratios;
  for (const Landmark& own : highest) {
    const auto same = std::ranges::lower_bound(other, own.mz - own.fwhm_mz, {}, &Landmark::mz);
    if (same == other.end() || same->mz > own.mz + own.fwhm_mz) continue;
    const double expected = expected_slope * own.scan;
    const bool wrapped = expected > scans && expected - same->scan > scans / 2;
    const double scan = same->scan + (wrapped ? scans : 0);
    pairs.emplace_back(own.scan, scan);
    ratios.push_back(scan / own.scan);
  }
  if (pairs.empty()) return {expected_slope, 0};
  // A robust line, which grows less tolerant in each round.
  const double ratio = median(std::move(ratios));
  ScanMap map{ratio, 0};
  for (const double tolerance : {0.08, 0.04, 0.02, 0.01, 0.005, 0.005}) {
    NormalEquations<2> equations;
    for (const auto& [from, to] : pairs) {
      const double variance = square(tolerance * to);
      const double residual = to - map(from);
      equations.add(residual, std::array{from, 1.0}.data(),
                    variance / square(variance + square(residual)));
    }
    // A time outside the tube that does not follow the field makes the offset.
    equations.add_prior(1, -map.offset,
                        (0.05 + 0.3 * std::abs(ratio - 1)) * pairs[pairs.size() / 2].second);
    const NormalEquations<2>::Vector move = equations.covariance() * equations.pull;
    map = {map.slope + move[0], map.offset + move[1]};
  }
  return map.slope > ratio / 2 && map.slope < 2 * ratio ? map : ScanMap{ratio, 0};
}

Signal sum_of_fields(std::span<const Signal* const> fields, std::span<const ScanMap> maps,
                     Workers& workers) {
  std::vector<FieldMap> cell_maps;
  SummedFrames sum;
  sum.axes = fields[0]->axes;
  sum.counts_per_ion = 0;
  for (const Signal* field : fields) {
    cell_maps.emplace_back(*fields[0], *field, maps[cell_maps.size()]);
    sum.counts_per_ion += field->counts_per_ion / static_cast<double>(fields.size());
    sum.denoised = sum.denoised || field->denoised;
    sum.undecoded.resize(std::max(sum.undecoded.size(), field->undecoded.size()));
    std::ranges::transform(field->undecoded, sum.undecoded, sum.undecoded.begin(), std::plus{});
  }
  sum.sums = aligned(fields, cell_maps, &Signal::sums, workers);
  return {std::move(sum), aligned(fields, cell_maps, &Signal::saturated, workers)};
}

}  // namespace driftd
