#include "acquisition/frame/frame.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/error.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

double correction_at(const Axes& axes, double bin) {
  const double time_us = bin * axes.bin_width_ns / 1000;
  double power = time_us;
  double sum = 0;
  for (const double coefficient : axes.mz_correction) {
    sum += coefficient * power;
    power *= time_us * time_us;
  }
  if (axes.mz_polynomial.empty()) return sum;
  const double held_us =
      std::min(std::max(time_us, axes.polynomial_from_us), axes.polynomial_to_us);
  double polynomial = 0;
  for (auto term = axes.mz_polynomial.rbegin(); term != axes.mz_polynomial.rend(); ++term)
    polynomial = polynomial * held_us + *term;
  return sum + polynomial;
}

void check_range(double value, const char* name, double low, double high) {
  check_finite(value, name);
  if (value < low || value > high) {
    fail(Fault::invalid_frame, name, " is ", value, "; it must lie between ", low, " and ", high);
  }
}

void check_axes(const Axes& axes) {
  if (axes.bins == 0) fail(Fault::invalid_frame, "the number of bins is 0");
  if (axes.bins > max_bins) {
    fail(Fault::over_limit, axes.bins, " bins are over the limit of ", max_bins);
  }
  check_range(axes.bin_width_ns, "bin_width_ns", 1e-3, 1e4);
  check_range(axes.scan_period_ms, "scan_period_ms", 1e-4, 1e4);
  check_range(axes.mz_slope, "mz_slope", 1e-6, 1e3);
  check_range(axes.mz_intercept_us, "mz_intercept_us", -1e6, 1e6);
  if (axes.mz_correction.size() > 6) {
    fail(Fault::over_limit, "mz_correction has more than 6 coefficients");
  }
  for (const double coefficient : axes.mz_correction) check_finite(coefficient, "mz_correction");
  if (axes.mz_polynomial.size() > 32)
    fail(Fault::over_limit, "mz_polynomial has more than 32 coefficients");
  for (const double coefficient : axes.mz_polynomial) check_finite(coefficient, "mz_polynomial");
  check_range(axes.polynomial_from_us, "polynomial_from_us", 0, 1e6);
  check_range(axes.polynomial_to_us, "polynomial_to_us", axes.polynomial_from_us, 1e6);
  check_finite(axes.mz_at(axes.bins), "the m/z of the last bin");
}

void check_ramp(const Ramp& ramp, double length_ms) {
  constexpr std::size_t longest_name = 256;
  check_range(ramp.start, "the ramp's start", 1e-2, 1e2);
  check_range(ramp.slope_per_ms, "the ramp's slope_per_ms", -1e3, 1e3);
  check_range(ramp.bend_per_ms * length_ms, "the ramp's bend over its whole length", -0.5, 0.5);
  check_range(ramp.inverse_k0_at(length_ms), "1/K0 at the ramp's end", 1e-2, 1e2);
  if (std::abs(ramp.inverse_k0_at(length_ms) - ramp.start) < 1e-6 ||
      !(std::abs(ramp.ms_at(0)) < 1e9))
    fail(Fault::invalid_frame, "its ramp has one 1/K0 from start to end");
  if (ramp.calibration.size() > longest_name)
    fail(Fault::over_limit, "its ramp's calibration has a name of over ", longest_name, " bytes");
}

void check_counts(const Counts& counts, std::uint32_t bins) {
  if (counts.starts.size() < 2) fail(Fault::invalid_frame, "the number of scans is 0");
  if (counts.scans() > max_scans) {
    fail(Fault::over_limit, counts.scans(), " scans are over the limit of ", max_scans);
  }
  if (counts.points() > max_points) {
    fail(Fault::over_limit, counts.points(), " points are over the limit of ", max_points);
  }
  if (counts.values.size() != counts.points() || counts.starts.front() != 0 ||
      counts.starts.back() != counts.points() || !std::ranges::is_sorted(counts.starts)) {
    fail(Fault::invalid_frame, "its scans list ", counts.starts.back(), " points, but it has ",
         counts.points(), " bins and ", counts.values.size(), " intensities");
  }
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    const std::size_t end = counts.starts[scan + 1];
    if (end == counts.starts[scan]) continue;
    std::uint32_t disorder = 0;
    std::uint32_t beyond = counts.bins[counts.starts[scan]] >= bins ? 1 : 0;
    for (std::size_t i = counts.starts[scan] + 1; i < end; ++i) {
      disorder |= static_cast<std::uint32_t>(counts.bins[i] <= counts.bins[i - 1]);
      beyond |= static_cast<std::uint32_t>(counts.bins[i] >= bins);
    }
    if (beyond != 0) {
      const auto* first = counts.bins.data();
      fail(Fault::bins_out_of_range, "scan ", scan, " has bin ",
           *std::max_element(first + counts.starts[scan], first + end),
           ", out of range for a frame of ", bins, " bins");
    }
    if (disorder != 0) fail(Fault::invalid_frame, "the bins of scan ", scan, " do not rise");
  }
}

}  // namespace

double Axes::mz_at(double bin) const {
  // Below the intercept the parabola would turn up again.
  const double flight_us = std::max(0.0, bin * bin_width_ns / 1000 - mz_intercept_us);
  return square(mz_slope * flight_us) + correction_at(*this, bin);
}

double Axes::bin_at(double mz) const {
  const auto uncorrected = [this](double value) {
    return (std::sqrt(std::max(0.0, value)) / mz_slope + mz_intercept_us) * 1000 / bin_width_ns;
  };
  double bin = uncorrected(mz);
  if (mz_correction.empty() && mz_polynomial.empty()) return bin;
  for (int round = 0; round < 3; ++round) bin = uncorrected(mz - correction_at(*this, bin));
  return bin;
}

void check_finite(std::optional<double> value, const char* name) {
  if (value && !std::isfinite(*value)) {
    fail(Fault::not_finite, name, " is ", std::isnan(*value) ? "NaN" : "infinite",
         "; it must be a finite number");
  }
}

void check_conditions(const Conditions& conditions) {
  check_finite(conditions.field_v_per_cm, "field_v_per_cm");
  check_finite(conditions.drift_voltage_v, "drift_voltage_v");
  check_finite(conditions.pressure_torr, "pressure_torr");
  check_finite(conditions.temperature_c, "temperature_c");
}

void check_frame(const Frame& frame) {
  try {
    check_range(frame.start_s, "start_s", -1e10, 1e10);
    check_range(frame.duration_s, "duration_s", 0, 1e10);
    check_finite(frame.collision_energy_ev, "collision_energy_ev");
    if (frame.counts_per_ion) check_range(*frame.counts_per_ion, "counts_per_ion", 1, 1e11);
    check_conditions(frame.conditions);
    check_axes(frame.axes);
    check_counts(frame.counts, frame.axes.bins);
    if (frame.axes.ramp)
      check_ramp(*frame.axes.ramp, frame.counts.scans() * frame.axes.scan_period_ms);
  } catch (const Error& error) {
    fail(error.fault(), "frame ", frame.number, ": ", error.what());
  }
}

}  // namespace driftd
