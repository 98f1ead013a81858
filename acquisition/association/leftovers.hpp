#pragma once

#include <span>
#include <vector>

#include "acquisition/association/stepped_field.hpp"

namespace driftd {

/// Drops the tracks without a line that are not clearly ions of their own. They come by m/z.
void drop_leftovers(std::vector<Track>& tracks, std::span<const FieldStep> steps, const Tube& tube);

}  // namespace driftd
