#include "acquisition/pipeline/inlets/sample_sum.hpp"

#include <algorithm>

#include "acquisition/fields/step_conditions.hpp"

namespace driftd {

SampleSum::SampleSum(RunContext& run, Sample sample)
    : run_(run),
      sample_(std::move(sample)),
      series_(run.info, run.settings, run.decoder, run.log,
              [this](std::uint32_t number) { ions_.keep(number, has_targets()); }),
      ions_(series_, run.decoder, run.search),
      fragments_(run.info, run.settings, run.resources.demultiplexers(), run.resources.workers()) {}

void SampleSum::add(Frame frame) {
  // Fragments arrive when their precursors do, so their m/z and arrival time make no CCS.
  if (frame.kind == FrameKind::fragment) return fragments_.add(frame);
  if (frame.kind != FrameKind::precursor) return;
  series_.add(std::move(frame));
  collect_steps();
}

void SampleSum::collect_steps() {
  const auto& stated_cm = run_.info.tube_length_cm;
  for (Step& step : series_.take_completed()) {
    complete_conditions(step.conditions, {}, stated_cm ? stated_cm : run_.settings.tube_length_cm);
    run_.steps.push_back(std::move(step));
  }
}

std::shared_ptr<const Signal> SampleSum::signal_for_targets(const Results& results) {
  if (!has_targets() || results.stepped || results.revision == 0 || !results.reason.empty())
    return nullptr;
  const auto longest = std::ranges::max_element(
      results.steps, {}, [](const Step& step) { return std::pair(step.held, step.frames); });
  return ions_.signal(longest->number);
}

Results SampleSum::tabulated(bool final) {
  Results results = run_.blank(sample_);
  results.revision = final ? 1 : 0;
  tabulate_ions(series_, ions_, catalogue_, run_.resources.background, run_.info, results);
  if (final) fragments_.assign(results);
  warn_if_barren(results);
  return results;
}

}  // namespace driftd
