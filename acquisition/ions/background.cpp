#include "acquisition/ions/background.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "acquisition/ions/crowds.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// Where a strong peak leaves weak ones: around its flight time, and so many widths around its
/// arrival time.
struct Zone {
  double before_ns;
  double after_ns;
  double widths;
  double ratio;
  /// Whether each isotope leaves the same marks, which then pass for isotopes themselves.
  bool patterned;
};
constexpr std::array<Zone, 2> satellite_zones{{
    // After a strong pulse the detector rings and the cable returns an echo.
    {20, 220, 0.4, 30, true},
    // Ions scattered in the flight tube leave a far weaker and far longer trail.
    {5000, 5000, 0.1, 1000, false},
}};

// Dense noise breaks up into lone peaks whose sizes fall off exponentially. A few such neighbours
// make no crowd. `size` is the peak's against theirs.
double noise_odds(double size, double lone) {
  constexpr double crowd = 5.5;
  constexpr double most = 15;
  const double tail = std::max(1.0, size);
  return std::min(square(lone / crowd) * lone / crowd, most) * tail * std::exp(-tail);
}

// The top of a ridge stands about half as high again as its flanks, and noise can lift it further.
double flank_odds(const Peak& peak, const Scene& scene) {
  constexpr double contrast = 1.5;
  constexpr double contrast_sd = 0.18;
  if (peak.clipped()) return 0;
  const double height = scene.ions_in(peak.height);
  const double beside = scene.ions_in(std::max(peak.pedestal, peak.baseline / contrast));
  const double sd = std::sqrt(height + 2 * contrast * beside + square(contrast_sd * beside));
  return std::exp(4 - 2.5 * (height - contrast * beside) / sd);
}

// Demultiplexing erases most of a faint ridge, keeps its chance clumps, and puts some of them at
// the wrong arrival time. The undecoded spectrum still shows how much ridge there is to make them
// from.
double clump_odds(const Peak& peak, double mz, const Scene& scene) {
  constexpr double share_in_one_peak = 0.35;
  constexpr double most = 300;
  if (scene.undecoded.empty()) return 0;
  const double radius =
      (scene.scale.core_columns_at(peak.bin / scene.scale.bin_step) + 0.5) * scene.scale.bin_step;
  constexpr std::array apart_da{-9, -7, -5, -4, -3, 4, 5, 7, 9};
  std::array<double, apart_da.size()> levels{};
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const double bin = scene.bin_beside(peak.bin, mz, apart_da[i] * whole_mass_da) + 0.5;
    levels[i] = scene.undecoded_between(bin - radius, bin + radius);
  }
  std::ranges::sort(levels);
  const double ridge = scene.ions_in(levels[2] + levels[3] + levels[4] + levels[5]) / 4;
  const double excess =
      scene.ions_in(peak.height) - share_in_one_peak * ridge - 1.5 * std::sqrt(ridge);
  return std::min(most, std::exp(-2 * excess / std::sqrt(1 + ridge / 4 + square(0.08 * ridge))));
}

// The crests of one ridge differ by about half of its level.
double single_probability(const Peak& peak, const Spot& spot, const Scene& scene) {
  const double above = (scene.ions_in(peak.height) - 1.5 * spot.ridge) /
                       std::sqrt(2 * spot.ridge + square(0.5 * spot.ridge) + 0.1);
  return 1 / (1 + std::exp(3 - 2 * above));
}

// In real crowds, about one weak ion in ten is wrong however well its isotopes fit.
double ceiling_of(const Peak& peak, double neighbours) {
  constexpr double blended_share = 0.105;
  constexpr double blended_snr = 8.5;
  const double weak = 1 / (1 + square(square(square(square(peak.snr / blended_snr)))));
  return 1 - blended_share * weak * neighbours / (neighbours + 1.5);
}

