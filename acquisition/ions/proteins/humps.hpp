#pragma once

#include <vector>

#include "acquisition/peaks/signal.hpp"

namespace driftd {

/// A peak of the mass spectrum that spans whole masses and shows no isotopes: a protein that keeps
/// its salt and solvent, or one in coarse bins.
struct Hump {
  /// The middle of its upper half, and the error of that against its other charge states.
  double mz = 0;
  double mz_sd = 0;
  double fwhm_mz = 0;
  /// Within that width, at all arrival times.
  double ions = 0;
  /// Of the top of its arrival time distribution.
  double scan = 0;
};

/// By m/z. They may be of any width, up to a few percent of their m/z.
std::vector<Hump> find_humps(const Signal& signal);

}  // namespace driftd
