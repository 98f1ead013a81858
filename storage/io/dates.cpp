#include "storage/io/dates.hpp"

#include <algorithm>
#include <array>
#include <ctime>

#include "acquisition/support/text.hpp"

namespace driftd {
namespace {

std::optional<double> parse_as(const std::string& text, const std::string& day_format) {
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
    if (*rest != 0) rest = strptime(rest, " %z", &zone);
    if (rest != nullptr && *rest == 0) return static_cast<double>(timegm(&parts) - zone.tm_gmtoff);
  }
  return std::nullopt;
}

std::optional<double> parse_unambiguous(const std::string& text) {
  for (const char* format :
       {"%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y"}) {
    if (const auto unix_s = parse_as(text, format)) return unix_s;
  }
  const bool compact = std::min(text.size(), text.find_first_not_of("0123456789")) == 8;
  return compact ? parse_as(text, "%Y%m%d") : std::nullopt;
}

}  // namespace

std::optional<double> parse_instrument_date(std::string_view text) {
  const std::string date(trimmed(text));
  if (const auto unix_s = parse_as(date, "%m/%d/%Y")) return unix_s;
  if (const auto unix_s = parse_as(date, "%d/%m/%Y")) return unix_s;
  return parse_unambiguous(date);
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
