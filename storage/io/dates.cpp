#include "storage/io/dates.hpp"

#include <cctz/time_zone.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <utility>

#include "acquisition/support/text.hpp"

namespace driftd {
namespace {

struct Date {
  double unix_s = 0;
  bool has_zone = false;

  bool operator==(const Date&) const = default;
};

std::optional<Date> parse_as(const std::string& text, const std::string& day_format) {
  for (const char* time_format :
       {" %I:%M:%S %p", " %I:%M %p", " %H:%M:%S", "T%H:%M:%S", "T%H%M%S", " %H:%M", "T%H:%M", ""}) {
    std::tm parts{};
    const char* rest = strptime(text.c_str(), (day_format + time_format).c_str(), &parts);
    if (rest == nullptr || parts.tm_year < 70) continue;
    if (*rest == '.')
      rest += 1 + std::string_view(rest + 1)
                      .substr(0, std::string_view(rest + 1).find_first_not_of("0123456789"))
                      .size();
    std::tm zone{};
    const bool has_zone = *rest != 0;
    if (has_zone) rest = strptime(rest, " %z", &zone);
    if (rest != nullptr && *rest == 0)
      return Date{static_cast<double>(timegm(&parts) - zone.tm_gmtoff), has_zone};
  }
  return std::nullopt;
}

std::optional<Date> parse_any(std::string_view given) {
  const std::string text(trimmed(given));
  for (const char* format : {"%m/%d/%Y", "%d/%m/%Y", "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d-%b-%Y",
                             "%d %b %Y", "%b %d, %Y"}) {
    if (const auto date = parse_as(text, format)) return date;
  }
  const bool compact = std::min(text.size(), text.find_first_not_of("0123456789")) == 8;
  return compact ? parse_as(text, "%Y%m%d") : std::nullopt;
}

cctz::time_zone zone_named(const std::string& name) {
  if (name == "local") return cctz::local_time_zone();
  if (lower_case(name) == "utc") return cctz::utc_time_zone();
  constexpr long furthest_s = 14L * 3600;
  std::tm offset{};
  if (const char* rest = strptime(name.c_str(), "%z", &offset);
      rest != nullptr && *rest == 0 && std::abs(offset.tm_gmtoff) <= furthest_s)
    return cctz::fixed_time_zone(std::chrono::seconds(offset.tm_gmtoff));
  cctz::time_zone zone;
  // The library would also take a path.
  if (name.empty() || name.starts_with('/') || name.find_first_of(".:") != std::string::npos ||
      !cctz::load_time_zone(name, &zone)) {
    fail(Fault::bad_setting, "there is no time zone '", name,
         "'; give one such as Europe/Berlin, -08:00, UTC or local");
  }
  return zone;
}

}  // namespace

std::optional<double> parse_instrument_date(std::string_view text) {
  const auto date = parse_any(text);
  return date ? std::optional(date->unix_s) : std::nullopt;
}

bool names_zone(std::string_view date) {
  return parse_any(date).value_or(Date{}).has_zone;
}

void set_start(RunInfo& info, std::string_view date) {
  const auto start = parse_any(date);
  info.started_unix_s = start ? std::optional(start->unix_s) : std::nullopt;
  info.zone_unknown = start && !start->has_zone;
}

std::string checked_zone(const std::string& name) {
  zone_named(name);
  return name;
}

double from_zone(double as_if_utc_s, const std::string& zone) {
  const auto whole = static_cast<std::int64_t>(as_if_utc_s);
  const auto moment = cctz::convert(cctz::civil_second() + whole, zone_named(zone));
  return std::max(0.0,
                  as_if_utc_s + static_cast<double>(moment.time_since_epoch().count() - whole));
}

void apply_zone(RunInfo& info, const std::string& zone) {
  if (zone.empty() || !std::exchange(info.zone_unknown, false) || !info.started_unix_s) return;
  info.started_unix_s = from_zone(*info.started_unix_s, zone);
}

double parse_typed_date(std::string_view text) {
  const std::string date(trimmed(text));
  const auto month_first = parse_as(date, "%m/%d/%Y");
  const auto day_first = parse_as(date, "%d/%m/%Y");
  if (month_first && day_first && month_first != day_first) {
    fail(Fault::bad_setting, "in '", date,
         "' the day and the month cannot be told apart; write it "
         "as 2024-01-31 13:45");
  }
  const auto unix_s = parse_instrument_date(date);
  if (!unix_s) fail(Fault::bad_setting, "'", date, "' is not a date; write it as 2024-01-31 13:45");
  return *unix_s;
}

std::string format_date(double unix_s) {
  const auto seconds = static_cast<std::time_t>(std::clamp(unix_s, 0.0, 1e11));
  std::tm parts{};
  gmtime_r(&seconds, &parts);
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%d %H:%M:%S", &parts)};
}

}  // namespace driftd
