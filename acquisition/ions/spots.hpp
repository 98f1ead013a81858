#pragma once

#include <vector>

#include "acquisition/ions/scene.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// Organic matter gathers at multiples of this mass.
inline constexpr double whole_mass_da = 1.0005;
/// A weaker peak can be another's isotope, but starts no ion.
inline constexpr double least_starting_snr = 1.9;

/// No two peaks' places agree better than this part of their width.
inline constexpr double least_sd_widths = 0.04;

/// Real frames have far fewer peaks within the reach of an ion. An absurd m/z axis can put them all
/// there, and no search among neighbours looks at more than these.
inline constexpr std::size_t most_neighbours = 4000;

/// A peak as the ion model sees it. Amounts are numbers of ions in the core.
struct Spot {
  double mz = 0;
  double row = 0;
  /// Of its place, from counting noise and from what it may be blended with.
  double mz_sd = 0;
  double row_sd = 0;
  /// Above what lies under it, and how unsure that level is.
  double ions = 0;
  double ions_sd = 0;
  double fwhm_mz = 0;
  double fwhm_rows = 0;
  /// The level of the background that comes again at every whole mass.
  double ridge = 0;

  /// The probability that it is noise or a bump on a ridge, going by itself and its surroundings.
  double background = 0;
  /// The probability that it is narrow enough to be one isotope.
  double sharp = 1;
  /// The probability that it is one ion, and not a crest of the many that make a ridge. Those have
  /// isotopes too, so no pattern can raise it.
  double single = 1;
  /// The highest confidence that its surroundings allow.
  double ceiling = 1;
  /// How many unrelated peaks like it there are, for each unit of m/z, row and log amount.
  double density = 0;
  /// It lies where a far stronger peak leaves marks. The marks of that peak's isotopes would pass
  /// for its own isotopes, so it starts only a target, or an ion whose next isotope is no such
  /// mark.
  bool satellite = false;

  /// The same for a cell as wide as a peak on both axes.
  [[nodiscard]] double density_per_cell() const { return density * fwhm_mz * fwhm_rows; }
};

/// One for each peak, with its place and amount. The peaks come with bins rising.
std::vector<Spot> measure_spots(const std::vector<Peak>& peaks, const Scene& scene,
                                Workers& workers);

}  // namespace driftd
