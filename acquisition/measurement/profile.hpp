#pragma once

#include <vector>

#include "acquisition/peaks/signal.hpp"

namespace driftd {

/// Where the isotopes and the conformers of one ion are expected.
struct SoughtIon {
  /// Another ion's peak within an isotope's window.
  struct Interference {
    double scan = 0;
    double sigma_scans = 0;
    /// As a part of the isotope's own ions.
    double share = 0;
  };
  struct Isotope {
    double mz = 0;
    /// Of the whole ion.
    double share = 0;
    /// No other ion that is unknown adds to it.
    bool clean = true;
    std::vector<Interference> interferences;
    /// The ions of others that arrive just when it does, as a part of its own.
    double coarriving = 0;
  };

  /// 0 if it is not known.
  int charge = 1;
  /// Largest share first.
  std::vector<Isotope> isotopes;
  /// Which of them m/z is taken from. The others' masses depend on the formula.
  std::size_t mass_isotope = 0;
  /// Rising.
  std::vector<double> scans;
  /// Where its isotopes run together, there is one "isotope" of this width at half height.
  double envelope_fwhm_mz = 0;
};

/// The tallest isotopes are read until they hold this part of an ion.
inline constexpr double read_share = 0.67;

/// An ion's arrival time distribution, summed over its tallest unsaturated isotopes.
struct ArrivalProfile {
  std::uint32_t first_scan = 0;
  /// For each scan, less what other ions add.
  std::vector<double> ions;
  /// From counting, and from the doubt about those others. Infinite where saturated.
  std::vector<double> variances;
  /// The ions times their m/z error against the sought m/z, and the weight of that error.
  std::vector<double> mz_moments;
  std::vector<double> mz_weights;
  /// For each of the sought isotopes, its ions over those of the profile.
  std::vector<double> isotope_ratios;
  /// How many times the tallest isotope exceeds the detector's linear range, or 1.
  double overload = 1;
  bool saturated = false;
  bool all_saturated = false;
  /// Only of a repaired tallest isotope: its ions as they were recorded.
  std::vector<double> recorded;

  /// The ions of the nearest scan.
  [[nodiscard]] double at(double scan) const {
    if (ions.empty()) return 0;
    return ions[std::min<std::size_t>(rounded_count(scan - first_scan), ions.size() - 1)];
  }
};

/// Reads the ion's own small windows of the raw signal.
ArrivalProfile extract_profile(const Signal& signal, const SoughtIon& ion);

/// Where the profile of a saturated ion comes from: its sound isotopes, or its tallest with the
/// saturated scans repaired. Only the second has the same strangers as when it is not saturated.
enum class SaturatedProfile { sound_isotopes, repaired_tallest };

/// The same with windows that other `widths` size, into a profile whose memory is used again.
void extract_profile(const Signal& signal, const SoughtIon& ion, const PeakWidths& widths,
                     SaturatedProfile source, ArrivalProfile& profile);

}  // namespace driftd
