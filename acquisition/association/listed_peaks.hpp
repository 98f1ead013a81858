#pragma once

#include "acquisition/association/line_fit.hpp"
#include "acquisition/association/path_score.hpp"

namespace driftd {

struct ListedField {
  FieldPoint field;
  /// Of one m/z. Only m/z, charge, arrival time and intensity are needed.
  std::vector<Ion> peaks;
};

/// An ordinary fit of arrival time in seconds on pressure over voltage, as AutoCCS reports it.
struct ListedLine {
  /// For each field, which of its peaks, or -1.
  std::vector<int> peaks;
  Line line;
  double p_value = 0;
  double k0_cm2_per_vs = 0;
  double ccs_a2 = 0;
};

/// Links the peaks that another program found across the fields, smallest CCS first.
std::vector<ListedLine> link_listed_peaks(std::vector<ListedField> fields, double mz, int charge,
                                          double tube_length_cm, double gas_da);

}  // namespace driftd
