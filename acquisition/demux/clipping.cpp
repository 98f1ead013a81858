#include "acquisition/demux/clipping.hpp"

#include <algorithm>

namespace driftd {

Counts decoded_clipping(const Counts& clipped, const Counts& decoded, const Sequence& sequence) {
  Counts marked;
  if (clipped.points() == 0) return marked;
  const std::uint32_t scans = decoded.scans();
  const std::uint32_t element_scans = sequence.scans_per_element(scans);
  // A weak signal that shares a clipped cell with a strong one is not itself clipped.
  const double least = 0.4 * *std::ranges::min_element(clipped.values) * sequence.packets();
  for (std::uint32_t scan = 0; scan < scans; ++scan) {
    for (auto i = decoded.starts[scan], end = decoded.starts[scan + 1]; i < end; ++i) {
      if (decoded.values[i] < least) continue;
      const auto reaches_clipped = [&](std::uint32_t opening) {
        return clipped.sum_near((scan + opening * element_scans) % scans, decoded.bins[i], 0) > 0;
      };
      if (std::ranges::any_of(sequence.reached(0), reaches_clipped)) {
        marked.push(decoded.bins[i], decoded.values[i]);
      }
    }
    marked.end_scan();
  }
  return marked;
}

}  // namespace driftd
