#pragma once

// How far the CCS and the fragments of real runs can be trusted.

#include "tests/support/real/crowded.hpp"

namespace driftd::test {

/// What became of real peaks to which a copy of 70% of themselves was added, some widths later.
struct Doubling {
  /// Those that gave two rows, each within 0.3% of its CCS.
  Tally resolved;
  /// Those that gave two rows, or one with the flag `broad`.
  Tally noticed;
  /// The median over the doubled peaks.
  double snr = 0;
};
/// The five strongest of the real tune mix.
inline std::vector<double> strong_tune_ions() {
  return {322.048, 622.029, 922.010, 1221.991, 1521.971};
}
/// Doubles the ions of these m/z, all in one frame. `kept` is the share of their ions that is left
/// first, to show a weaker signal.
Doubling doubled(const RunInfo& info, const Frame& frame, const std::vector<double>& mzs,
                 double widths, double kept = 1);

struct Agreement {
  Tally within_interval;
  Tally over_two_percent;
};
/// How the CCS from the odd and from the even frames of a stepped run agree.
struct Halves {
  /// Each row of the first with the nearest conformer in the second, even if that is another one.
  Agreement all;
  /// Only those that are each other's nearest.
  Agreement pairs;
};
Halves compare_halves(const RunInfo& info, const std::vector<Frame>& frames);

/// Of the singly charged b and y ions of eight peptides that the fragment frames of bsa_cid show,
/// those in their peptide's spectrum.
struct PeptideFragments {
  Tally assigned;
  std::size_t longest_spectrum = 0;
};
PeptideFragments peptide_fragments(const Results& results, const std::vector<Frame>& frames);

}  // namespace driftd::test
