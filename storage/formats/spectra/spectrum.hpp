#pragma once

#include <functional>
#include <map>

#include "acquisition/run/run_info.hpp"

// Formats that keep lists of m/z and drift times, and not the instrument's bins and scans.
namespace driftd::spectra {

/// Gives the numbers, which may be costly. It throws a bad_file Error.
using Values = std::function<std::vector<double>()>;

struct Spectrum {
  /// From 1. Spectra of one drift cycle share it.
  std::uint32_t frame = 0;
  std::optional<double> stated_frame;
  FrameKind kind = FrameKind::precursor;
  /// Waters' number for one of the signals that a run takes in turn; 0 if there is none.
  int function = 0;
  Polarity polarity = Polarity::unknown;
  double start_s = 0;
  double highest_mz = 0;
  std::optional<double> collision_energy_ev;
  /// In ms, of the whole spectrum or of each point. The points' own hold. Only a spectrum of lock
  /// spray is of any use with neither.
  std::optional<double> drift_ms;
  Values drift;
  Values mz;
  Values intensity;
  /// Such as `accumulations`, or a quantity of the conditions.
  std::map<std::string, double> extras;
  /// It is from a trap, and its drift times are 1/K0 instead.
  bool trapped = false;
  /// Ramp::calibration, which only our own files keep.
  std::string ramp_calibration;
  /// As the file says.
  bool centroids = false;
};

/// The spectra of a file, in order. Failures are bad_file Errors that name it.
class Source {
 public:
  Source() = default;
  virtual ~Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;

  virtual std::optional<Spectrum> next() = 0;
  /// These are complete after the last spectrum.
  [[nodiscard]] virtual RunInfo info() const = 0;
  [[nodiscard]] virtual std::vector<std::string> remarks() const { return {}; }
  [[nodiscard]] virtual double progress() const = 0;
};

}  // namespace driftd::spectra
