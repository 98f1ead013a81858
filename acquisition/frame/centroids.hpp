#pragma once

#include <optional>
#include <vector>

#include "acquisition/frame/frame.hpp"

// Frames in which the instrument or a converter has reduced each peak of each scan to one point.
namespace driftd {

/// Whether the tall points of a frame stand alone in their scans, as no part of a profile does.
/// Nothing if the frame has too few tall points to tell.
std::optional<bool> looks_centroided(const Counts& counts);

/// The counts of some of the points that have none beside them in the scans before and after. Most
/// of those are single ions.
std::vector<double> lone_centroids(const Counts& centroids);

/// How wide a peak of centroids is, and where.
struct Scatter {
  /// At half height.
  double width_bins = 0;
  double bin = 0;
};

/// A centroid has no width, but that of a few ions lands anywhere in the peak that the analyser
/// would have drawn. So the distances between the points of successive scans show that peak.
/// Nothing if too few points have a partner.
template <class Value>
std::optional<Scatter> scatter_of(const SparseScans<Value>& centroids, const Axes& axes);

}  // namespace driftd
