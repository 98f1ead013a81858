#pragma once

#include <cstdint>
#include <string>

#include "acquisition/run/drift_check.hpp"
#include "acquisition/run/run_info.hpp"
#include "acquisition/support/text.hpp"

namespace driftd {

enum class AlertKind {
  ccs_drift,
  mass_drift,
  signal_lost,
  calibration_changed,
  calibration_stale,
  calibration_missing,
  calibration_poor,
  pressure_excursion,
  temperature_excursion,
  field_excursion,
  daq_silent,
  disk_low,
  store_damaged,
  gauge_fault,
  queue_stopped,
  run_failed,
};

inline constexpr Names<AlertKind, 16> alert_kind_names{{
    {AlertKind::ccs_drift, "ccs_drift"},
    {AlertKind::mass_drift, "mass_drift"},
    {AlertKind::signal_lost, "signal_lost"},
    {AlertKind::calibration_changed, "calibration_changed"},
    {AlertKind::calibration_stale, "calibration_stale"},
    {AlertKind::calibration_missing, "calibration_missing"},
    {AlertKind::calibration_poor, "calibration_poor"},
    {AlertKind::pressure_excursion, "pressure_excursion"},
    {AlertKind::temperature_excursion, "temperature_excursion"},
    {AlertKind::field_excursion, "field_excursion"},
    {AlertKind::daq_silent, "daq_silent"},
    {AlertKind::disk_low, "disk_low"},
    {AlertKind::store_damaged, "store_damaged"},
    {AlertKind::gauge_fault, "gauge_fault"},
    {AlertKind::queue_stopped, "queue_stopped"},
    {AlertKind::run_failed, "run_failed"},
}};

enum class Severity { warning, critical };

struct Alert {
  std::uint64_t id = 0;
  AlertKind kind = AlertKind::ccs_drift;
  /// What it is about, such as an instrument and its internal standard. Only one alert of a kind
  /// and subject is active at a time.
  std::string subject;
  std::string instrument;
  Severity severity = Severity::warning;
  std::string evidence;
  std::string likely_cause;
  std::string advice;
  /// The run that raised it, or 0.
  std::uint64_t run_id = 0;
  double raised_unix_s = 0;
  bool active = true;
  double cleared_unix_s = 0;
  bool acknowledged = false;
  /// Of the results that raised it, if any did. `part` is 0 for a whole run, or one that is open.
  std::uint32_t part = 0;
  Sample sample;
  Polarity polarity = Polarity::unknown;
  /// The address of that run or injection on the live page. The daemon fills it in.
  std::string link;

  bool operator==(const Alert&) const = default;
};

/// Fills in the severity that goes with the alert's kind, and the usual cause and advice unless it
/// has its own.
void explain(Alert& alert);

/// Gives an alert of `ccs_drift` the cause and the advice that the ions' pattern points to.
void explain_pattern(Alert& alert, DriftPattern pattern);

/// Whether results that are made while such an alert is active may be wrong because of it.
bool taints_results(AlertKind kind);

/// Whether such an alert says nothing about the runs of the other polarity.
bool is_of_one_polarity(AlertKind kind);

}  // namespace driftd
