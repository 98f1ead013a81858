#include "acquisition/fields/condition_log.hpp"

#include <algorithm>
#include <cmath>

namespace driftd {
namespace {

constexpr std::size_t most_readings = 16384;

auto first_after(const std::deque<Reading>& series, double time_s) {
  return std::ranges::upper_bound(series, time_s, {}, &Reading::time_s);
}

}  // namespace

void ConditionLog::add(const Reading& reading) {
  const auto insert = [&](std::deque<Reading>& series) {
    series.insert(first_after(series, reading.time_s), reading);
  };
  if (field_level(reading.conditions)) insert(fields_);
  if (reading.conditions.pressure_torr) insert(pressures_);
  if (reading.conditions.temperature_c) insert(temperatures_);
}

bool ConditionLog::full() const {
  return std::max({fields_.size(), pressures_.size(), temperatures_.size()}) >= most_readings;
}

void ConditionLog::trim() {
  for (auto* series : {&fields_, &pressures_, &temperatures_}) {
    while (series->size() > most_readings / 2) series->pop_front();
  }
}

std::optional<double> ConditionLog::interpolated(const std::deque<Reading>& series,
                                                 const Quantity& quantity, double time_s) const {
  const auto after = first_after(series, time_s);
  const auto near = [&](const Reading& reading) {
    return std::abs(reading.time_s - time_s) <= max_gap_s_ ? reading.conditions.*quantity.value
                                                           : std::nullopt;
  };
  const auto later = after != series.end() ? near(*after) : std::nullopt;
  const auto earlier = after != series.begin() ? near(after[-1]) : std::nullopt;
  if (!earlier || !later) return earlier ? earlier : later;
  // Halfway to a broken reading would be a wrong value that looks right.
  if (!quantity.plausible(*later)) return earlier;
  if (!quantity.plausible(*earlier)) return later;
  return std::lerp(*earlier, *later,
                   (time_s - after[-1].time_s) / (after->time_s - after[-1].time_s));
}

Conditions ConditionLog::gas_at(double time_s) const {
  return {std::nullopt, std::nullopt, interpolated(pressures_, quantities[2], time_s),
          interpolated(temperatures_, quantities[3], time_s)};
}

ConditionLog::Field ConditionLog::field_over(double start_s, double end_s, double tolerance) const {
  Field field;
  // Clocks that should agree differ by rounding.
  const double slack_s = 0.01 * (end_s - start_s);
  auto held = first_after(fields_, start_s + slack_s);
  if (held != fields_.begin()) --held;
  if (held == fields_.end() || held->time_s > end_s + max_gap_s_) return field;
  const double level = field_level(held->conditions).value_or(0);
  const auto agrees = [&](const Reading& reading) {
    return std::abs(field_level(reading.conditions).value_or(0) - level) <=
           tolerance * std::abs(level);
  };
  ConditionMean mean;
  auto next = held;
  do {
    field.changing = field.changing || !agrees(*next);
    mean.add({next->conditions.field_v_per_cm, next->conditions.drift_voltage_v, {}, {}}, 1);
  } while (++next != fields_.end() && next->time_s < end_s - slack_s);
  field.conditions = mean.implausible() == nullptr ? mean.mean() : held->conditions;
  const bool sampled = next - held > 1 || (held != fields_.begin() && agrees(held[-1]));
  if (next == fields_.end()) {
    field.awaited = sampled;
  } else if (sampled && next->time_s > end_s + slack_s && !agrees(*next)) {
    field.changing = true;
  }
  return field;
}

void ConditionMean::add(const Conditions& conditions, double weight) {
  weight_ += weight;
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    const auto value = conditions.*quantities[i].value;
    if (!value) continue;
    if (quantities[i].plausible(*value)) {
      sums_[i].weight += weight;
      sums_[i].weighted += weight * *value;
    } else {
      sums_[i].rejected += weight;
    }
  }
}

Conditions ConditionMean::mean() const {
  Conditions mean;
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    if (2 * sums_[i].weight > weight_)
      mean.*quantities[i].value = sums_[i].weighted / sums_[i].weight;
  }
  return mean;
}

const Quantity* ConditionMean::implausible() const {
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    if (sums_[i].rejected > 0 && 2 * sums_[i].weight <= weight_) return &quantities[i];
  }
  return nullptr;
}

}  // namespace driftd
