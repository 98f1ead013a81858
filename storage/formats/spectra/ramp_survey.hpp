#pragma once

#include <set>
#include <span>

#include "acquisition/frame/frame.hpp"

namespace driftd::spectra {

/// Recovers a trap's scans from the 1/K0 that a converter has written for them.
class RampSurvey {
 public:
  /// No converter keeps the time of a scan. This is a usual one.
  static constexpr double scan_period_ms = 0.1;

  /// Throws a bad_file Error for a value that no 1/K0 can have. Fragment spectra are often merged,
  /// and their mean 1/K0 is that of no scan, so only `surveys` show the scans.
  void add(std::span<const double> inverse_k0s, bool survey);
  [[nodiscard]] bool empty() const { return highest_ == 0; }

  struct Findings {
    /// It starts at the file's highest 1/K0.
    Ramp ramp;
    std::uint32_t scans = 0;
  };
  [[nodiscard]] Findings conclude() const;

 private:
  std::set<double, std::greater<>> values_;
  double lowest_ = INFINITY;
  double highest_ = 0;
};

}  // namespace driftd::spectra
