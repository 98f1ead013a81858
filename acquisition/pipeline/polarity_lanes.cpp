#include "acquisition/pipeline/polarity_lanes.hpp"

#include <algorithm>

namespace driftd {

PolarityLanes::PolarityLanes(std::uint64_t run_id, RunInfo info, AnalysisSettings settings,
                             SharedResources& resources, const Registry& registry)
    : run_id_(run_id), resources_(resources), registry_(registry) {
  lanes_.push_back({std::make_unique<RunAnalysis>(run_id, std::move(info), std::move(settings),
                                                  resources, registry)});
}

PolarityLanes::Lane& PolarityLanes::lane_for(Polarity polarity) {
  const RunAnalysis& first = *lanes_.front().analysis;
  if (polarity == Polarity::unknown) polarity = first.info().polarity;
  for (latest_ = 0; latest_ < lanes_.size(); ++latest_) {
    if (lanes_[latest_].analysis->info().polarity == polarity) return lanes_[latest_];
  }
  RunInfo info = first.info();
  info.polarity = polarity;
  auto analysis = std::make_unique<RunAnalysis>(run_id_, std::move(info), first.settings(),
                                                resources_, registry_);
  for (const Record& record : others_) analysis->add(record);
  for (const Reading& reading : readings_) analysis->add(reading);
  for (const InjectionMark& mark : marks_) analysis->add(mark);
  return lanes_.emplace_back(Lane{std::move(analysis)});
}

void PolarityLanes::remember(const Record& record) {
  constexpr std::size_t most_kept = 1024;
  if (const auto* reading = std::get_if<Reading>(&record)) {
    readings_.push_back(*reading);
    if (readings_.size() > most_kept) readings_.pop_front();
  } else if (const auto* mark = std::get_if<InjectionMark>(&record)) {
    marks_.push_back(*mark);
  } else if (others_.size() < most_kept) {
    others_.push_back(record);
  }
}

void PolarityLanes::add(Record record) {
  if (auto* frame = std::get_if<Frame>(&record)) {
    while (marks_.size() > 1 && marks_[1].time_s <= frame->start_s) marks_.pop_front();
    Lane& lane = lane_for(frame->polarity);
    ++lane.frames;
    ++frames_;
    return lane.analysis->add(std::move(record));
  }
  const auto* end = std::get_if<RunEnd>(&record);
  if (end == nullptr) remember(record);
  for (const Lane& lane : lanes_) {
    // Frames that are missing could have been of either polarity.
    const bool whole = end != nullptr && end->frames == frames_;
    lane.analysis->add(whole ? Record(RunEnd{lane.frames, end->aborted, end->reason}) : record);
  }
}

void PolarityLanes::anticipate_end() {
  for (const Lane& lane : lanes_) lane.analysis->anticipate_end();
}

std::vector<Measured> PolarityLanes::take_finished() {
  const bool both = std::ranges::count(lanes_, 0U, &Lane::frames) + 1 < std::ssize(lanes_);
  std::vector<Measured> all;
  for (const Lane& lane : lanes_) {
    for (Measured& part : lane.analysis->take_finished()) {
      const Results& results = part.results;
      const bool frameless = results.frames + results.frames_left_out == 0;
      // An injection of one polarity is not missing from the other.
      if (frames_ > 0 && (lane.frames == 0 || (both && frameless && !results.chromatographic)))
        continue;
      if (both || results.part > 0) part.results.part = ++parts_;
      all.push_back(std::move(part));
    }
  }
  return all;
}

std::vector<Step> PolarityLanes::take_steps() {
  std::vector<Step> all;
  for (const Lane& lane : lanes_)
    std::ranges::move(lane.analysis->take_steps(), std::back_inserter(all));
  return all;
}

void PolarityLanes::report_to(Monitor* monitor) {
  for (const Lane& lane : lanes_) lane.analysis->report_to(monitor);
}

std::optional<Measured> PolarityLanes::so_far() {
  return lanes_[latest_].analysis->so_far();
}

}  // namespace driftd
