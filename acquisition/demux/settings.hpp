#pragma once

#include <cstdint>

#include "acquisition/support/text.hpp"

namespace driftd {

enum class DemuxMethod { pooled, prost, inverse };

inline constexpr Names<DemuxMethod, 3> demux_method_names{{
    {DemuxMethod::pooled, "pooled"},
    {DemuxMethod::prost, "prost"},
    {DemuxMethod::inverse, "inverse"},
}};

struct DemuxSettings {
  DemuxMethod method = DemuxMethod::pooled;
  /// pooled: the log of the likelihood ratio that a signal needs over the local noise.
  double min_evidence = 8;
  /// pooled: how many steady frames may share their evidence.
  std::uint32_t evidence_frames = 8;
  /// prost: the share of a signal's packets that must hold counts.
  double min_coverage = 0.625;

  bool operator==(const DemuxSettings&) const = default;
};

}  // namespace driftd
