#include "daemon/analysis/follower.hpp"

#include <algorithm>

#include "daemon/support/log.hpp"
#include "protocol/codec/goal.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "storage/store/archive.hpp"

namespace driftd {
namespace {

// A run whose frames come faster than they can be followed still gets results this often.
constexpr double longest_silence_s = 0.25;

AnalysisSettings without_libraries(AnalysisSettings settings) {
  settings.libraries.clear();
  return settings;
}

}  // namespace

Follower::Follower(const Store& store, IonNames& names, WorkInHand& work,
                   const AnalysisSettings& settings, Publish publish)
    : store_(store),
      names_(names),
      work_(work),
      publish_(std::move(publish)),
      pipeline_(without_libraries(settings)) {
  pipeline_.discover_in({[this](TaskThread::Task task) {
    discovery_.post([this, run_id = in_hand_, task = std::move(task)] {
      const WorkInHand::Hold hold(work_, WorkInHand::Kind::target_search, run_id);
      task();
    });
    // A target that it finds is shown without waiting for the next frame.
    discovery_.post([this, run_id = in_hand_] {
      thread_.post([this, run_id] {
        if (const auto run = runs_.find(run_id); run != runs_.end()) run->second.changed = true;
      });
    });
  }});
}

void Follower::start() {
  discovery_.post(yield_to_acquisition);
  discovery_.start("target search");
  thread_.start("follower", [this] { return routine(); });
}

void Follower::stop() {
  stopping_ = true;
  thread_.stop();
  discovery_.stop();
}

void Follower::configure(const AnalysisSettings& settings) {
  thread_.post([this, own = without_libraries(settings)] { pipeline_.configure(own); });
}

void Follower::journal_grew(std::uint64_t position, std::shared_ptr<const Record> frame) {
  {
    const std::lock_guard lock(mutex_);
    latest_position_ = position;
    latest_frame_.swap(frame);
  }
  thread_.wake();
}

std::shared_ptr<const Record> Follower::record_at(const JournalEntry& entry) {
  {
    const std::lock_guard lock(mutex_);
    if (latest_frame_ && latest_position_ == entry.position) return latest_frame_;
  }
  return std::make_shared<const Record>(from_wire(read_record(store_, entry)));
}

void Follower::heard(const v1::Event& event) {
  if (event.has_calibration() || event.has_alert()) registry_changed_ = true;
  if (event.has_run()) thread_.wake();
}

std::shared_ptr<const v1::Goal> Follower::goal(std::uint64_t run_id) const {
  const std::lock_guard lock(mutex_);
  const auto found = goals_.find(run_id);
  return found == goals_.end() ? nullptr : found->second;
}

void Follower::list_open_runs() {
  const std::vector<std::uint64_t> open = unfinished_runs(store_);
  const auto is_over = [&](const auto& run) {
    return !std::ranges::binary_search(open, run.first);
  };
  std::erase_if(runs_, is_over);
  const std::size_t known = runs_.size();
  for (const std::uint64_t run_id : open) runs_.try_emplace(run_id);
  // Runs that have ended may wait for the analysis in any number, so they give way to a new one.
  if (runs_.size() > known) {
    for (auto& [run_id, run] : runs_) {
      if (!run.watch ||
          run_with_id(store_, store_.read(), run_id).state() == v1::Run::STATE_ACQUIRING)
        continue;
      run.watch.reset();
      run.given_up = true;
    }
  }
  const std::lock_guard lock(mutex_);
  std::erase_if(goals_, is_over);
}

void Follower::stop_watching(std::uint64_t run_id, Followed& run) {
  run.watch.reset();
  const std::lock_guard lock(mutex_);
  goals_.erase(run_id);
}

void Follower::take(std::uint64_t run_id, Followed& run, const Record& record) {
  if (const auto* info = std::get_if<RunInfo>(&record)) {
    if (!run.info) run.info = *info;
    if (TargetWatch::serves(*run.info))
      run.watch = std::make_unique<TargetWatch>(pipeline_, run_id, *run.info);
  } else if (const auto* more = std::get_if<MoreTargets>(&record)) {
    if (!run.info || run.position <= run.targets_until) return;
    // The frames so far were cut down to other windows, so they are read again.
    std::vector<Target>& targets = run.info->targets;
    std::erase_if(targets, [&](const Target& one) {
      return std::ranges::count(more->targets, one.name, &Target::name) > 0;
    });
    targets.insert(targets.end(), more->targets.begin(), more->targets.end());
    stop_watching(run_id, run);
    run.targets_until = std::exchange(run.position, 0);
  } else if (run.watch) {
    run.watch->add(record);
    run.changed = run.changed || !std::holds_alternative<RunEnd>(record);
  }
}

void Follower::publish(std::uint64_t run_id, TargetWatch& watch) {
  if (registry_changed_.exchange(false))
    pipeline_.restore(restored_calibrations(store_), stored_monitor(store_));
  in_hand_ = run_id;
  auto results = watch.results();
  if (results && !names_.name(*results)) return;
  v1::Event event;
  event.set_unix_s(unix_now());
  event.set_run_id(run_id);
  if (results) {
    *event.mutable_targets() = to_wire(*results);
    publish_(event);
  }
  // A controller that waits for each frame's goal gets one also while frames are left out.
  const auto goal = watch.goal(results ? *results : Results{});
  if (!goal) return;
  *event.mutable_goal() = to_wire(*goal);
  {
    const std::lock_guard lock(mutex_);
    goals_[run_id] = std::make_shared<const v1::Goal>(event.goal());
  }
  publish_(event);
}

bool Follower::advance(std::uint64_t run_id, Followed& run) {
  const auto entry = entry_after(store_, run_id, run.position);
  if (!entry && !run.changed) return false;
  if (work_.deaths(WorkInHand::Kind::targets, run_id) +
          work_.deaths(WorkInHand::Kind::target_search, run_id) >
      0)
    fail(Fault::over_limit, "driftd has crashed on them");
  const WorkInHand::Hold hold(work_, WorkInHand::Kind::targets, run_id);
  if (run.changed && run.watch &&
      (!entry || Clock::now() > run.published + seconds(longest_silence_s))) {
    publish(run_id, *run.watch);
    run.changed = false;
    run.published = Clock::now();
    return true;
  }
  if (!entry) return false;
  if (run.position == 0) {
    run.given_up = run_with_id(store_, store_.read(), run_id).state() != v1::Run::STATE_ACQUIRING;
    if (run.given_up) return true;
  }
  run.position = entry->position;
  if (!run.changed) run.published = Clock::now();
  if (run.watch || !entry->location.frame()) take(run_id, run, *record_at(*entry));
  return true;
}

Clock::time_point Follower::routine() {
  list_open_runs();
  for (auto& [run_id, run] : runs_) {
    try {
      if (!stopping_ && !run.given_up && advance(run_id, run)) return Clock::now();
    } catch (const std::exception& error) {
      // The analyst meets the same record, and raises the alert.
      log::warning("the targets of run ", run_id, " are no longer followed live: ", error.what());
      run.given_up = true;
      stop_watching(run_id, run);
    }
  }
  return Clock::now() + seconds(3600);
}

}  // namespace driftd
