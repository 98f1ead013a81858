#pragma once

#include <optional>
#include <string>
#include <string_view>

// Dates as seconds since 1970. One that names no zone is read as UTC, so that a file gives the same
// answer on every machine.
#include "acquisition/run/run_info.hpp"

namespace driftd {

/// As instruments write them, where 01/02/2024 is in January.
std::optional<double> parse_instrument_date(std::string_view text);

/// As people write them. Throws a bad_setting Error for one that is unreadable or ambiguous.
double parse_typed_date(std::string_view text);

bool names_zone(std::string_view date);

/// Gives a run the start that its file states, and notes whether that lacks a zone.
void set_start(RunInfo& info, std::string_view date);

/// A zone is a name such as Europe/Berlin, an offset such as -08:00, or `local`. Each of these
/// throws a bad_setting Error for any other.
std::string checked_zone(const std::string& name);

/// What a date without a zone means in this one. An hour that occurs twice is taken as the first.
double from_zone(double as_if_utc_s, const std::string& zone);

/// The same for a run's start, if that lacks a zone. An empty `zone` changes nothing.
void apply_zone(RunInfo& info, const std::string& zone);

/// 2024-01-31 13:45:00
std::string format_date(double unix_s);

}  // namespace driftd
