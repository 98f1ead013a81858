#pragma once

#include <optional>

#include "acquisition/fields/condition_log.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// Replaces what was measured by what the user stated, and derives the field from the voltage or
/// the voltage from the field.
void complete_conditions(Conditions& conditions, const Conditions& stated,
                         std::optional<double> tube_length_cm);

/// Warns of rejected readings. If the frames between these times went `unread`, with neither
/// pressure nor temperature, it also warns of readings that seem to be on another clock.
void warn_of_readings(const ConditionLog& log, bool unread, double start_s, double end_s,
                      Results& results);

/// Flags a step whose frames rely on the readings, if the gauges were silent at its time.
void warn_of_silence(const ConditionLog& log, const Step& step, Results& results);

}  // namespace driftd
