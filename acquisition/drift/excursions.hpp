#pragma once

#include <string>
#include <vector>

#include "acquisition/drift/alert.hpp"
#include "acquisition/drift/chart.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// What speaks for or against one kind of alert.
struct Symptom {
  AlertKind kind = AlertKind::ccs_drift;
  Verdict verdict = Verdict::undecided;
  /// A clause.
  std::string evidence;
};

/// One for each of pressure, temperature and field that both have. `when` names `then`, as in "the
/// calibration".
std::vector<Symptom> excursions(const Conditions& now, const Conditions& then,
                                const std::string& when, const AlertLimits& limits);

}  // namespace driftd
