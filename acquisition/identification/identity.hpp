#pragma once

#include <span>

#include "acquisition/calibration/calibration.hpp"
#include "acquisition/identification/library.hpp"

namespace driftd {

/// A class whose 99% prediction band holds an ion.
struct ClassMatch {
  std::string name;
  bool subclass = false;
  /// Of the ion's CCS from the trend.
  double distance_percent = 0;

  bool operator==(const ClassMatch&) const = default;
};

/// What an ion may be.
struct Identity {
  /// Best first, with those that CCS rules out last.
  std::vector<Candidate> candidates;
  /// The best candidate's name, if the ion has a CCS that agrees with it.
  std::string match;
  /// Nearest first, and only for an ion without a match.
  std::vector<ClassMatch> classes;

  bool operator==(const Identity&) const = default;
};

/// Ranks the candidates by the ion's CCS, and sets the match or the classes. It may be called again
/// when the CCS has changed.
void weigh_identity(Identity& identity, const Ion& ion, const Ccs& ccs,
                    std::span<const Trend> trends);

}  // namespace driftd
