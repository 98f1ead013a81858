#include "acquisition/chromatography/duty_log.hpp"

#include <algorithm>

namespace driftd {

void DutyLog::add(const Frame& frame) {
  constexpr std::size_t most_marks = 8192;
  // Some files state no duration.
  const double duration_s = std::max(frame.duration_s, 1e-6);
  latest_.start_s = frame.start_s;
  if (frame.kind == FrameKind::precursor) marks_.push_back(latest_);
  (frame.kind == FrameKind::precursor ? latest_.precursor_s : latest_.other_s) += duration_s;
  if (marks_.size() > most_marks) marks_.pop_front();
}

double DutyLog::ratio_at(double retention_s, double fwhm_s) const {
  if (marks_.empty()) return 0;
  // From one precursor frame to another, so that whole cycles are counted.
  auto first = std::ranges::lower_bound(marks_, retention_s - fwhm_s, {}, &Mark::start_s);
  auto last = std::ranges::lower_bound(marks_, retention_s + fwhm_s, {}, &Mark::start_s);
  if (first != marks_.begin()) --first;
  if (last == marks_.end()) --last;
  return last > first ? (last->other_s - first->other_s) / (last->precursor_s - first->precursor_s)
                      : ratio();
}

}  // namespace driftd
