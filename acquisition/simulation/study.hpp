#pragma once

#include "acquisition/simulation/scenario.hpp"

namespace driftd::simulation {

/// Fills a scenario of chromatograms with a study. Of each ten runs, three are controls, three are
/// treated, two are pooled QCs and two are blanks. Every sixth compound is a contaminant, which the
/// blanks have too, and every seventh of the others is three times as strong when treated.
void plan_study(Scenario& scenario);

}  // namespace driftd::simulation
