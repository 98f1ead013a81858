#pragma once

#include "acquisition/association/stepped_field.hpp"
#include "acquisition/ions/step_ions.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/summing/step_series.hpp"

namespace driftd {

/// The latest ions of a stepped field, with all that they depend on. A run's final results seldom
/// have more to go by than its last provisional ones, and then need no new search.
struct LatestTracks {
  std::vector<FieldStep> fields;
  Tube tube;
  std::size_t changes = 0;
  std::vector<Track> tracks;
};

/// Fills in the steps and the ions so far; for a stepped field, with their lines. No CCS is set.
/// `results.reason` is set if none can be.
void tabulate_ions(const StepSeries& series, StepIons& found, LatestTracks& latest,
                   const RunInfo& info, Results& results);

}  // namespace driftd
