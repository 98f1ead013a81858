#pragma once

#include <string>
#include <vector>

#include "acquisition/ions/confidence.hpp"

namespace driftd::test {

/// An ion that the search found, and whether its m/z and charge are right.
struct Example {
  Evidence evidence;
  bool right = false;
  double weight = 1;
};

struct DataSet {
  std::string name;
  std::vector<Example> examples;
};

/// Ions planted in real frames, and simulated frames, where the truth is known; and real ions,
/// which count as right if a neighbouring field has them too. No seed is one that the scoreboard
/// uses.
std::vector<DataSet> gather_examples();

}  // namespace driftd::test
