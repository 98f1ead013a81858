#include "acquisition/pipeline/reanalysis.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/pipeline/polarity_lanes.hpp"

namespace driftd {

Reanalysis::Reanalysis(std::uint64_t run_id, AnalysisSettings settings, Registry registry)
    : run_id_(run_id), settings_(std::move(settings)), registry_(std::move(registry)) {}

Reanalysis::~Reanalysis() = default;

void Reanalysis::measure(const std::function<Record()>& next, std::size_t threads) {
  resources_ = std::make_unique<SharedResources>(threads);
  run_ = std::make_unique<PolarityLanes>(run_id_, std::get<RunInfo>(next()), settings_, *resources_,
                                         registry_);
  for (bool last = false; !last;) {
    Record record = next();
    last = std::holds_alternative<RunEnd>(record);
    run_->add(std::move(record));
    run_->take_steps();
    run_->report_to(nullptr);
    std::ranges::move(run_->take_finished(), std::back_inserter(parts_));
  }
}

std::vector<Measured> Reanalysis::take_parts() {
  return std::exchange(parts_, {});
}

}  // namespace driftd
