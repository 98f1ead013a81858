#include "acquisition/association/field_sum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "acquisition/frame/detector.hpp"
#include "acquisition/frame/scanning.hpp"
#include "acquisition/peaks/window.hpp"
#include "acquisition/support/least_squares.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// Adds scans of several sums into one scan.
class ScanAdder {
 public:
  explicit ScanAdder(std::uint32_t bins) : values_(bins), filled_(bins / 64 + 1) {}

  /// A point goes to the bin `stretch * bin + shift`.
  void add(const Sums& sums, std::uint32_t scan, float weight, double stretch, double shift) {
    const bool same_axis = stretch == 1 && shift == 0;
    for (auto i = sums.starts[scan]; i < sums.starts[scan + 1]; ++i) {
      const std::uint32_t bin =
          same_axis ? sums.bins[i] : rounded_count(stretch * sums.bins[i] + shift);
      if (bin >= values_.size()) break;
      values_[bin] += weight * sums.values[i];
      filled_[bin / 64] |= std::uint64_t{1} << (bin % 64);
    }
  }

  void move_to(Sums& sums) {
    for (std::uint32_t word = 0; word < filled_.size(); ++word) {
      for (std::uint64_t bits = std::exchange(filled_[word], 0); bits != 0; bits &= bits - 1) {
        const std::uint32_t bin = word * 64 + static_cast<std::uint32_t>(std::countr_zero(bits));
        sums.push(bin, std::exchange(values_[bin], 0.0F));
      }
    }
    sums.end_scan();
  }

 private:
  std::vector<float> values_;
  std::vector<std::uint64_t> filled_;
};

/// Each field's scans are shared out by how far they overlap those of the first.
Sums aligned(std::span<const Signal* const> fields, std::span<const ScanMap> maps,
             Sums SummedFrames::*part, Workers& workers) {
  const Axes& axes = fields[0]->axes;
  std::vector<std::pair<double, double>> bin_maps;
  std::size_t points = 0;
  for (const Signal* field : fields) {
    const auto bin_of = [&](double share) {
      return axes.bin_at(field->axes.mz_at(share * axes.bins));
    };
    const double stretch = (bin_of(0.9) - bin_of(0.3)) / (0.6 * axes.bins);
    const double shift = bin_of(0.3) - stretch * 0.3 * axes.bins;
    const bool same = std::abs(shift) < 0.3 && std::abs(shift + (stretch - 1) * axes.bins) < 0.3;
    bin_maps.emplace_back(same ? 1 : stretch, same ? 0 : shift);
    points += (field->*part).points();
  }
  const auto add_scan = [&](std::uint32_t scan, ScanAdder& adder) {
    for (std::size_t i = 0; i < fields.size(); ++i) {
      const Sums& own = fields[i]->*part;
      const double from = maps[i](scan - 0.5) + 0.5;
      const double to = maps[i](scan + 0.5) + 0.5;
      for (auto source = rounded_count(from - 0.5); source < own.scans() && source < to; ++source) {
        const double overlap = std::min(to, source + 1.0) - std::max<double>(from, source);
        if (overlap > 0)
          adder.add(own, source, static_cast<float>(overlap), bin_maps[i].first,
                    bin_maps[i].second);
      }
    }
  };
  // Each thread takes a stretch of scans with an equal share of the points.
  const Sums& lead = fields[0]->sums;
  std::vector<Sums> stretches(workers.size());
  const auto first_of = [&](std::size_t stretch) -> std::uint32_t {
    if (stretch == stretches.size()) return lead.scans();
    return std::ranges::lower_bound(lead.starts, lead.points() * stretch / stretches.size()) -
           lead.starts.begin();
  };
  workers.for_each(stretches.size(), [&](std::size_t stretch, std::size_t /*thread*/) {
    Sums& sums = stretches[stretch];
    sums.bins.reserve(2 * points / (stretch == 0 ? 1 : stretches.size()));
    sums.values.reserve(sums.bins.capacity());
    ScanAdder adder(axes.bins);
    for (std::uint32_t scan = first_of(stretch); scan < first_of(stretch + 1); ++scan) {
      add_scan(scan, adder);
      adder.move_to(sums);
    }
  });
  Sums sums = std::move(stretches[0]);
  for (const Sums& later : std::span(stretches).subspan(1)) {
    for (const std::uint32_t end : std::span(later.starts).subspan(1))
      sums.starts.push_back(static_cast<std::uint32_t>(sums.points()) + end);
    sums.bins.insert(sums.bins.end(), later.bins.begin(), later.bins.end());
    sums.values.insert(sums.values.end(), later.values.begin(), later.values.end());
  }
  return sums;
}

}  // namespace

std::vector<Landmark> landmarks_of(const Signal& signal) {
  constexpr std::size_t most = 150;
  const std::vector<Summit> found = summits(
      signal.sums, std::max(2 * signal.counts_per_ion, 4e-3 * largest_of(signal.sums.values)));
  std::vector<Landmark> landmarks;
  for (const Summit& summit : std::span(found).first(std::min(found.size(), most))) {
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
                  double expected_slope) {
  std::vector<std::pair<double, double>> pairs;
  std::vector<double> ratios;
  for (const Landmark& own : highest) {
    const auto same = std::ranges::lower_bound(other, own.mz - own.fwhm_mz, {}, &Landmark::mz);
    if (same == other.end() || same->mz > own.mz + own.fwhm_mz) continue;
    pairs.emplace_back(own.scan, same->scan);
    ratios.push_back(same->scan / own.scan);
  }
  if (pairs.empty()) return {expected_slope, 0};
  // A robust line, which grows less tolerant in each round.
  const double ratio = median(std::move(ratios));
  ScanMap map{ratio, 0};
  for (const double tolerance : {0.04, 0.02, 0.01, 0.005, 0.005}) {
    NormalEquations<2> equations;
    for (const auto& [from, to] : pairs) {
      const double variance = square(tolerance * to);
      const double residual = to - map(from);
      equations.add(residual, std::array{from, 1.0}.data(),
                    variance / square(variance + square(residual)));
    }
    equations.add_prior(1, -map.offset, 0.05 * pairs[pairs.size() / 2].second);
    const NormalEquations<2>::Vector move = equations.covariance() * equations.pull;
    map = {map.slope + move[0], map.offset + move[1]};
  }
  return map.slope > ratio / 2 && map.slope < 2 * ratio ? map : ScanMap{ratio, 0};
}

Signal sum_of_fields(std::span<const Signal* const> fields, std::span<const ScanMap> maps,
                     Workers& workers) {
  SummedFrames frames{aligned(fields, maps, &SummedFrames::sums, workers),
                      aligned(fields, maps, &SummedFrames::clipped, workers), fields[0]->axes, 0};
  for (const Signal* field : fields) {
    frames.counts_per_ion += field->counts_per_ion / static_cast<double>(fields.size());
    frames.denoised = frames.denoised || field->denoised;
    frames.undecoded.resize(std::max(frames.undecoded.size(), field->undecoded.size()));
    std::ranges::transform(field->undecoded, frames.undecoded, frames.undecoded.begin(),
                           std::plus{});
  }
  const PeakWidths widths = measure_widths(frames);
  return {std::move(frames), widths};
}

}  // namespace driftd
