#pragma once

#include <filesystem>
#include <map>
#include <span>

#include "acquisition/run/run_info.hpp"

// What the XML files in a run's AcqData say. Every failure is a bad_file Error that names the file.
namespace driftd::agilent {

/// The file of that name in the run's AcqData, in whatever letter case a copy has left it.
std::filesystem::path part_of(const std::filesystem::path& run, const std::string& name);

struct Contents {
  std::string instrument;
  /// As the file writes it.
  std::string started;
  bool ended = false;
};
Contents read_contents(const std::filesystem::path& run);

/// How a frame was acquired.
struct Method {
  /// With the m/z calibration.
  Axes axes;
  /// Its bits are the powers of that calibration's polynomial.
  std::uint32_t mass_powers = 0;
  std::uint32_t scans = 0;
  std::uint32_t accumulations = 1;
  /// At which the sum of its accumulations clips; 0 if it does not say.
  double limit = 0;
  std::optional<double> field_v_per_cm;
  std::string gas;
  Polarity polarity = Polarity::unknown;
  bool calibration = false;
  /// All its frames are of fragments.
  bool fragments = false;
  /// Of a ramp, the mean over the drift cycle.
  double collision_energy_ev = 0;
  bool ramped = false;
  /// As the file spells it; empty for a single gate.
  std::string sequence;
  bool decoded = false;
};
/// A method's axes with another m/z calibration, as MSMassCal.bin has it: a, t0, the polynomial's
/// two limits, and its coefficients.
Axes recalibrated(const Method& method, std::span<const double> values);

/// By id.
std::map<int, Method> read_methods(const std::filesystem::path& run);

}  // namespace driftd::agilent
