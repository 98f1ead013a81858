#include "tests/support/simulated/other_instruments.hpp"

#include <cmath>

namespace driftd::test {

Frame centroided(Frame profile) {
  const Counts& counts = profile.counts;
  std::vector<Cell> cells;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    double sum = 0;
    double moment = 0;
    for (auto i = counts.starts[scan], end = counts.starts[scan + 1]; i < end; ++i) {
      sum += counts.values[i];
      moment += 1.0 * counts.values[i] * counts.bins[i];
      const bool valley = i + 2 < end && counts.values[i + 1] < counts.values[i] &&
                          counts.values[i + 1] <= counts.values[i + 2] &&
                          counts.bins[i + 2] == counts.bins[i] + 2;
      if (i + 1 < end && counts.bins[i + 1] == counts.bins[i] + 1 && !valley) continue;
      cells.push_back({scan, rounded_count(moment / sum), rounded_count(sum)});
      sum = moment = 0;
    }
  }
  profile.counts = counts_from_cells(counts.scans(), std::move(cells));
  return profile;
}

Ramp usual_ramp() {
  return {1.6, -0.019, -0.0004, "first"};
}

Frame trapped_frame(const std::vector<Species>& sample, const Ramp& ramp, double error,
                    std::uint64_t seed) {
  const Design design = quiet_design();
  const Instrument clock(design, 0);
  // A tube's ions are held back until they arrive when the ramp would let them go.
  std::vector<Species> delayed = sample;
  for (Species& one : delayed) {
    const double mass_da = one.mz * one.charge;
    const double reduced_da = mass_da * design.gas_da / (mass_da + design.gas_da);
    const double inverse_k0 = one.ccs_a2 * std::sqrt(reduced_da * 305) / (18509.86 * one.charge);
    one.delay_ms = ramp.ms_at(inverse_k0) - clock.arrival_ms(one, {});
  }
  Frame frame = centroided(Instrument(design, seed).acquire(delayed, {}));
  frame.conditions = {};
  frame.axes.ramp = {ramp.start * error, ramp.slope_per_ms * error, ramp.bend_per_ms,
                     ramp.calibration};
  return frame;
}

}  // namespace driftd::test
