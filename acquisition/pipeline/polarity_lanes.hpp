#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "acquisition/pipeline/run_analysis.hpp"

namespace driftd {

/// One run, with an analysis of its own for each polarity that its frames have. Where there are
/// two, each gives its own parts, which are numbered as they come. The calls are those of
/// RunAnalysis.
class PolarityLanes {
 public:
  PolarityLanes(std::uint64_t run_id, RunInfo info, AnalysisSettings settings,
                SharedResources& resources, const Registry& registry);

  void add(Record record);
  void anticipate_end();
  std::vector<Measured> take_finished();
  std::vector<Step> take_steps();
  void report_to(Monitor* monitor);
  /// Of the polarity of the latest frame.
  std::optional<Measured> so_far();

 private:
  struct Lane {
    std::unique_ptr<RunAnalysis> analysis;
    std::uint64_t frames = 0;
  };
  Lane& lane_for(Polarity polarity);
  void remember(const Record& record);

  std::uint64_t run_id_;
  SharedResources& resources_;
  const Registry& registry_;
  std::vector<Lane> lanes_;
  std::size_t latest_ = 0;
  std::uint64_t frames_ = 0;
  std::uint32_t parts_ = 0;
  /// What a lane that begins later must still be told.
  std::deque<Reading> readings_;
  std::deque<InjectionMark> marks_;
  std::vector<Record> others_;
};

}  // namespace driftd
