#include "protocol/codec/regions.hpp"

#include "acquisition/support/error.hpp"
#include "protocol/codec/run_mappings.hpp"

namespace driftd {

Region from_wire(const v1::Region& wire) {
  for (const double limit : {wire.from_s(), wire.to_s(), wire.lowest_mz(), wire.highest_mz(),
                             wire.earliest_ms(), wire.latest_ms()}) {
    check_finite(limit, "a limit of the region");
  }
  const auto upper = [](double limit) { return limit > 0 ? limit : INFINITY; };
  if (wire.from_s() > upper(wire.to_s()) || wire.earliest_ms() > upper(wire.latest_ms())) {
    fail(Fault::bad_setting, "the region ends before it begins");
  }
  return {wire.lowest_mz(), upper(wire.highest_mz()), wire.earliest_ms(), upper(wire.latest_ms())};
}

Extraction::Extraction(const v1::Region& wire) : region_(from_wire(wire)) {
  if (!(region_.lowest_mz < region_.highest_mz) || std::isinf(region_.highest_mz))
    fail(Fault::bad_setting, "the region needs a lowest m/z, and a highest one above it");
}

void Extraction::add(Frame frame) {
  axes_.conform(frame);
  if (frame.axes.ramp) mapping::write(*frame.axes.ramp, found_.mutable_ramp());
  found_.add_time_s(frame.start_s + frame.duration_s / 2);
  found_.add_chromatogram(sum_region(frame, region_, by_scan_));
  found_.set_scan_period_ms(frame.axes.scan_period_ms);
}

v1::Extract Extraction::finish() {
  found_.mutable_mobilogram()->Add(by_scan_.begin(), by_scan_.end());
  return std::move(found_);
}

}  // namespace driftd
