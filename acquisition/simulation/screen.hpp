#pragma once

#include "acquisition/simulation/scenario.hpp"

namespace driftd::simulation {

/// What is truly in a well of one target.
struct Planted {
  std::uint32_t well = 0;
  std::string target;
  /// In nM, with what the well before it carried over.
  double concentration = 0;
  /// It also holds an isomer of the target, 3 to 6% larger.
  bool decoy = false;
};

/// Fills the scenario's samples with plates of a screen for four drugs. Row A has blanks and eight
/// standards. In the other rows, columns 1 and 2 are the positive and the negative controls, column
/// 12 is a QC, and the rest are samples. Each well carries 1% of the one before, and its matrix
/// suppresses all its ions alike.
std::vector<Planted> plan_screen(Scenario& scenario, const std::string& cartridge);

/// Makes the samples replicates of the same drugs, each after its own calibrant run. Verapamil has
/// an isomer among them.
void plan_replicates(Scenario& scenario);

}  // namespace driftd::simulation
