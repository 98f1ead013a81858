#include "storage/formats/spectra/ramp_survey.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/support/error.hpp"

namespace driftd::spectra {
namespace {

// Of a timsTOF in its usual range.
constexpr double usual_scan_step = 0.001;

/// The ramp, in scans, on whose whole scans all these falling values lie, if there is one.
std::optional<Ramp> ramp_through(const std::vector<double>& values) {
  constexpr std::size_t fewest = 10;
  if (values.size() < fewest) return std::nullopt;
  std::vector<double> gaps;
  for (std::size_t i = 1; i < values.size(); ++i) gaps.push_back(values[i - 1] - values[i]);
  double step = std::ranges::min(gaps);
  if (step < usual_scan_step / 50) return std::nullopt;
  std::vector<double> scans{0};
  for (const double gap : gaps) {
    const double count = std::round(gap / step);
    scans.push_back(scans.back() + count);
    // The step changes slowly along the ramp.
    step = gap / std::max(1.0, count);
  }
  // (value - start) / scan = slope - bend * value, so two more points give it.
  const std::size_t middle = values.size() / 2;
  const double early = (values[middle] - values[0]) / scans[middle];
  const double late = (values.back() - values[0]) / scans.back();
  const double bend = (early - late) / (values.back() - values[middle]);
  Ramp ramp{values[0], early + bend * values[middle], bend};
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!(std::abs(ramp.ms_at(values[i]) - scans[i]) < 0.02)) return std::nullopt;
  }
  return ramp;
}

}  // namespace

void RampSurvey::add(std::span<const double> inverse_k0s, bool survey) {
  double before = -1;
  for (const double value : inverse_k0s) {
    if (std::exchange(before, value) == value) continue;
    if (!(value > 0.05 && value < 50)) fail(Fault::bad_file, "it has a 1/K0 of ", value);
    lowest_ = std::min(lowest_, value);
    highest_ = std::max(highest_, value);
    if (survey && values_.size() < max_scans) values_.insert(value);
  }
}

RampSurvey::Findings RampSurvey::conclude() const {
  Ramp ramp =
      ramp_through({values_.begin(), values_.end()}).value_or(Ramp{highest_, -usual_scan_step});
  const double first = std::floor(ramp.ms_at(highest_) + 0.02);
  const double scans = std::ceil(ramp.ms_at(lowest_) - first) + 1;
  const double per_ms = 1 / (1 + ramp.bend_per_ms * first) / scan_period_ms;
  return {{ramp.inverse_k0_at(first), ramp.slope_per_ms * per_ms, ramp.bend_per_ms * per_ms},
          rounded_count(scans)};
}

}  // namespace driftd::spectra
