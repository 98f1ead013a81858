#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "acquisition/run/calibration.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// What a run asks of the registry.
struct CalibrationQuery {
  Setting setting;
  CalibrationModel model = CalibrationModel::automatic;
  /// If any are named, only their calibrations count, whatever their age or instrument.
  std::span<const std::uint64_t> calibrant_runs;
  std::optional<double> tube_length_cm;
  std::string_view sequence;
};

struct CalibrationChoice {
  /// One, or two to interpolate between. The weights add up to 1.
  std::vector<WeightedCalibration> calibrations;
  /// Why there is none.
  std::string reason;
  /// The ones before and after the run, if they disagree. Time then does not tell which holds.
  std::vector<Calibration> rivals;
  /// There is none because the run's gauges cannot be right.
  bool implausible = false;
  /// If the choice hangs on the zone of a date that names none: how far the CCS could move.
  std::optional<double> zone_percent;
};

/// Why a calibration is too far from a run in time or place to be chosen for it unasked; empty if
/// it is not.
std::string why_foreign(const Calibration& calibration, const Setting& run,
                        const RegistrySettings& settings);

/// The calibrations that later runs may use.
class Registry {
 public:
  /// Gives the calibration the next id unless it has one, and returns the stored copy.
  const Calibration& add(Calibration calibration);
  /// Throws a not_found Error.
  Calibration& at(std::uint64_t id);
  [[nodiscard]] const std::vector<Calibration>& all() const { return calibrations_; }

  /// Pins it, ahead of all that were pinned before.
  void pin(Calibration& calibration) const;

  [[nodiscard]] bool retired(std::uint64_t id) const;
  /// Whether one of them came from this run.
  [[nodiscard]] bool holds(std::uint64_t run_id) const;

  /// Of those that fit the run, the one pinned last comes before all others, at any age. A poor one
  /// is chosen only if there is no other.
  [[nodiscard]] CalibrationChoice choose(const CalibrationQuery& query,
                                         const RegistrySettings& settings) const;

 private:
  std::vector<Calibration> calibrations_;
};

}  // namespace driftd
