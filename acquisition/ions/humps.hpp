#pragma once

#include <vector>

#include "acquisition/ions/conformers.hpp"
#include "acquisition/ions/scene.hpp"

namespace driftd {

/// The variance of a protein's mass over its isotopes, for each dalton.
inline constexpr double isotope_variance_per_da = 0.00068;
inline constexpr int most_hump_charges = 100;

/// A lone signal that is as wide in m/z as the isotopes of a highly charged ion together.
struct Hump {
  /// Its centroid, and its standard deviation less the instrument's.
  double mz = 0;
  double sigma_mz = 0;
  /// That of one isotope.
  double peak_sigma_mz = 0;
  /// Above the background, at the arrival time of its top.
  double ions = 0;
  double snr = 0;
  /// The part of its arrival time distribution that is not background.
  double own_share = 1;

  /// What a smooth hump leaves of each bin, in ions.
  struct Residual {
    double mz;
    double ions;
  };
  std::vector<Residual> ripple;

  /// Its arrival time distribution, from this row on.
  int first_row = 0;
  Distribution distribution;

  [[nodiscard]] bool holds(double at_mz, double row) const;
};

/// Tallest first. A ridge of background, which comes again at every whole mass, is none.
std::vector<Hump> find_humps(const Scene& scene);

}  // namespace driftd
