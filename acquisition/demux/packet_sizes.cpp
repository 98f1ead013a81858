#include "acquisition/demux/packet_sizes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "acquisition/frame/detector.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t wanted_peaks = 24;
constexpr std::size_t most_tries = 64;
constexpr std::size_t fewest_peaks = 3;
// The scatter assumed when nothing can be learnt, and the least that is ever believed.
constexpr double unknown_scatter = 0.25;
constexpr double least_scatter = 0.02;

struct Example {
  std::vector<double> relative;
  double ions_per_packet = 0;
};

std::optional<Example> example_at(const Counts& encoded, const Sequence& sequence,
                                  const Summit& summit, double counts_per_ion) {
  const std::uint32_t scans = encoded.scans();
  const std::uint32_t element_scans = sequence.scans_per_element(scans);
  const std::uint32_t radius = std::min(2U, element_scans / 4);
  std::vector<double> segment(sequence.length());
  for (std::uint32_t element = 0; element < sequence.length(); ++element) {
    for (std::uint32_t i = 0; i <= 2 * radius; ++i) {
      const std::uint32_t scan = summit.scan + element * element_scans + scans - radius + i;
      segment[element] += encoded.sum_near(scan % scans, summit.bin, 3);
    }
  }
  double best = 0;
  std::uint32_t best_position = 0;
  for (std::uint32_t position = 0; position < sequence.length(); ++position) {
    double aligned = 0;
    for (const auto element : sequence.reached(position)) aligned += segment[element];
    if (aligned > best) {
      best = aligned;
      best_position = position;
    }
  }
  if (best < 0.97 * std::accumulate(segment.begin(), segment.end(), 0.0)) return std::nullopt;
  const double mean = best / sequence.packets();
  Example example{{}, mean / counts_per_ion};
  for (const auto element : sequence.reached(best_position)) {
    example.relative.push_back(segment[element] / mean);
  }
  return example;
}

}  // namespace

PacketSizes learn_packet_sizes(const Counts& encoded, const Sequence& sequence,
                               double counts_per_ion, std::uint32_t ceiling) {
  std::vector<Example> examples;
  std::size_t tries = 0;
  for (const Summit& summit : summits(encoded, 5 * counts_per_ion)) {
    if (ceiling != 0 && summit.height > 0.8 * ceiling) continue;
    if (auto example = example_at(encoded, sequence, summit, counts_per_ion)) {
      examples.push_back(std::move(*example));
    }
    if (examples.size() == wanted_peaks || ++tries == most_tries) break;
  }
  PacketSizes sizes{std::vector<double>(sequence.packets(), 1.0), unknown_scatter, 0};
  if (examples.size() < fewest_peaks) return sizes;

  // Each example counts by its precision, but no single ion may dominate.
  const auto weight = [](const Example& example) {
    return 1 / (1 / example.ions_per_packet + square(least_scatter));
  };
  double weights = 0;
  std::ranges::fill(sizes.relative, 0.0);
  for (const Example& example : examples) {
    weights += weight(example);
    for (std::size_t k = 0; k < sizes.relative.size(); ++k) {
      sizes.relative[k] += weight(example) * example.relative[k];
    }
  }
  for (double& size : sizes.relative) size = std::max(size / weights, 0.01);

  double excess = 0;
  for (const Example& example : examples) {
    double variance = 0;
    for (std::size_t k = 0; k < sizes.relative.size(); ++k) {
      variance += square(example.relative[k] - sizes.relative[k]) / (sequence.packets() - 1);
    }
    excess += weight(example) * (variance - 1 / example.ions_per_packet) / weights;
  }
  sizes.scatter = std::sqrt(std::max(excess, square(least_scatter)));
  sizes.peaks = static_cast<std::uint32_t>(examples.size());
  return sizes;
}

}  // namespace driftd
