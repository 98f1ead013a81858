#pragma once

#include <optional>
#include <string>
#include <vector>

namespace driftd {

/// How true the m/z of a set of results are.
struct MassAccuracy {
  /// What the m/z were corrected by. Empty if they were not.
  std::string source;
  /// The raw m/z are too high by this many ppm at these m/z, which rise. The error is interpolated
  /// between them and constant beyond.
  std::vector<double> at_mz;
  std::vector<double> error_ppm;
  /// The scatter of strong ions after any correction, if the run shows it.
  std::optional<double> sd_ppm;

  [[nodiscard]] double corrected(double raw_mz) const;
  bool operator==(const MassAccuracy&) const = default;
};

}  // namespace driftd
