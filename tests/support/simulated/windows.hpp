#pragma once

#include <cstdint>
#include <vector>

#include "acquisition/association/associator.hpp"

// Simulated m/z windows of a stepped-field run, as peak lists with known truth.
namespace driftd::test {

struct SimulatedWindow {
  Tube tube;
  std::vector<FieldPoint> fields;
  std::vector<std::vector<Ion>> peaks;
  std::vector<double> true_ccs_a2;
};

/// The conformers are at least 3% apart. With seven or more fields, the first conformer misses one
/// field and is an outlier in another. `decoys` unrelated peaks come in every field.
SimulatedWindow simulate_window(std::uint64_t seed, int fields, int conformers, int decoys);

std::vector<Path> associate(const SimulatedWindow& window, std::size_t paths_kept);

/// The CCS and standard deviation of each ion that is linked across the window.
std::vector<std::pair<double, double>> cross_sections(const SimulatedWindow& window);

struct WindowTally {
  double present = 0;
  double found = 0;
  double reported = 0;
  double spurious = 0;
  /// Of those found, how many have the truth in their 95% interval.
  double covered = 0;
};

/// Over windows of seven fields, one to four conformers and two decoys a field.
WindowTally tally_windows(int count);

}  // namespace driftd::test
