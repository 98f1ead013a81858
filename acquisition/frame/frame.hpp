#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "acquisition/chemistry/mobility.hpp"
#include "acquisition/frame/ramp.hpp"
#include "acquisition/frame/sparse_scans.hpp"

namespace driftd {

/// What a frame's scan and bin numbers mean.
struct Axes {
  std::uint32_t bins = 0;
  double bin_width_ns = 0;
  double scan_period_ms = 0;
  /// m/z = (mz_slope * (t - mz_intercept_us))^2 for a flight time t in microseconds.
  double mz_slope = 0;
  double mz_intercept_us = 0;
  /// Coefficients of t, t^3, t^5 and so on, added to m/z.
  std::vector<double> mz_correction;
  /// Coefficients of 1, t, t^2 and so on, also added, with t held between the two limits.
  std::vector<double> mz_polynomial;
  double polynomial_from_us = 0;
  double polynomial_to_us = 0;
  /// Only of trapped ion mobility.
  std::optional<Ramp> ramp;
  /// Each point is a whole peak of its scan, at that peak's centre, and not a sample of a profile.
  bool centroids = false;

  [[nodiscard]] double mz_at(double bin) const;
  /// The inverse of mz_at.
  [[nodiscard]] double bin_at(double mz) const;
  /// The scan at origin_ms.
  [[nodiscard]] double origin_scan() const { return ramp ? origin_ms(ramp) / scan_period_ms : 0; }

  bool operator==(const Axes&) const = default;
};

/// The state of the drift tube. What was not measured is empty.
struct Conditions {
  std::optional<double> field_v_per_cm;
  std::optional<double> drift_voltage_v;
  std::optional<double> pressure_torr;
  std::optional<double> temperature_c;

  bool operator==(const Conditions&) const = default;
};

enum class FrameKind { precursor, fragment, mass_calibration, prescan };

/// One drift cycle of scans, summed over its accumulations.
struct Frame {
  std::uint32_t number = 0;
  FrameKind kind = FrameKind::precursor;
  /// From the start of the run.
  double start_s = 0;
  double duration_s = 0;
  std::uint32_t accumulations = 1;
  std::optional<double> collision_energy_ev;
  Axes axes;
  Conditions conditions;
  Counts counts;
  /// Where it is known. Decoding removes the single ions that it is otherwise measured on.
  std::optional<double> counts_per_ion;
  /// Unknown for that of its run.
  Polarity polarity = Polarity::unknown;
  /// Above 0 where the sender declares its field steps: successive frames of one number are one.
  std::uint32_t step = 0;
  /// The sender says that the field is still on its way.
  bool settling = false;
  /// Only of a frame that was cut down to some m/z, and so lost its lone pulses: what they showed.
  std::optional<double> uncut_counts_per_ion;
  /// Scans that could not be read, and were left empty.
  std::uint32_t lost_scans = 0;

  bool operator==(const Frame&) const = default;
};

inline constexpr std::uint32_t max_scans = 1U << 17U;
inline constexpr std::uint32_t max_bins = 1U << 23U;
inline constexpr std::uint32_t max_points = 1U << 25U;

/// Throws an Error that names the frame and what is wrong with it. The analysis relies on every
/// frame having passed.
void check_frame(const Frame& frame);

/// Throws a not_finite Error for a NaN or an infinity.
void check_conditions(const Conditions& conditions);
void check_finite(std::optional<double> value, const char* name);

}  // namespace driftd
