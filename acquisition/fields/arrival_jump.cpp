#include "acquisition/fields/arrival_jump.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "acquisition/frame/detector.hpp"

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

}  // namespace

bool arrivals_jumped(const Counts& before, const Counts& now, double counts_per_ion) {
  const double least = least_landmark_ions * counts_per_ion;
  const std::uint32_t scans = std::min(before.scans(), now.scans());
  int moved = 0;
  int stayed = 0;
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
    ++(elsewhere ? moved : stayed);
  }
  // Several ions must have moved, since one or two could be isomers that elute in turn.
  return moved >= 3 && moved > stayed;
}

}  // namespace driftd
