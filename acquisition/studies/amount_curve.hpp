#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/chemistry/targets.hpp"

namespace driftd {

/// How far a standard or a QC may be from its stated value (ICH M10).
inline constexpr double allowed_error_percent = 15;
/// The standard deviations above the blanks at the limit of detection (ICH Q2), which a hit needs.
inline constexpr double detected_sds = 3.3;

/// One well of a standard. Its response is the ratio to the internal standard, or without one the
/// intensity, less that of the blanks.
struct StandardPoint {
  std::uint64_t run_id = 0;
  std::uint32_t part = 0;
  double concentration = 0;
  double response = 0;
  /// From counting.
  double sd = 0;
  bool used = true;
  /// The concentration that the curve gives it, against the stated one.
  std::optional<double> accuracy_percent;

  bool operator==(const StandardPoint&) const = default;
};

/// With its 95% interval.
struct Estimate {
  double value = 0;
  double lowest = 0;
  double highest = 0;
};

/// A target's response against its concentration.
struct AmountCurve {
  std::string target;
  /// Empty if it serves all plates that lack standards of their own.
  std::string plate;
  std::string cartridge;
  Polarity polarity = Polarity::unknown;
  Quantitation quantitation;
  std::string unit;
  std::vector<StandardPoint> points;

  /// response = c0 + c1 x + c2 x^2. Empty if there is no curve.
  std::vector<double> coefficients;
  /// Of the coefficients, row by row.
  std::vector<double> covariance;
  /// Of single wells about the curve, beyond counting, as a part of their response.
  double scatter = 0;
  double r_squared = 0;
  /// The concentrations of the used standards.
  double lowest = 0;
  double highest = 0;
  /// The limits of detection and of quantitation.
  double lod = 0;
  double loq = 0;
  /// Why there is no curve, or another than was asked for.
  std::string note;

  /// Fits the points, and leaves out up to a quarter of them that are further off than is allowed
  /// and than counting explains. `blank_sd` is the scatter of the response at no concentration.
  void fit(double blank_sd);

  /// Empty without a curve, and beyond the top of a quadratic. `sd` is from counting.
  [[nodiscard]] std::optional<Estimate> concentration_at(double response, double sd) const;

  bool operator==(const AmountCurve&) const = default;
};

/// What one unit is in another, as 1000 for µM in nM. An empty unit is taken to be the other. Empty
/// if they measure different things.
std::optional<double> unit_factor(const std::string& from, const std::string& to);

}  // namespace driftd
