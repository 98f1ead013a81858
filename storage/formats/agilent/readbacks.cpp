#include "storage/formats/agilent/readbacks.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cmath>

#include "storage/formats/agilent/description.hpp"
#include "storage/formats/agilent/record_file.hpp"

namespace driftd::agilent {

TubeVoltages::TubeVoltages(const std::filesystem::path& run) {
  constexpr std::uint64_t first_record = 0x48;
  constexpr std::size_t record_bytes = 20;
  constexpr std::size_t block_bytes = 4096 * record_bytes;
  constexpr std::int32_t entrance_id = 277;
  constexpr std::int32_t exit_id = 278;
  const std::filesystem::path path = part_of(run, "MSPeriodicActuals.bin");
  if (std::error_code ignored; !std::filesystem::exists(path, ignored)) return;
  const File file(path, O_RDONLY);
  double entrance_v = NAN;
  double exit_v = NAN;
  for (std::uint64_t at = first_record, size = file.size(); at < size; at += block_bytes) {
    const std::string block = file.read_at(at, std::min<std::uint64_t>(block_bytes, size - at));
    for (std::size_t i = 0; i + record_bytes <= block.size(); i += record_bytes) {
      const auto id = number_at<std::int32_t>(&block[i]);
      if (id != entrance_id && id != exit_id) continue;
      (id == entrance_id ? entrance_v : exit_v) = number_at<double>(&block[i + 12]);
      const Readback latest{60 * number_at<double>(&block[i + 4]), std::abs(entrance_v - exit_v)};
      if (!std::isfinite(latest.time_s + latest.volts)) continue;
      // Both ends of one reading have the same time.
      if (!readbacks_.empty() && latest.time_s <= readbacks_.back().time_s) {
        readbacks_.back().volts = latest.volts;
      } else {
        readbacks_.push_back(latest);
      }
    }
  }
}

std::vector<TubeVoltages::Readback>::const_iterator TubeVoltages::in_force_at(double time_s) const {
  const auto next = std::ranges::upper_bound(readbacks_, time_s, {}, &Readback::time_s);
  return next == readbacks_.begin() ? next : next - 1;
}

std::optional<double> TubeVoltages::first_reading(double time_s, double since_s) const {
  constexpr double most_overshoot = 0.005;
  if (readbacks_.empty()) return std::nullopt;
  auto one = in_force_at(time_s);
  const double volts = one->volts;
  while (one != readbacks_.begin() && one->time_s > since_s &&
         std::abs((one - 1)->volts - volts) < most_overshoot * volts)
    --one;
  return one->volts;
}

std::optional<double> TubeVoltages::median_between(double from_s, double to_s) const {
  if (readbacks_.empty()) return std::nullopt;
  auto one = in_force_at(from_s);
  // Each voltage, and for how long it held.
  std::vector<std::pair<double, double>> held;
  double total_s = 0;
  for (; one != readbacks_.end() && (held.empty() || one->time_s < to_s); ++one) {
    const double end_s = one + 1 == readbacks_.end() ? to_s : std::min(to_s, (one + 1)->time_s);
    total_s +=
        held.emplace_back(one->volts, std::max(0.0, end_s - std::max(from_s, one->time_s))).second;
  }
  std::ranges::sort(held);
  double left_s = total_s / 2;
  for (const auto& [volts, seconds] : held) {
    left_s -= seconds;
    if (left_s <= 0) return volts;
  }
  return held.back().first;
}

}  // namespace driftd::agilent
