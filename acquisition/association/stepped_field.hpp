#pragma once

#include <optional>
#include <span>
#include <vector>

#include "acquisition/association/path_score.hpp"
#include "acquisition/ions/ion_search.hpp"
#include "acquisition/run/stepped_fit.hpp"

namespace driftd {

struct FieldStep {
  std::uint32_t number = 0;
  FieldPoint field;
  const Signal* signal = nullptr;

  bool operator==(const FieldStep&) const = default;
};

/// One conformer of an ion, across the fields.
struct Track {
  /// As seen at its highest field, with the m/z and the counts of all.
  Ion ion;
  /// The number of that field's step.
  std::uint32_t step = 0;
  /// Empty if its arrival times lie on no line that an ion could have.
  std::optional<SteppedFit> fit;
};

/// Discovers the ions on the sum of the fields, measures each at every field, and fits its line.
/// They come by m/z. One that most fields do not show is left out.
std::vector<Track> follow_ions(std::vector<FieldStep> steps, const Tube& tube,
                               const IonSearch& search);

}  // namespace driftd
