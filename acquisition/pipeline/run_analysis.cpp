#include "acquisition/pipeline/run_analysis.hpp"

#include <algorithm>
#include <utility>

namespace driftd {
namespace {

std::unique_ptr<InletAnalysis> analysis_of_inlet(RunContext& run) {
  if (run.info.inlet == Inlet::injections) return injections_analysis(run);
  if (run.info.inlet == Inlet::chromatography) return chromatogram_analysis(run);
  return single_sample_analysis(run);
}

}  // namespace

constexpr std::size_t most_named_losses = 5;

RunAnalysis::RunAnalysis(std::uint64_t run_id, RunInfo info, AnalysisSettings settings,
                         SharedResources& resources, const Registry& registry)
    : run_(run_id, std::move(info), std::move(settings), resources, registry),
      inlet_(analysis_of_inlet(run_)),
      watch_(run_.info, results_before_frames(run_.info, run_.settings).setting, run_.settings,
             registry) {}

void RunAnalysis::add(Record record) {
  std::visit([this](auto&& one) { this->take(std::forward<decltype(one)>(one)); },
             std::move(record));
}

void RunAnalysis::take(Frame&& frame) {
  ++frames_;
  if (frame.lost_scans > 0 && run_.losses.size() < most_named_losses)
    run_.losses.push_back(concat("frame ", frame.number, " lacks ", frame.lost_scans,
                                 " of its scans, which could not be read"));
  // A trap's quadrupole picks its precursors scan by scan, so their arrival says nothing of whose
  // fragments they are.
  if (frame.kind == FrameKind::fragment && frame.axes.ramp)
    frame.counts = counts_from_cells(frame.counts.scans(), {});
  if (std::string loss = run_.axes.conform(frame); !loss.empty() &&
                                                   run_.losses.size() < most_named_losses &&
                                                   std::ranges::count(run_.losses, loss) == 0)
    run_.losses.push_back(std::move(loss));
  if (frame.kind == FrameKind::mass_calibration) run_.spray.sight(frame);
  watch_.add(frame, run_.decoder.encoding().sequence);
  inlet_->add(std::move(frame));
}

void RunAnalysis::take(const Reading& reading) {
  run_.log.add(reading);
  watch_.add(reading);
  inlet_->heard(reading);
  if (!run_.log.full()) return;
  inlet_->settle_conditions();
  run_.log.trim();
}

void RunAnalysis::take(const Gap& gap) {
  if (run_.losses.size() >= most_named_losses) return;
  run_.losses.push_back(concat(gap.records, gap.records == 1 ? " message is" : " messages are",
                               " missing: ", gap.reason));
}

void RunAnalysis::take(const RunEnd& end) {
  if (end.aborted)
    run_.losses.push_back(
        concat("the run was aborted", end.reason.empty() ? "" : ": ", end.reason));
  if (end.frames && *end.frames != frames_)
    run_.losses.push_back(concat(*end.frames, " frames were sent, and ", frames_, " arrived"));
  inlet_->finish();
}

void RunAnalysis::note_course(Measured& measured) const {
  measured.results.drift = {.within_run_percent = watch_.worst_percent()};
  measured.lasting = watch_.lasting();
}

std::optional<Measured> RunAnalysis::so_far() {
  auto measured = inlet_->so_far();
  if (measured) note_course(*measured);
  return measured;
}

void RunAnalysis::report_to(Monitor* monitor) {
  for (const Symptom& symptom : watch_.take_symptoms()) {
    if (monitor == nullptr) return;
    const Sample* own = inlet_->sample_in_hand();
    monitor->observe_open(
        {run_.run_id, 0, own != nullptr && !own->name.empty() ? *own : run_.info.sample,
         watch_.setting_now()},
        symptom);
  }
}

std::vector<Measured> RunAnalysis::take_finished() {
  for (Measured& measured : run_.finished) note_course(measured);
  if (!run_.finished.empty()) watch_.forget_worst();
  return std::exchange(run_.finished, {});
}

std::vector<Step> RunAnalysis::take_steps() {
  return std::exchange(run_.steps, {});
}

}  // namespace driftd
