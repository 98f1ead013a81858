#include "acquisition/ions/proteins/humps.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double lowest_hump_mz = 600;
// As a part of m/z. Anything wider is background.
constexpr double widest_hump = 0.03;
// Where isotopes are resolved, anything narrower is one ion's envelope.
constexpr double narrowest_hump_mz = 3;
// The spectrum is smoothed over at least so many ions, which leaves it 13% of noise.
constexpr double smoothed_ions = 60;
// A hump rises to this many times the higher of the valleys that part it from taller ones.
constexpr double least_prominence = 2.5;
// The mean square of a hump's cells over their squared mean. Resolved isotopes give far more.
constexpr double most_roughness = 1.6;

/// The mass spectrum of all scans, in ions, in cells of a fraction of a whole mass.
class CoarseSpectrum {
 public:
  explicit CoarseSpectrum(const Signal& signal) : axes_(signal.axes) {
    const Columns& sums = signal.sums;
    const bool fine = bins_per_mz(4 * lowest_hump_mz) >= 2 * Columns::width;
    cell_bins_ = fine ? Columns::width : 1;
    const std::uint32_t first = rounded_count(axes_.bin_at(lowest_hump_mz)) / Columns::width;
    first_bin_ = first * Columns::width;
    if (first_bin_ >= sums.bins()) return;
    below_.resize((sums.bins() - first_bin_) / cell_bins_ + 1);
    const PointPacking packing = sums.packing();
    for (std::uint32_t bin = first_bin_; bin < sums.bins(); bin += Columns::width) {
      double* cells = &below_[(bin - first_bin_) / cell_bins_ + 1];
      float whole = 0;
      for (const Columns::Point point : sums.column(bin / Columns::width)) {
        if (fine) {
          whole += packing.counts(point);
        } else {
          cells[packing.cell(point) % Columns::width] += packing.counts(point);
        }
      }
      cells[0] += whole;
    }
    const double per_count = 1 / signal.counts_per_ion;
    for (std::size_t i = 1; i < below_.size(); ++i)
      below_[i] = below_[i - 1] + below_[i] * per_count;
  }

  [[nodiscard]] int cells() const { return static_cast<int>(below_.size()) - 1; }
  [[nodiscard]] double bin_of(double cell) const {
    return first_bin_ + (cell + 0.5) * cell_bins_ - 0.5;
  }
  [[nodiscard]] double mz_of(double cell) const { return axes_.mz_at(bin_of(cell)); }
  [[nodiscard]] double cells_per_mz(double mz) const { return bins_per_mz(mz) / cell_bins_; }
  /// From one cell up to and with another.
  [[nodiscard]] double ions(int first, int last) const {
    return below_[static_cast<std::size_t>(std::clamp(last + 1, 0, cells()))] -
           below_[static_cast<std::size_t>(std::clamp(first, 0, cells()))];
  }

 private:
  [[nodiscard]] double bins_per_mz(double mz) const {
    return 500 / (std::sqrt(mz) * axes_.mz_slope * axes_.bin_width_ns);
  }

  const Axes& axes_;
  std::uint32_t cell_bins_ = 1;
  std::uint32_t first_bin_ = 0;
  /// The ions of all cells before each.
  std::vector<double> below_{0};
};

/// The spectrum at one cell, smoothed over a whole mass or as much more as its noise needs.
struct Smoothed {
  int cell = 0;
  double ions_per_cell = 0;
};

std::vector<Smoothed> smoothed_levels(const CoarseSpectrum& spectrum) {
  std::vector<Smoothed> levels;
  for (int cell = 0; cell < spectrum.cells();) {
    const double mz = spectrum.mz_of(cell);
    const double per_mz = spectrum.cells_per_mz(std::max(mz, lowest_hump_mz));
    int radius = static_cast<int>(std::min(per_mz / 2, 1e6));
    while (spectrum.ions(cell - radius, cell + radius) < smoothed_ions &&
           radius < std::min<double>(spectrum.cells(), widest_hump / 2 * mz * per_mz))
      radius += 1 + radius / 4;
    levels.push_back({cell, spectrum.ions(cell - radius, cell + radius) / (2 * radius + 1)});
    cell += std::max(1, static_cast<int>(std::min(std::max(per_mz / 2, radius / 8.0), 1e6)));
  }
  return levels;
}

