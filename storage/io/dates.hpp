#pragma once

#include <optional>
#include <string>
#include <string_view>

// Dates as seconds since 1970. One that names no zone is read as UTC, so that a file gives the same
// answer on every machine.
namespace driftd {

/// As instruments write them, where 01/02/2024 is in January.
std::optional<double> parse_instrument_date(std::string_view text);

/// As people write them. Throws a bad_setting Error for one that is unreadable or ambiguous.
double parse_typed_date(std::string_view text);

/// 2024-01-31 13:45:00
std::string format_date(double unix_s);

}  // namespace driftd
