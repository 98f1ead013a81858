#pragma once

#include <filesystem>
#include <optional>
#include <vector>

namespace driftd::agilent {

/// The voltage across the tube through a run, from MSPeriodicActuals.bin. The instrument reads its
/// two ends every few seconds, and writes each when it changes.
class TubeVoltages {
 public:
  /// A run without the file has none. One that ends in the middle of a record loses that.
  explicit TubeVoltages(const std::filesystem::path& run);

  /// The first readback of the voltage that holds at `time_s`, while it may still have overshot.
  /// None that had ended by `since_s` counts.
  [[nodiscard]] std::optional<double> first_reading(double time_s, double since_s) const;
  /// Weighted by time.
  [[nodiscard]] std::optional<double> median_between(double from_s, double to_s) const;

 private:
  struct Readback {
    double time_s;
    double volts;
  };
  /// There must be one.
  [[nodiscard]] std::vector<Readback>::const_iterator in_force_at(double time_s) const;

  /// By time.
  std::vector<Readback> readbacks_;
};

}  // namespace driftd::agilent