// In a crowded sample, series of like ions put a peak of much the same size at nearly every whole
// mass. They are counted beyond the reach of most ions' own isotopes. Returns their density for
// each cell, for the spots from `first` up to `end`.
std::vector<double> series_densities(const std::vector<Spot>& spots, std::size_t first,
                                     std::size_t end) {
  constexpr std::array apart_da{-10, -9, -8, -7, -6, -5, 5, 6, 7, 8, 9, 10};
  constexpr double size_range = 3;
  // They are counted in a box of four cells, and are thickest in its middle.
  const double each = 1.7 / (4 * 2 * std::log(size_range) * apart_da.size());
  std::vector<double> densities(end - first);
  for (const int apart : apart_da) {
    const double shift = apart * whole_mass_da;
    auto from = std::ranges::lower_bound(spots, spots[first].mz + shift - 1, {}, &Spot::mz);
    for (std::size_t i = first; i < end; ++i) {
      const Spot& spot = spots[i];
      while (from != spots.end() && from->mz < spot.mz + shift - spot.fwhm_mz) ++from;
      for (auto other = from;
           other != spots.end() && other - from < 64 && other->mz < spot.mz + shift + spot.fwhm_mz;
           ++other) {
        if (std::abs(other->row - spot.row) < spot.fwhm_rows &&
            other->ions < size_range * spot.ions && spot.ions < size_range * other->ions) {
          densities[i - first] += each;
        }
      }
    }
  }
  return densities;
}

void weigh(Spot& spot, const Peak& peak, const Crowds::Crowd& crowd, double cells, double series,
           const Scene& scene) {
  // Strong neighbours are no noise, however lone.
  constexpr double largest_noise = 9;
  const double size =
      square(peak.snr) /
      std::min(largest_noise, std::exp(crowd.log_sizes / std::max(crowd.lone, 1.0)));
  const double flank = flank_odds(peak, scene);
  const double clump = clump_odds(peak, spot.mz, scene);
  spot.background = 1 - 1 / (1 + noise_odds(size, crowd.lone) + flank + clump);
  spot.sharp = 1 / (1 + flank * std::min(1.0, square(2 * peak.pedestal / peak.height)));
  spot.single = single_probability(peak, spot, scene);
  spot.ceiling = ceiling_of(peak, crowd.peaks);

  // Even in an empty spectrum an ion has relatives that arrive with it, such as a lipid with one
  // more double bond. Other peaks gather at whole masses, where isotopes are sought too, and a
  // ridge has bumps of one size all along it.
  constexpr double relatives = 0.002;
  constexpr double gathering = 1.6;
  constexpr double bumps = 0.2;
  const double on_ridge = square(1 - spot.ions / scene.ions_in(peak.height)) + clump / (1 + clump);
  spot.density = (relatives + gathering * crowd.peaks / cells / std::sqrt(1 + size / 10) +
                  bumps * on_ridge + series) /
                 (spot.fwhm_mz * spot.fwhm_rows);
}

void mark_satellites(const std::vector<Peak>& peaks, const Scene& scene, std::vector<Spot>& spots) {
  const double ns = scene.axes.bin_width_ns;
  for (const Peak& strong : peaks) {
    for (const Zone& zone : satellite_zones) {
      // A satellite of a weaker peak would be below any threshold of detection.
      if (square(strong.snr) < zone.ratio) continue;
      const double widths = zone.widths + (strong.clipped() ? 0.25 : 0);
      auto weak = std::ranges::lower_bound(peaks, strong.bin - zone.before_ns / ns, {}, &Peak::bin);
      const auto end =
          weak + std::min(peaks.end() - weak, static_cast<std::ptrdiff_t>(4 * most_neighbours));
      for (; weak != end && weak->bin < strong.bin + zone.after_ns / ns; ++weak) {
        if (weak->height * zone.ratio < strong.height &&
            std::abs(weak->apex_row - strong.apex_row) <
                (widths + 1 / weak->snr) * scene.scale.fwhm_rows) {
          Spot& spot = spots[static_cast<std::size_t>(weak - peaks.begin())];
          spot.satellite = spot.satellite || zone.patterned;
          spot.background = std::max(spot.background, zone.patterned ? 0.9 : 0.8);
        }
      }
    }
  }
}

}  // namespace

void weigh_background(std::vector<Spot>& spots, const std::vector<Peak>& peaks, const Scene& scene,
                      Workers& workers) {
  if (peaks.empty()) return;
  const Crowds crowds(peaks, spots, scene);
  workers.for_ranges(peaks.size(), 256, [&](std::size_t first, std::size_t end) {
    const std::vector<double> series = series_densities(spots, first, end);
    for (std::size_t i = first; i < end; ++i) {
      const double cells = crowds.area() / (scene.fwhm_bins_at(peaks[i].bin) * spots[i].fwhm_rows);
      weigh(spots[i], peaks[i], crowds.around(i), cells, series[i - first], scene);
    }
  });
  mark_satellites(peaks, scene, spots);
}

}  // namespace driftd
