#pragma once

#include <string>

#include "acquisition/run/calibration.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

inline constexpr const char* unknown_charge_reason =
    "its isotopes run together, so its charge is not known";

/// A single-field calibration, carried over to the conditions of one run.
class AppliedCalibration {
 public:
  /// `calibration` must outlive it. `wanted` is the run's choice of model.
  AppliedCalibration(const Calibration& calibration, const Setting& run, CalibrationModel wanted,
                     double max_field_difference);

  /// Why the calibration does not hold for the run; empty if it does.
  [[nodiscard]] const std::string& refusal() const { return refusal_; }
  /// The flags that every CCS gets.
  [[nodiscard]] Flags flags() const { return flags_; }
  [[nodiscard]] std::string method() const;
  [[nodiscard]] Ccs ccs_of(const Ion& ion) const;
  /// When an ion of this CCS would arrive, if the calibration reaches to it.
  [[nodiscard]] std::optional<double> arrival_of(double mz, int charge, double ccs_a2) const;

 private:
  void correct_field(const Conditions& run, double max_difference);
  void correct_density(const Conditions& run, CalibrationModel wanted);

  const Calibration& calibration_;
  /// The run's.
  std::optional<Ramp> ramp_;
  CalibrationModel model_;
  double factor_ = 1;
  double added_relative_sd_ = 0;
  Flags flags_;
  std::string refusal_;
};

/// Whether the fields at the ends of a tube can explain this factor on its stepped-field CCS.
constexpr bool plausible_length(double factor) {
  return factor > 0.95 && factor < 1.05;
}

/// Both pressures and temperatures, in words.
std::string compare_gauges(const Conditions& run, const Conditions& calibration);

/// The mean change in CCS from one calibration to the other, over the later one's calibrants.
double change_percent(const Calibration& fresh, const Calibration& previous);

}  // namespace driftd
