#include "acquisition/frame/run_axes.hpp"

#include <algorithm>

#include "acquisition/frame/centroids.hpp"
#include "acquisition/support/text.hpp"

namespace driftd {

std::string RunAxes::conform(Frame& frame) {
  if (!centroids_ && !frame.axes.centroids) centroids_ = looks_centroided(frame.counts);
  frame.axes.centroids = frame.axes.centroids || centroids_ == true;
  // A lock spray's frame may have no scans of any kind.
  if (frame.kind == FrameKind::mass_calibration || frame.kind == FrameKind::prescan) return {};
  if (first_scans_ == 0) {
    first_ = frame.axes;
    first_scans_ = frame.counts.scans();
  }
  const bool same = frame.axes.ramp == first_.ramp &&
                    (!first_.ramp || frame.axes.scan_period_ms == first_.scan_period_ms);
  if (same) {
    cycle_ms_ = std::max(cycle_ms_, frame.counts.scans() * frame.axes.scan_period_ms);
    return {};
  }
  const bool recalibrated =
      frame.axes.ramp && first_.ramp && frame.axes.ramp->calibration != first_.ramp->calibration;
  const std::string loss = lay_on_ramp(frame);
  return recalibrated ? "its mobility calibration changes after the first frame, so one ion may "
                        "have two 1/K0; "
                        "choose the frames of one with --frames"
                      : loss;
}

std::string RunAxes::lay_on_ramp(Frame& frame) const {
  const Counts& counts = frame.counts;
  std::vector<Cell> cells;
  for (std::uint32_t scan = 0; frame.axes.ramp && first_.ramp && scan < counts.scans(); ++scan) {
    const double inverse_k0 = frame.axes.ramp->inverse_k0_at(scan * frame.axes.scan_period_ms);
    const double there = first_.ramp->ms_at(inverse_k0) / first_.scan_period_ms;
    if (!(there > -0.5 && there < first_scans_ - 0.5)) continue;
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i)
      cells.push_back({rounded_count(there), counts.bins[i], counts.values[i]});
  }
  const std::size_t lost = counts.points() - cells.size();
  // The ends of two ramps that are meant to be one never quite agree.
  const bool matters = lost > counts.points() / 100;
  frame.counts = counts_from_cells(first_scans_, std::move(cells));
  frame.axes.ramp = first_.ramp;
  frame.axes.scan_period_ms = first_.scan_period_ms;
  return matters ? concat("frame ", frame.number, " has ", lost,
                          " points beyond the mobilities of the run's first frame, which are left "
                          "out; choose the frames of one range with --frames")
                 : "";
}

}  // namespace driftd
