#include "acquisition/demux/repeated_packets.hpp"

#include <algorithm>
#include <cmath>

namespace driftd {
namespace {

/// The ions of one m/z, strongest first.
using Packets = std::vector<const Ion*>;

std::vector<Packets> strongest_mzs(const Results& results) {
  constexpr std::size_t most = 7;
  constexpr double same_ppm = 40;
  std::vector<const Ion*> ions;
  ions.reserve(results.rows.size());
  for (const Row& row : results.rows) ions.push_back(&row.ion);
  std::vector<Packets> groups;
  while (groups.size() < most && !ions.empty()) {
    const double mz = (*std::ranges::max_element(ions, {}, &Ion::intensity))->mz;
    const auto own = std::ranges::partition(
        ions, [&](const Ion* ion) { return std::abs(ion->mz / mz - 1) > same_ppm / 1e6; });
    std::ranges::sort(groups.emplace_back(own.begin(), own.end()), std::greater{}, &Ion::intensity);
    ions.erase(own.begin(), own.end());
  }
  return groups;
}

/// Whether half of the packets that so many elements release are there, whole elements apart and
/// all over the cycle, and hardly anything else.
bool fall_on_elements(const Packets& packets, int elements, double cycle_ms) {
  // Real packets differ by up to four times.
  constexpr double smallest_packet = 0.2;
  const Ion& top = *packets.front();
  const double element_ms = cycle_ms / elements;
  const double reach_ms = std::min(top.fwhm_ms / 2, element_ms / 5);
  std::vector<double> times;
  std::size_t others = 0;
  for (const Ion* ion : packets) {
    if (ion->intensity < smallest_packet * top.intensity) break;
    if (std::abs(std::remainder(ion->arrival_ms - top.arrival_ms, element_ms)) < reach_ms) {
      times.push_back(std::round((ion->arrival_ms - top.arrival_ms) / element_ms));
    } else {
      ++others;
    }
  }
  // The features of a chromatogram may share their arrival time.
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return std::ssize(times) >= std::max(4, (elements + 1) / 4) && 4 * others <= times.size() &&
         times.back() - times.front() > 0.4 * elements;
}

}  // namespace

std::optional<int> repeated_packets(const Results& results) {
  if (results.setting.ramp || !(results.cycle_ms > 0)) return std::nullopt;
  const std::vector<Packets> groups = strongest_mzs(results);
  for (int elements = 7; elements < 256; elements = 2 * elements + 1) {
    double balance = 0;
    for (const Packets& packets : groups)
      balance += packets.front()->intensity *
                 (fall_on_elements(packets, elements, results.cycle_ms) ? 1 : -1);
    if (balance > 0) return elements;
  }
  return std::nullopt;
}

}  // namespace driftd