/// Where the level first falls to half of that at `top`, in cells. Nothing unless it goes on down
/// into a valley, within `reach` and before it meets a taller level.
std::optional<double> half_height_towards(const std::vector<Smoothed>& levels, std::size_t top,
                                          int direction, double reach) {
  const double height = levels[top].ions_per_cell;
  std::optional<double> crossing;
  for (std::size_t i = top + direction; i < levels.size(); i += direction) {
    const auto [cell, level] = levels[i];
    // A tie goes to the lighter.
    if (level > height || (level == height && direction < 0) ||
        std::abs(cell - levels[top].cell) > reach)
      break;
    if (const Smoothed& inner = levels[i - direction]; !crossing && level <= height / 2)
      crossing = std::lerp(1.0 * inner.cell, cell,
                           (inner.ions_per_cell - height / 2) / (inner.ions_per_cell - level));
    if (level < height / least_prominence) return crossing;
  }
  return std::nullopt;
}

bool is_smooth(const CoarseSpectrum& spectrum, int first, int last) {
  double squares = 0;
  for (int cell = first; cell <= last; ++cell) {
    // Less what counting adds.
    const double ions = spectrum.ions(cell, cell);
    squares += ions * (ions - 1);
  }
  return squares * (last - first + 1) < most_roughness * square(spectrum.ions(first, last));
}

double top_scan_of(const Signal& signal, Range bins) {
  const std::vector<float> levels = signal.sums.by_scan({0, signal.sums.scans()}, bins);
  std::pair<float, std::size_t> top{0, 0};
  for (std::size_t i = 1; i + 1 < levels.size(); ++i)
    top = std::max(top, {levels[i - 1] + 2 * levels[i] + levels[i + 1], i});
  return static_cast<double>(top.second);
}

std::optional<Hump> hump_between(const Signal& signal, const CoarseSpectrum& spectrum, double from,
                                 double to) {
  const auto first = static_cast<int>(rounded_count(from));
  const auto last = static_cast<int>(rounded_count(to));
  Hump hump{.fwhm_mz = spectrum.mz_of(to) - spectrum.mz_of(from),
            .ions = spectrum.ions(first, last)};
  if (hump.ions < smoothed_ions || hump.fwhm_mz > widest_hump * spectrum.mz_of(from))
    return std::nullopt;
  if (signal.resolves_isotopes(spectrum.bin_of(from)) &&
      (hump.fwhm_mz < narrowest_hump_mz || !is_smooth(spectrum, first, last)))
    return std::nullopt;
  double moment = 0;
  for (int cell = first; cell <= last; ++cell) moment += cell * spectrum.ions(cell, cell);
  hump.mz = spectrum.mz_of(moment / hump.ions);
  // Charge states differ a little in what they keep, and coarse bins move a top too.
  hump.mz_sd = in_quadrature(0.05 * hump.fwhm_mz, 0.6 * hump.fwhm_mz / std::sqrt(hump.ions),
                             0.25 / spectrum.cells_per_mz(hump.mz));
  hump.scan = top_scan_of(signal, {rounded_count(spectrum.bin_of(first - 0.49)),
                                   rounded_count(spectrum.bin_of(last + 0.49)) + 1});
  return hump;
}

}  // namespace

std::vector<Hump> find_humps(const Signal& signal) {
  const CoarseSpectrum spectrum(signal);
  if (spectrum.ions(0, spectrum.cells()) < smoothed_ions) return {};
  const std::vector<Smoothed> levels = smoothed_levels(spectrum);
  std::vector<Hump> humps;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const double mz = spectrum.mz_of(levels[i].cell);
    const double reach = widest_hump * mz * spectrum.cells_per_mz(mz);
    const auto from = half_height_towards(levels, i, -1, reach);
    const auto to = from ? half_height_towards(levels, i, 1, reach) : std::nullopt;
    if (!from || !to) continue;
    if (const auto hump = hump_between(signal, spectrum, *from, *to)) humps.push_back(*hump);
  }
  return humps;
}

}  // namespace driftd
