#include "tests/benchmarks/figures.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <iomanip>
#include <iostream>
#include <regex>
#include <sstream>

#include "acquisition/support/text.hpp"

namespace driftd::test {
namespace {

struct Measurement {
  std::string name;
  double value = 0;
  std::string unit;
};

/// What the last release printed for the group in hand, and this one has not yet.
std::deque<Measurement> of_last_release;
std::vector<std::string> missed;
/// The latest name that is not indented, which those that are go on from.
std::string heading;

std::optional<double> take_last_release(const std::string& name, const std::string& unit) {
  const auto same = std::ranges::find_if(of_last_release, [&](const Measurement& one) {
    return one.name == name && one.unit.starts_with(unit);
  });
  if (same == of_last_release.end()) return std::nullopt;
  const double value = same->value;
  of_last_release.erase(of_last_release.begin(), same + 1);
  return value;
}

/// How many times faster than the last release, for a figure that is a time or a rate.
std::optional<double> speedup(const std::string& name, double value, const std::string& unit) {
  const auto last = take_last_release(name, unit);
  if (!last || *last <= 0 || value <= 0) return std::nullopt;
  if (unit == "s" || unit == "ms" || unit == "ns a point") return *last / value;
  if (unit == "a second" || name.ends_with("against real time")) return value / *last;
  return std::nullopt;
}

void print(const std::string& name, double value, const std::string& unit,
           const std::string& target, bool met) {
  const int digits = value == std::round(value) || value >= 100 ? 0 : value >= 1 ? 2 : 4;
  if (!name.starts_with(' ')) heading = name;
  const auto faster = speedup(name, value, unit);
  // The next release reads these lines, so the name, the value and the unit keep their columns.
  std::cout << "  " << std::left << std::setw(66) << name << std::right << std::setw(10)
            << decimals(value, digits) << ' ' << std::left << std::setw(11) << unit << std::setw(25)
            << (faster ? decimals(*faster, 2) + " x the last release" : "") << target
            << (met ? "" : "  MISSED") << '\n'
            << std::flush;
  if (!met)
    missed.push_back(concat(heading, name == heading ? "" : ";" + name.substr(1), ": ",
                            decimals(value, digits), ' ', unit, ", for ", target));
}

}  // namespace

void compare_with(const std::string& printed) {
  const std::regex figure_line(R"(  (.*?\S) {2,}([0-9.]+) (.*))");
  of_last_release.clear();
  std::istringstream lines(printed);
  for (std::string line; std::getline(lines, line);) {
    if (std::smatch parts; std::regex_match(line, parts, figure_line))
      of_last_release.push_back({parts[1], std::stod(parts[2]), parts[3]});
  }
}

const std::vector<std::string>& missed_targets() {
  return missed;
}

void figure(const std::string& name, double value, const std::string& unit) {
  print(name, value, unit, "", true);
}

void at_least(const std::string& name, double value, const std::string& unit, double target) {
  print(name, value, unit, concat("at least ", target), value >= target);
}

void at_most(const std::string& name, double value, const std::string& unit, double target) {
  print(name, value, unit, concat("at most ", target), value <= target);
}

}  // namespace driftd::test
