#pragma once

#include "acquisition/pipeline/step_series.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// The parts of the results that need no frames: the sample, the gas and so on.
Results blank_results(const RunInfo& info, const AnalysisSettings& settings);

/// Notes how the frames were read. If they could not be, that is the reason for no CCS.
void describe_reading(const FrameReading& reading, Results& results);

/// Tells of rejected readings, and of readings on another clock if frames between these times went
/// `unread`.
void warn_of_readings(const ConditionLog& log, bool unread, double start_s, double end_s,
                      Results& results);

/// For a step whose frames rely on the readings.
void warn_of_silence(const ConditionLog& log, const Step& step, Results& results);

/// Fills in the steps and the ions so far; for a stepped field, with their lines. No CCS is set.
/// `results.reason` is set if none can be.
void tabulate_ions(StepSeries& series, const RunInfo& info, const AnalysisSettings& settings,
                   Workers& workers, Results& results);

/// Lets what the user stated replace what was measured, and derives the field from the voltage or
/// the voltage from the field.
void complete_conditions(Conditions& conditions, const Conditions& stated,
                         std::optional<double> tube_length_cm);

}  // namespace driftd
