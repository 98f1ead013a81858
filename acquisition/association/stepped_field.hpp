#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "acquisition/association/path_score.hpp"
#include "acquisition/run/stepped_fit.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

struct FieldStep {
  std::uint32_t number = 0;
  FieldPoint field;
  /// With m/z rising.
  std::span<const Ion> ions;
};

/// An ion followed across the fields, or a peak that belongs to no line.
struct Track {
  /// As seen at its highest field, with the m/z, charge and isotopes of all its peaks.
  Ion ion;
  /// The index of that field.
  std::size_t step = 0;
  std::optional<SteppedFit> fit;
};

/// Follows every ion across at most most_fields steps. Its charge is decided once, on the
/// evidence of all of them. An ion without a line comes back only if most fields show it.
std::vector<Track> follow_ions(std::span<const FieldStep> steps, const Tube& tube,
                               std::size_t paths_kept, Workers& workers);

}  // namespace driftd
