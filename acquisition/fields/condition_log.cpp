#include "acquisition/fields/condition_log.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_readings = 16384;

// To each side of a reading, so that a burst of as many is still outvoted.
constexpr std::size_t gas_witnesses = 8;
constexpr std::size_t field_witnesses = 2;
constexpr double most_other_field = 0.1;

template <class Series>
auto first_after(Series& series, double time_s) {
  return std::ranges::upper_bound(series, time_s, {}, &Reading::time_s);
}

double level_in(const Reading& reading) {
  return field_level(reading.conditions).value_or(0);
}

}  // namespace

std::pair<double, double> sound_range(const Quantity& quantity, std::vector<double> values) {
  if (values.size() < 3) return {quantity.lowest, quantity.highest};
  const double middle = median(values);
  for (double& value : values) value = std::abs(value - middle);
  const double reach =
      std::max(quantity.stray(middle), 5 * sigma_per_mad * median(std::move(values)));
  return {middle - reach, middle + reach};
}

void ConditionLog::judge_gas(Series& series, std::size_t index, const Quantity& quantity) {
  std::vector<double> values;
  const std::size_t end = std::min(series.size(), index + gas_witnesses + 1);
  for (std::size_t i = index - std::min(index, gas_witnesses); i < end; ++i)
    values.push_back((series[i].conditions.*quantity.value).value_or(0));
  const auto [low, high] = sound_range(quantity, std::move(values));
  const double own = (series[index].conditions.*quantity.value).value_or(0);
  series[index].outlier = own < low || own > high;
}

// A field may well go away and come back, but a sampled one does not for a single reading.
void ConditionLog::judge_field(Series& series, std::size_t index) {
  if (index < field_witnesses || index + field_witnesses >= series.size()) return;
  const double level = level_in(series[index - 1]);
  bool alone = true;
  for (std::size_t i = index - field_witnesses; i <= index + field_witnesses; ++i) {
    const bool differs = std::abs(level_in(series[i]) - level) > quantities[0].stray(level);
    alone = alone && differs == (i == index);
  }
  series[index].outlier = alone;
}

void ConditionLog::add(const Reading& reading) {
  const auto insert = [&](Series& series, std::size_t reach, const auto& judge) {
    const auto at = series.insert(first_after(series, reading.time_s), Entry{reading});
    const auto index = static_cast<std::size_t>(at - series.begin());
    const std::size_t end = std::min(series.size(), index + reach + 1);
    for (std::size_t i = index - std::min(index, reach); i < end; ++i) judge(series, i);
  };
  const auto as_gas = [](const Quantity& quantity) {
    return [&quantity](Series& series, std::size_t i) { judge_gas(series, i, quantity); };
  };
  if (field_level(reading.conditions)) insert(fields_, field_witnesses, judge_field);
  if (reading.conditions.pressure_torr) insert(pressures_, gas_witnesses, as_gas(quantities[2]));
  if (reading.conditions.temperature_c) insert(temperatures_, gas_witnesses, as_gas(quantities[3]));
}

std::uint32_t ConditionLog::outliers(double start_s, double end_s) const {
  std::ptrdiff_t count = 0;
  for (const Series* series : {&fields_, &pressures_, &temperatures_}) {
    count += std::ranges::count_if(std::ranges::lower_bound(*series, start_s, {}, &Reading::time_s),
                                   first_after(*series, std::max(start_s, end_s)), &Entry::outlier);
  }
  return static_cast<std::uint32_t>(count);
}

bool ConditionLog::silent_at(double time_s) const {
  constexpr std::ptrdiff_t intervals = 8;
  constexpr double least_silence_s = 20;
  const auto silent = [&](const Series& series) {
    if (std::ssize(series) <= intervals) return false;
    const auto after = first_after(series, time_s);
    double nearest_s = after != series.end() ? after->time_s - time_s : INFINITY;
    if (after != series.begin()) nearest_s = std::min(nearest_s, time_s - after[-1].time_s);
    auto reading = after - series.begin() > intervals ? after - intervals : series.begin() + 1;
    double pace_s = 0;
    for (const auto end = reading + intervals; reading != end; ++reading) {
      if (reading != after) pace_s = std::max(pace_s, reading->time_s - reading[-1].time_s);
    }
    return nearest_s > std::max(least_silence_s, 5 * pace_s);
  };
  return silent(pressures_) || silent(temperatures_);
}

std::optional<std::pair<double, double>> ConditionLog::gas_span_s() const {
  const Series& series = pressures_.empty() ? temperatures_ : pressures_;
  if (series.empty()) return std::nullopt;
  return std::pair(series.front().time_s, series.back().time_s);
}

