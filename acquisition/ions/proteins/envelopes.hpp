#pragma once

#include <vector>

#include "acquisition/peaks/signal.hpp"

namespace driftd {

/// The variance of a protein's mass over its isotopes, for each dalton.
inline constexpr double isotope_variance_per_da = 0.00068;
inline constexpr int most_envelope_charges = 100;

/// A lone signal that is as wide in m/z as the isotopes of a highly charged ion together.
struct Envelope {
  /// Its centroid, and its standard deviation less the instrument's.
  double mz = 0;
  double sigma_mz = 0;
  /// That of one isotope.
  double peak_sigma_mz = 0;
  /// Above the background, at the arrival time of its top.
  double ions = 0;
  double snr = 0;

  /// What a smooth envelope leaves of each bin, in ions.
  struct Residual {
    double mz;
    double ions;
  };
  std::vector<Residual> ripple;

  /// The scans that it spans, and that of its top.
  double first_scan = 0;
  double last_scan = 0;
  double scan = 0;
  /// In all of them.
  double counts = 0;

  [[nodiscard]] bool holds(double at_mz, double at_scan) const;
};

/// Tallest first. A ridge of background, which comes again at every whole mass, is none.
std::vector<Envelope> find_envelopes(const Signal& signal);

}  // namespace driftd
