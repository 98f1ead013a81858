#include "acquisition/fields/arrival_jump.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "acquisition/frame/detector.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_landmarks = 7;
constexpr double least_landmark_ions = 15;
constexpr double vanished = 0.2;

/// The tallest summits, of which no two are isotopes of one ion.
std::vector<Summit> landmarks_of(const Counts& counts, double lowest) {
  std::vector<Summit> landmarks;
  for (const Summit& summit : summits(counts, lowest)) {
    const auto near = [&](const Summit& other) {
      return std::abs(1.0 * other.bin - summit.bin) < 0.01 * summit.bin;
    };
    if (std::ranges::none_of(landmarks, near)) landmarks.push_back(summit);
    if (landmarks.size() == most_landmarks) break;
  }
  return landmarks;
}

/// The area over the height of a peak, in scans.
double width_at(const Counts& counts, std::uint32_t top, std::uint32_t bin) {
  const auto level = [&](std::uint32_t scan) {
    return scan < counts.scans() ? counts.sum_near(scan, bin, 2) : 0;
  };
  const double height = level(top);
  double area = height;
  for (std::uint32_t scan = top + 1; level(scan) > 0.1 * height; ++scan) area += level(scan);
  for (std::uint32_t scan = top - 1; level(scan) > 0.1 * height; --scan) area += level(scan);
  return area / height;
}

}  // namespace

Movement movement_of(const Counts& before, const Counts& now, double counts_per_ion) {
  const double least = least_landmark_ions * counts_per_ion;
  const std::uint32_t scans = std::min(before.scans(), now.scans());
  Movement movement;
  std::vector<double> widenings;
  for (const Summit& landmark : landmarks_of(before, least / 3)) {
    if (landmark.scan >= scans) continue;
    const auto level = [&](const Counts& counts, std::uint32_t scan) {
      return counts.sum_near(scan, landmark.bin, 2);
    };
    std::uint32_t top = 0;
    double height = 0;
    for (std::uint32_t scan = 0; scan < scans; ++scan) {
      if (const double here = level(now, scan); here > height) {
        top = scan;
        height = here;
      }
    }
    // An ion that has vanished is not counted as having moved.
    if (height < least) continue;
    const bool elsewhere = level(now, landmark.scan) < vanished * height &&
                           level(before, top) < vanished * level(before, landmark.scan);
    ++(elsewhere ? movement.moved : movement.stayed);
    widenings.push_back(width_at(now, top, landmark.bin) /
                        width_at(before, landmark.scan, landmark.bin));
  }
  if (!widenings.empty()) movement.widening = median(std::move(widenings));
  return movement;
}

}  // namespace driftd
