#pragma once

#include <span>
#include <vector>

#include "acquisition/run/curve.hpp"

namespace driftd {

/// The gas's temperature in each step of a run, from readings (y, in K) against time (x).
///
/// A real tube's thermometer flickers by a degree within seconds, which neither the tube's steel
/// nor its ions follow. In one step of six, that would move every stepped-field CCS by 0.2%. So
/// readings that stay near a steady level, or a clear trend, are replaced by it. Any others are
/// believed.
std::vector<double> gas_temperatures(std::span<const CurvePoint> readings);

}  // namespace driftd
