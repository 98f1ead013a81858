#include "acquisition/fields/gas_temperature.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {

std::vector<double> gas_temperatures(std::span<const CurvePoint> readings) {
  // The widest on an Agilent 6560 is 1.25 K.
  constexpr double flicker_k = 1.5;
  std::vector<double> read(readings.size());
  std::ranges::transform(readings, read.begin(), &CurvePoint::y);
  // Theil and Sen's line, which a few flickers do not tilt.
  std::vector<double> slopes;
  for (const CurvePoint& early : readings) {
    for (const CurvePoint& late : readings) {
      if (late.x > early.x) slopes.push_back((late.y - early.y) / (late.x - early.x));
    }
  }
  if (readings.size() < 4 || slopes.empty()) return read;
  const auto line_of_slope = [&](double slope) {
    std::vector<double> line;
    line.reserve(readings.size());
    for (const CurvePoint& reading : readings) line.push_back(reading.y - slope * reading.x);
    const double level = median(line);
    for (std::size_t i = 0; i < line.size(); ++i) line[i] = level + slope * readings[i].x;
    return line;
  };
  const std::vector<double> trend = line_of_slope(median(std::move(slopes)));
  double squares = 0;
  for (std::size_t i = 0; i < trend.size(); ++i) {
    if (std::abs(trend[i] - read[i]) > flicker_k) return read;
    squares += square(trend[i] - read[i]);
  }
  // A trend moves the CCS most of all, so it must stand out by twice its standard error.
  const auto count = static_cast<double>(read.size());
  const bool shown = square(sd_of(trend).value_or(0)) * (count - 1) > 4 * squares / (count - 2);
  return shown ? trend : line_of_slope(0);
}

}  // namespace driftd
