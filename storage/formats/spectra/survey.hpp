#pragma once

#include <cmath>
#include <set>

#include "storage/formats/spectra/ramp_survey.hpp"
#include "storage/formats/spectra/spectrum.hpp"

// Recovers an instrument's scans and bins from the values that a converter has written.
namespace driftd::spectra {

/// Periods vary a little between frames. One that is far longer comes from a frame with few scans.
double own_or_usual(double own_ms, double usual_ms);

/// The drift times of one frame.
class DriftTimes {
 public:
  /// Throws a bad_file Error for one that is negative.
  void add(const Spectrum& spectrum);

  [[nodiscard]] double last() const { return times_.empty() ? 0 : *times_.rbegin(); }
  /// The spacing of the times, or infinity if they do not show one.
  [[nodiscard]] double period_ms() const;
  /// Whether some lie between the multiples of a period.
  [[nodiscard]] bool stray_from(double period_ms) const;

 private:
  std::set<double> times_;
};

/// In scans. A drift time that is further from a whole one is not that scan's.
inline constexpr double most_rounding = 0.03;

/// What a first pass over a file shows.
class Survey {
 public:
  void add(const Spectrum& spectrum);
  [[nodiscard]] bool empty() const { return frame_ == 0; }

  struct Findings {
    Axes axes;
    std::uint32_t scans = 0;
    /// Whether m/z lie on the bins, and drift times on the scans.
    bool on_bins = false;
    bool on_scans = true;
  };
  Findings conclude();

 private:
  void end_frame();

  std::uint32_t frame_ = 0;
  DriftTimes times_;
  RampSurvey ramp_;
  bool trapped_ = false;
  /// The file says so of all its spectra.
  bool centroids_ = true;
  double period_ms_ = INFINITY;
  bool on_scans_ = true;
  /// Of the frame with the latest drift time.
  double last_ms_ = 0;
  double last_period_ms_ = 0;
  std::vector<double> roots_;
  std::vector<double> neighbours_;
  double highest_mz_ = 0;
};

}  // namespace driftd::spectra