bool ConditionLog::full() const {
  return std::max({fields_.size(), pressures_.size(), temperatures_.size()}) >= most_readings;
}

void ConditionLog::trim() {
  for (auto* series : {&fields_, &pressures_, &temperatures_}) {
    while (series->size() > most_readings / 2) series->pop_front();
  }
}

std::optional<double> ConditionLog::interpolated(const Series& series, const Quantity& quantity,
                                                 double time_s) const {
  auto after = first_after(series, time_s);
  auto past = after;
  while (after != series.end() && after->outlier) ++after;
  while (past != series.begin() && past[-1].outlier) --past;
  const auto near = [&](const Reading& reading) {
    return std::abs(reading.time_s - time_s) <= max_gap_s_ ? reading.conditions.*quantity.value
                                                           : std::nullopt;
  };
  const auto later = after != series.end() ? near(*after) : std::nullopt;
  const auto earlier = past != series.begin() ? near(past[-1]) : std::nullopt;
  if (!earlier || !later) return earlier ? earlier : later;
  // No interpolation towards an implausible reading, which would give a plausible but wrong value.
  if (!quantity.plausible(*later)) return earlier;
  if (!quantity.plausible(*earlier)) return later;
  return std::lerp(*earlier, *later,
                   (time_s - past[-1].time_s) / (after->time_s - past[-1].time_s));
}

Conditions ConditionLog::gas_at(double time_s) const {
  return {std::nullopt, std::nullopt, interpolated(pressures_, quantities[2], time_s),
          interpolated(temperatures_, quantities[3], time_s)};
}

ConditionLog::Field ConditionLog::field_over(double start_s, double end_s, double tolerance) const {
  // Clocks that should agree differ by rounding.
  const double slack_s = 0.01 * (end_s - start_s);
  auto held = first_after(fields_, start_s + slack_s);
  if (held != fields_.begin()) --held;
  if (held != fields_.begin() && held->outlier) --held;
  if (held == fields_.end() || held->time_s > end_s + max_gap_s_) return {};
  std::vector<const Entry*> readings{&*held};
  auto next = std::next(held);
  for (; next != fields_.end() && (next->outlier || next->time_s < end_s - slack_s); ++next) {
    if (!next->outlier) readings.push_back(&*next);
  }
  const Entry& middle = **std::prev(std::ranges::upper_bound(
      readings.begin() + 1, readings.end(), (start_s + end_s) / 2, {}, &Entry::time_s));
  const auto agrees = [&](const Reading& reading) {
    return std::abs(level_in(reading) - level_in(middle)) <= tolerance * std::abs(level_in(middle));
  };
  const bool sampled = readings.size() > 1 || (held != fields_.begin() && agrees(held[-1]));
  Field field{{middle.conditions.field_v_per_cm, middle.conditions.drift_voltage_v, {}, {}}};
  field.awaited = sampled && next == fields_.end();
  // A reading at the very end of the interval belongs to the next one.
  const bool closed = sampled && next != fields_.end() && next->time_s > end_s + slack_s;
  double other_s = 0;
  std::vector<double> sound;
  for (std::size_t i = 0; i < readings.size(); ++i) {
    const Entry& from = *readings[i];
    const Entry* to = i + 1 < readings.size() ? readings[i + 1] : closed ? &*next : nullptr;
    const double first_s = i == 0 ? start_s : from.time_s;
    const double last_s = to != nullptr ? std::min(end_s, to->time_s) : end_s;
    double other = agrees(from) ? 0 : 1;
    if (to != nullptr && to->time_s > from.time_s) {
      const double along = ((first_s + last_s) / 2 - from.time_s) / (to->time_s - from.time_s);
      other = std::lerp(other, agrees(*to) ? 0 : 1, std::clamp(along, 0.0, 1.0));
    }
    other_s += other * (last_s - first_s);
    if (agrees(from)) sound.push_back(level_in(from));
  }
  field.changing = other_s > most_other_field * (end_s - start_s);
  if (level_in(middle) == 0 || sound.empty()) return field;
  const double scale = std::reduce(sound.begin(), sound.end()) / static_cast<double>(sound.size()) /
                       level_in(middle);
  if (field.conditions.field_v_per_cm) *field.conditions.field_v_per_cm *= scale;
  if (field.conditions.drift_voltage_v) *field.conditions.drift_voltage_v *= scale;
  return field;
}

}  // namespace driftd
