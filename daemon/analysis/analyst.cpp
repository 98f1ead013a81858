#include "daemon/analysis/analyst.hpp"

#include <algorithm>
#include <utility>

#include "daemon/support/log.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "protocol/sockets/requests.hpp"

namespace driftd {
namespace {

constexpr double conditions_interval_s = 0.1;
// Records that have waited longer are a backlog.
constexpr double backlog_s = 0.5;

void log_event(const v1::Event& event) {
  if (event.has_run()) {
    const v1::Run& run = event.run();
    log::info("run ", run.id(), " '", run.sample().name(), "' ",
              run.state() == v1::Run::STATE_ACQUIRING
                  ? "has begun"
                  : concat("is ", lower_case(v1::Run::State_Name(run.state()).substr(6)), ": ",
                           run.frames(), " frames, ", run.ions(), " ions ", run.error()));
  } else if (event.has_alert() && event.alert().active() && !event.alert().acknowledged()) {
    const v1::Alert& alert = event.alert();
    log::write(
        alert.severity() == v1::Alert::SEVERITY_CRITICAL ? log::Level::error : log::Level::warning,
        concat("alert ", alert.id(), ", ", alert.kind(), ": ", alert.evidence(), " ",
               alert.advice()));
  } else if (event.has_alert()) {
    log::info("alert ", event.alert().id(),
              event.alert().active() ? " is acknowledged" : " has cleared");
  }
}

}  // namespace

Alert damage_alert(std::uint64_t run_id, const Error& error) {
  return {.kind = AlertKind::store_damaged,
          .subject = concat("run ", run_id),
          .evidence = error.what(),
          .run_id = run_id,
          .raised_unix_s = unix_now()};
}

Alert index_damage_alert() {
  return {.kind = AlertKind::store_damaged,
          .subject = "index",
          .evidence = "A page of the store's index is damaged."};
}

Analyst::Analyst(Store& store, Counters& counters, IonNames& names,
                 const Configuration& configuration, Publish publish)
    : store_(store),
      counters_(counters),
      names_(names),
      publish_(std::move(publish)),
      settings_(configuration.publish),
      analysis_(configuration.analysis),
      pipeline_(configuration.analysis, configuration.threads, yield_to_live_targets),
      position_(analysed_position(store)),
      announced_(last_event(store)),
      configured_(configuration.analysis) {
  pipeline_.restore(restored_calibrations(store), stored_monitor(store), stored_panels(store));
  const auto search = [this](TaskThread::Task task) {
    discovery_.post(std::move(task));
    // What it finds is shown without waiting for the next frame.
    discovery_.post(
        [this, run_id = in_hand_] { thread_.post([this, run_id] { changed_.insert(run_id); }); });
  };
  pipeline_.discover_in({search, true});
  for (const std::uint64_t id : unfinished_runs(store)) recovering_[id] = 0;
}

void Analyst::start(std::string page_url) {
  page_url_ = std::move(page_url);
  discovery_.post(yield_to_acquisition);
  discovery_.start("ion search");
  thread_.post(yield_to_live_targets);
  thread_.start("analyst", [this] { return routine(); });
}

void Analyst::stop() {
  stopping_ = true;
  thread_.stop();
  discovery_.stop();
}

AnalysisSettings Analyst::settings() const {
  const std::lock_guard lock(mutex_);
  return configured_;
}

std::string Analyst::link_to(std::uint64_t run_id, std::uint32_t part) const {
  if (page_url_.empty() || run_id == 0) return page_url_;
  return concat(page_url_, "run/", address_of(run_id, part));
}

void Analyst::configure(const Configuration& configuration) {
  const std::lock_guard lock(mutex_);
  configured_ = configuration.analysis;
  thread_.post([this, analysis = configuration.analysis, publish = configuration.publish] {
    const Libraries libraries = std::exchange(analysis_, analysis).libraries;
    analysis_.libraries = libraries;
    pipeline_.configure(analysis_);
    settings_ = publish;
  });
}

void Analyst::search(Libraries libraries) {
  thread_.post([this, libraries = std::move(libraries)] {
    analysis_.libraries = libraries;
    pipeline_.configure(analysis_);
  });
}

void Analyst::report(Alert draft, bool trouble) {
  draft.raised_unix_s = unix_now();
  thread_.post([this, draft = std::move(draft), trouble] {
    pipeline_.monitor().judge(draft, trouble ? Verdict::bad : Verdict::good);
    ArchiveUpdate update(store_, unix_now());
    keep(0, {}, update);
    if (!update.empty()) unsaved_.push_back(std::move(update));
  });
}

void Analyst::apply(std::uint64_t run_id, Change change, Done done, Also also) {
  thread_.post(
      [this, run_id, change = std::move(change), done = std::move(done), also = std::move(also)] {
        try {
          if (!flush()) fail(Fault::storage, "the store cannot be written to just now");
          ArchiveUpdate& update = unsaved_.emplace_back(store_, unix_now());
          Outcome outcome = change(pipeline_);
          names_.name_again(outcome.results);
          keep(run_id, std::move(outcome), update);
          if (also) also(update);
          if (!flush())
            fail(Fault::storage, "the change will be stored once the store can be written to");
          done(nullptr);
        } catch (const Error& error) {
          done(&error);
        } catch (const std::exception& error) {
          const Error failure(Fault::storage, error.what());
          done(&failure);
        }
      });
}

void Analyst::keep(std::uint64_t run_id, Outcome outcome, ArchiveUpdate& update) {
  std::ranges::move(pipeline_.monitor().take_changes(), std::back_inserter(outcome.alerts));
  for (Alert& alert : outcome.alerts) alert.link = link_to(alert.run_id, alert.part);
  if (!outcome.alerts.empty() || !outcome.results.empty())
    update.set_monitor(pipeline_.monitor().state());
  update.set_panels(pipeline_.monitor().panels());
  if (!outcome.results.empty()) {
    const std::lock_guard lock(mutex_);
    provisional_.erase(run_id);
  }
  update.add(run_id, std::move(outcome), pipeline_);
}

bool Analyst::flush() {
  for (; !unsaved_.empty(); unsaved_.pop_front()) {
    try {
      if (!unsaved_.front().empty()) announce(unsaved_.front().commit());
    } catch (const Error& error) {
      counters_.add(Count::write_failures);
      log::error("results cannot be stored, and will be tried again: ", error.what());
      return false;
    }
  }
  return true;
}

void Analyst::announce(std::uint64_t number) {
  while (announced_ < number) {
    const v1::Event event = stored_event(store_, ++announced_);
    log_event(event);
    if (event.has_run() && has_finished(event.run())) names_.forget(event.run_id());
    publish_targets(event);
    publish_(event);
  }
}

void Analyst::publish_targets(const v1::Event& event) {
  if (std::ranges::none_of(event.ccs().rows(), &v1::Row::has_target)) return;
  v1::Event brief;
  brief.set_unix_s(event.unix_s());
  brief.set_run_id(event.run_id());
  v1::Results& results = *brief.mutable_targets() = event.ccs();
  keep_only_targets(results);
  results.clear_trace();
  results.clear_trends();
  publish_(brief);
}

// A damaged record in the middle of a run is a gap in it, and a damaged last one aborts it.
Record Analyst::read(std::uint64_t run_id, const JournalEntry& entry) {
  try {
    return from_wire(read_record(store_, entry));
  } catch (const Error& error) {
    counters_.add(Count::records_damaged);
    pipeline_.monitor().judge(damage_alert(run_id, error), Verdict::bad);
    if (!open_.contains(run_id)) throw;
    const bool ended =
        run_with_id(store_, store_.read(), run_id).state() != v1::Run::STATE_ACQUIRING;
    if (ended && !entry_after(store_, run_id, entry.position))
      return RunEnd{{}, true, error.what()};
    return Gap{1, error.what()};
  }
}

void Analyst::fail_run(std::uint64_t run_id, const std::string& why, ArchiveUpdate& update) {
  counters_.add(Count::runs_failed);
  pipeline_.drop(run_id);
  open_.erase(run_id);
  keep(run_id, {}, update);
  update.finish_run(run_id, why);
}

void Analyst::recover_some(std::uint64_t run_id) {
  std::uint64_t& reached = recovering_.at(run_id);
  const auto entry = entry_after(store_, run_id, reached);
  try {
    if (entry && entry->position <= position_) {
      reached = entry->position;
      pipeline_.redo(run_id, read(run_id, *entry));
      open_.insert(run_id);
      return;
    }
  } catch (const std::exception& error) {
    fail_run(run_id, error.what(), unsaved_.emplace_back(store_, unix_now()));
  }
  changed_.insert(run_id);
  recovering_.erase(run_id);
}

void Analyst::analyse(const JournalEntry& entry) {
  const std::uint64_t run_id = unfinished_owner(store_, entry);
  if (run_id == 0) return;  // Its run has failed.
  ArchiveUpdate update(store_, unix_now());
  try {
    Record record = read(run_id, entry);
    const bool last = std::holds_alternative<RunEnd>(record);
    if (open_.insert(run_id).second) update.begin_run(run_id);
    std::optional<Reading> gauges;
    if (const auto* reading = std::get_if<Reading>(&record)) gauges = *reading;
    if (const auto* frame = std::get_if<Frame>(&record))
      gauges = {frame->start_s, frame->conditions};
    if (gauges && gauges->conditions != Conditions{} && Clock::now() >= conditions_due_) {
      conditions_due_ = Clock::now() + seconds(conditions_interval_s);
      v1::Event event;
      *event.mutable_conditions() = to_wire(Record(*gauges)).reading();
      publish_live(run_id, std::move(event));
    }
    if (std::holds_alternative<Frame>(record) || std::holds_alternative<MoreTargets>(record)) {
      changed_.insert(run_id);
    }
    Outcome outcome = pipeline_.add(run_id, std::move(record));
    for (Results& results : outcome.results) names_.name(results);
    keep(run_id, std::move(outcome), update);
    if (last) {
      open_.erase(run_id);
      update.finish_run(run_id, "");
    }
  } catch (const std::exception& error) {
    fail_run(run_id, error.what(), update);
  }
  update.set_position(entry.position);
  if (!update.empty()) unsaved_.push_back(std::move(update));
}

void Analyst::publish_live(std::uint64_t run_id, v1::Event event) {
  event.set_unix_s(unix_now());
  event.set_run_id(run_id);
  const auto shared = std::make_shared<const v1::Event>(std::move(event));
  // Whoever hears of results may ask for them at once.
  if (const std::lock_guard lock(mutex_); shared->has_ccs()) provisional_[run_id] = shared;
  publish_(*shared);
  // The follower does that for a run of one sample.
  if (shared->ccs().part() > 0) publish_targets(*shared);
}

void Analyst::publish_provisional(bool behind) {
  const Clock::time_point start = Clock::now();
  for (const std::uint64_t run_id : std::exchange(changed_, {})) {
    // Once its end is in the journal, they would only put off the final results.
    if (!open_.contains(run_id) ||
        run_with_id(store_, store_.read(), run_id).state() != v1::Run::STATE_ACQUIRING)
      continue;
    in_hand_ = run_id;
    auto results = pipeline_.provisional(run_id);
    if (!results || !names_.name(*results)) continue;
    v1::Event event;
    *event.mutable_ccs() = to_wire(*results);
    publish_live(run_id, std::move(event));
  }
  // While there is a backlog, they may take only a tenth of the time.
  provisional_due_ = start + std::max(seconds(settings_.provisional_interval_s),
                                      (Clock::now() - start) * (behind ? 10 : 1));
}

std::shared_ptr<const v1::Event> Analyst::provisional(std::uint64_t run_id) const {
  const std::lock_guard lock(mutex_);
  const auto found = provisional_.find(run_id);
  return found == provisional_.end() ? nullptr : found->second;
}

Clock::time_point Analyst::routine() {
  if (!flush()) return Clock::now() + seconds(0.5);
  if (stopping_) return Clock::now();
  const auto entry = entry_after(store_, position_);
  // Records that have only just come are taken first, so that the results reach to them.
  const bool behind = entry && unix_now() - entry->location.received_unix_s() > backlog_s;
  if (!changed_.empty() &&
      Clock::now() >= provisional_due_ + seconds(entry && !behind ? backlog_s : 0))
    publish_provisional(behind);
  // A run that was open at the last stop is rebuilt when its next record needs that, or else in
  // idle time, so that it holds no later run up.
  if (!recovering_.empty()) {
    const std::uint64_t due =
        entry ? unfinished_owner(store_, *entry) : recovering_.rbegin()->first;
    if (recovering_.contains(due)) {
      recover_some(due);
      return Clock::now();
    }
  }
  if (!entry) return changed_.empty() ? Clock::now() + seconds(3600) : provisional_due_;
  analyse(*entry);
  flush();
  position_ = entry->position;
  return Clock::now();
}

}  // namespace driftd
