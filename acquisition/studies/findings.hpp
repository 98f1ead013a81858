#pragma once

#include "acquisition/run/results.hpp"

namespace driftd {

enum class Detected { undecided, no, yes };

inline constexpr Names<Detected, 3> detected_names{{
    {Detected::undecided, "undecided"},
    {Detected::no, "no"},
    {Detected::yes, "yes"},
}};

/// What one injection shows of one target, over all its adducts. Where it states a CCS, only the
/// adducts that do so count, and only their ions of that CCS.
struct Finding {
  std::string target;
  Quantitation quantitation;
  bool internal_standard = false;
  double mz = 0;
  Detected detected = Detected::undecided;
  /// Of its ions, with the error that counting leaves. 0 if it has none.
  double intensity = 0;
  double sd = 0;
  /// Empty unless it was taken where the target would be. The limit holds in any case.
  std::optional<TargetSignal> signal;
  std::optional<double> upper_limit;
  /// Of the strongest of them.
  std::optional<double> ccs_a2;
  Flags flags;
};

/// As much of an injection's results as a campaign needs.
struct Injection {
  /// Of the rows, only those of the internal standards. A run that failed has revision 0, and its
  /// error as the reason.
  Results results;
  /// By name.
  std::vector<Finding> findings;
};

/// Only the rows of targets are looked at. A stated CCS is heeded even where the run set no
/// tolerance, and in results that earlier releases stored.
Injection injection_of(Results results);

}  // namespace driftd
