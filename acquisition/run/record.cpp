#include "acquisition/run/record.hpp"

namespace driftd {

void check_record(const Record& record, const RunInfo& run) {
  if (const auto* info = std::get_if<RunInfo>(&record)) {
    check_run(*info);
  } else if (const auto* frame = std::get_if<Frame>(&record)) {
    check_frame_of_run(*frame, run);
  } else if (const auto* reading = std::get_if<Reading>(&record)) {
    check_finite(reading->time_s, "a reading's time_s");
    check_conditions(reading->conditions);
  } else if (const auto* mark = std::get_if<InjectionMark>(&record)) {
    check_finite(mark->time_s, "an injection mark's time_s");
    check_sample(mark->sample.value_or(Sample{}));
    if (run.inlet != Inlet::injections) {
      fail(Fault::invalid_run, "an injection mark needs a run whose inlet is INLET_INJECTIONS");
    }
  } else if (const auto* more = std::get_if<MoreTargets>(&record)) {
    check_targets(more->targets);
  } else if (const auto* end = std::get_if<RunEnd>(&record)) {
    if (end->reason.size() > max_text_bytes) fail(Fault::over_limit, "the reason is too long");
  }
}

}  // namespace driftd
