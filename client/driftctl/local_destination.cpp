#include <algorithm>
#include <deque>
#include <exception>
#include <map>

#include "acquisition/live/ion_roster.hpp"
#include "acquisition/pipeline/pipeline.hpp"
#include "client/driftctl/destination.hpp"
#include "client/driftctl/terminal.hpp"
#include "protocol/codec/results.hpp"
#include "storage/io/dates.hpp"

namespace driftd::ctl {
namespace {

/// The end of a run is held back while other threads seek its ions and the next runs are read. A
/// run of one sample meets the calibrations and the alerts only at its end, and the ends keep their
/// order, so no result depends on this.
class LocalDestination final : public Destination {
 public:
  LocalDestination(const AnalysisSettings& settings, std::size_t threads, bool revising)
      : pipeline_(settings, threads), time_zone_(settings.time_zone), revising_(revising) {}

  std::uint64_t begin(const RunInfo& info) override {
    single_ = info.inlet == Inlet::single;
    if (!single_) end_runs_up_to(run_id_);
    RunInfo dated = info;
    apply_zone(dated, time_zone_);
    pipeline_.add(++run_id_, std::move(dated));
    return run_id_;
  }

  void add(Record record) override {
    const auto* end = std::get_if<RunEnd>(&record);
    if (end == nullptr) return analyse(run_id_, std::move(record));
    ending_.emplace_back(run_id_, *end);
    if (!single_ || end->aborted || runs_ahead() == 0) return end_runs_up_to(run_id_);
    pipeline_.anticipate_end(run_id_);
    if (ending_.size() > runs_ahead()) end_runs_up_to(ending_.front().first);
  }

  [[nodiscard]] std::size_t runs_ahead() const override { return pipeline_.threads() == 1 ? 0 : 4; }

  std::vector<v1::Results> take_results(std::uint64_t run_id) override {
    end_runs_up_to(revising_ ? run_id_ : run_id);
    Analysed run = std::move(runs_[run_id]);
    runs_.erase(run_id);
    if (run.failure) std::rethrow_exception(run.failure);
    std::vector<v1::Results> parts;
    parts.reserve(run.parts.size());
    IonRoster roster;
    for (Results& part : run.parts) {
      roster.name(part);
      parts.push_back(to_wire(part));
    }
    return parts;
  }

 private:
  struct Analysed {
    std::vector<Results> parts;
    std::exception_ptr failure;
  };

  void end_runs_up_to(std::uint64_t last) {
    for (; !ending_.empty() && ending_.front().first <= last; ending_.pop_front()) {
      const auto& [run_id, end] = ending_.front();
      try {
        analyse(run_id, end);
      } catch (const Error&) {
        runs_[run_id].failure = std::current_exception();
        pipeline_.drop(run_id);
      }
    }
  }

  void analyse(std::uint64_t run_id, Record record) {
    Outcome outcome = pipeline_.add(run_id, std::move(record));
    for (const Alert& alert : outcome.alerts) {
      if (alert.active) tell("alert", alert.evidence + " " + alert.likely_cause);
    }
    std::ranges::move(outcome.results, std::back_inserter(runs_[run_id].parts));
    if (!outcome.revisable_unix_s) return;
    for (auto& [id, run] : runs_) {
      if (!revising_ && id != run_id) continue;
      for (Results& part : run.parts) pipeline_.revise(part);
    }
  }

  Pipeline pipeline_;
  std::string time_zone_;
  bool revising_;
  std::uint64_t run_id_ = 0;
  bool single_ = true;
  std::deque<std::pair<std::uint64_t, RunEnd>> ending_;
  std::map<std::uint64_t, Analysed> runs_;
};

}  // namespace

std::unique_ptr<Destination> local_destination(const AnalysisSettings& settings,
                                               std::size_t threads, bool revising) {
  return std::make_unique<LocalDestination>(settings, threads, revising);
}

}  // namespace driftd::ctl
