#include "acquisition/calibration/cycle/wrap_around.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/chemistry/usual_size.hpp"

namespace driftd {
namespace {

// As logs of a CCS over the usual one. The Compendium's ions lie between the first two. The third
// is as small as a native protein seems if it is taken for singly charged.
constexpr double densest = -0.48;
constexpr double loosest = 0.28;
constexpr double smallest_seeming = -0.85;
// A gate may wait a little after the frame's last scan, which no file records.
constexpr double cycle_sd = 0.005;
// Within this part of the cycle, a peak may be only the tail of one that began in the cycle before.
constexpr double cut_tail = 0.025;

/// In widths.
double distance_to_edge(const Ion& ion, double cycle_ms) {
  const double ms = std::fmod(ion.arrival_ms, cycle_ms);
  return std::min(ms, cycle_ms - ms) / ion.fwhm_ms;
}

/// In another gas the usual size is not known, and only a time that gives no CCS at all tells.
std::optional<double> oversize_of(const Ccs& ccs, const Ion& ion, const Results& results) {
  if (!ccs.a2) return -INFINITY;
  if (!results.setting.gas.is_nitrogen()) return std::nullopt;
  return log_oversize(*ccs.a2, ion.mz, ion.charge);
}

}  // namespace

void flag_cut_off_arrivals(Results& results) {
  for (Row& row : results.rows) {
    // A line through several fields has left out those at which the peak was cut.
    if (!row.fit && results.cycle_ms > 0 && distance_to_edge(row.ion, results.cycle_ms) < 1)
      row.ion.flags.set(Flag::arrival_cut_off);
  }
}

Ccs ccs_within_cycle(const AppliedCalibration& applied, const Ion& ion, const Results& results) {
  Ccs ccs = applied.ccs_of(ion);
  if (!(results.cycle_ms > 0) || ion.charge_unknown() || !applied.refusal().empty()) return ccs;
  if (ion.flags.has(Flag::arrival_cut_off) && distance_to_edge(ion, results.cycle_ms) < 0.5)
    return {.reason = "an end of the frame cuts its peak near the top"};
  const auto own = oversize_of(ccs, ion, results);
  if (results.setting.ramp || !own || *own > densest) return ccs;
  Ion slower = ion;
  slower.arrival_ms += results.cycle_ms;
  slower.arrival_sd_ms = std::hypot(ion.arrival_sd_ms, cycle_sd * results.cycle_ms);
  Ccs later = applied.ccs_of(slower);
  const auto then = oversize_of(later, ion, results);
  const bool fits_later =
      then > densest && then < loosest && ion.arrival_ms > cut_tail * results.cycle_ms;
  if (*own > smallest_seeming && !fits_later) return ccs;
  if (!ccs.a2 && then && !fits_later) return ccs;
  if (*own > smallest_seeming || !fits_later) {
    later = {.reason =
                 "it arrives too early for its mass, and may be from the cycle before; "
                 "lengthen the frame"};
  }
  later.flags.set(Flag::wrapped);
  return later;
}

}  // namespace driftd
