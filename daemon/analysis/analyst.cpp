#include "daemon/analysis/analyst.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/live/target_watch.hpp"
#include "daemon/support/log.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "protocol/sockets/requests.hpp"

namespace driftd {
namespace {

using Work = WorkInHand::Kind;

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

/// Whether the follower publishes the provisional targets of these results' run.
bool is_followed(const v1::Results& results) {
  if (results.part() != 0) return false;
  std::set<std::string_view> names;
  for (const v1::Row& row : results.rows()) {
    if (row.has_target()) names.insert(row.target().name());
    if (names.size() > TargetWatch::most_targets) return false;
  }
  return true;
}

Error explained(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return {Fault::over_limit, "there was not enough memory to analyse it"};
  } catch (const std::exception& error) {
    return {Fault::storage, concat("its analysis met a fault in driftd: ", error.what())};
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

Alert failure_alert(std::uint64_t run_id, std::string evidence) {
  return {.kind = AlertKind::run_failed,
          .subject = concat("run ", run_id),
          .evidence = std::move(evidence),
          .run_id = run_id,
          .raised_unix_s = unix_now()};
}

Alert index_damage_alert() {
  return {.kind = AlertKind::store_damaged,
          .subject = "index",
          .evidence = "A page of the store's index is damaged."};
}

Analyst::Analyst(Store& store, Counters& counters, IonNames& names, WorkInHand& work,
                 const Configuration& configuration, Publish publish)
    : store_(store),
      counters_(counters),
      names_(names),
      work_(work),
      publish_(std::move(publish)),
      settings_(configuration.publish),
      analysis_(configuration.analysis),
      pipeline_(configuration.analysis, configuration.threads, yield_to_live_targets),
      position_(analysed_position(store)),
      taken_(position_),
      announced_(last_event(store)),
      committed_(announced_),
      configured_(configuration.analysis) {
  pipeline_.restore(restored_calibrations(store), stored_monitor(store), stored_panels(store));
  const auto search = [this](TaskThread::Task task) {
    discovery_.post([this, run_id = in_hand_, task = std::move(task)] {
      const WorkInHand::Hold hold(work_, Work::ion_search, run_id);
      task();
    });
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
    reports_.emplace_back(draft, trouble ? Verdict::bad : Verdict::good);
  });
}

void Analyst::take_report() {
  pipeline_.monitor().judge(reports_.front().first, reports_.front().second);
  ArchiveUpdate update(store_, unix_now());
  keep(0, {}, update);
  unsaved_.push_back(std::move(update));
  reports_.pop_front();
}

void Analyst::apply(std::uint64_t run_id, Change change, Done done, Also also) {
  thread_.post(
      [this, run_id, change = std::move(change), done = std::move(done), also = std::move(also)] {
        try {
          if (!settle()) fail(Fault::storage, "the store cannot be written to just now");
          ArchiveUpdate update(store_, unix_now());
          Outcome outcome = change(pipeline_);
          names_.name_again(outcome.results);
          keep(run_id, std::move(outcome), update);
          if (also) also(update);
          unsaved_.push_back(std::move(update));
          if (!flush())
            fail(Fault::storage, "the change will be stored once the store can be written to");
          done(nullptr);
        } catch (const Error& error) {
          done(&error);
        } catch (const std::exception&) {
          if (!mishap_) mishap_ = {0, std::current_exception()};
          const Error failure(Fault::storage, explained(std::current_exception()).what());
          done(&failure);
        }
      });
}

void Analyst::attempt(std::uint64_t run_id, bool provisional, const auto& step) {
  try {
    step();
  } catch (const std::exception&) {
    mishap_ = {run_id, std::current_exception(), provisional};
  }
}

void Analyst::make_good(const Mishap& mishap) {
  const std::uint64_t run_id = mishap.run_id;
  pipeline_.abandon(run_id);
  open_.erase(run_id);
  pipeline_.restore(restored_calibrations(store_), stored_monitor(store_), stored_panels(store_));
  if (run_id == 0) return;
  const Error why = explained(mishap.failure);
  const auto next = entry_after(store_, run_id, taken_);
  const std::uint64_t due = next ? next->position : 0;
  auto& tried = troubled_[run_id];
  if (!mishap.in_provisional && (tried == due || why.fault() == Fault::damaged))
    return fail_run(run_id, why);
  log::warning("run ", run_id, " is analysed again from its start: ", why.what());
  recovering_[run_id] = 0;
  if (!mishap.in_provisional) tried = due;
}

bool Analyst::settle() {
  if (!flush()) return false;
  if (mishap_) make_good(*mishap_);
  mishap_.reset();
  return flush();
}

void Analyst::keep(std::uint64_t run_id, Outcome outcome, ArchiveUpdate& update) {
  std::ranges::move(pipeline_.monitor().take_changes(), std::back_inserter(outcome.alerts));
  for (Alert& alert : outcome.alerts) alert.link = link_to(alert.run_id, alert.part);
  if (!outcome.alerts.empty() || !outcome.results.empty())
    update.set_monitor(pipeline_.monitor().state());
  if (!outcome.results.empty()) {
    const std::lock_guard lock(mutex_);
    provisional_.erase(run_id);
  }
  update.add(run_id, std::move(outcome), pipeline_,
             [this](const Results& results) { pipeline_.relearn(results); });
  update.set_panels(pipeline_.monitor().panels());
}

bool Analyst::flush() {
  try {
    for (; !unsaved_.empty(); unsaved_.pop_front()) {
      if (!unsaved_.front().empty()) committed_ = unsaved_.front().commit();
    }
  } catch (const Error& error) {
    counters_.add(Count::write_failures);
    log::error("results cannot be stored, and will be tried again: ", error.what());
  }
  announce();
  position_ = taken_;
  return unsaved_.empty();
}

void Analyst::announce() {
  for (; announced_ < committed_; ++announced_) {
    const v1::Event event = stored_event(store_, announced_ + 1);
    log_event(event);
    if (event.has_run() && has_finished(event.run())) {
      names_.forget(event.run_id());
      troubled_.erase(event.run_id());
    }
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
    if (!open_.contains(run_id)) fail(Fault::damaged, error.what());
    pipeline_.monitor().judge(damage_alert(run_id, error), Verdict::bad);
    const bool ended =
        run_with_id(store_, store_.read(), run_id).state() != v1::Run::STATE_ACQUIRING;
    if (ended && !entry_after(store_, run_id, entry.position))
      return RunEnd{{}, true, error.what()};
    return Gap{1, error.what()};
  }
}

void Analyst::fail_run(std::uint64_t run_id, const Error& why) {
  const std::string name = run_with_id(store_, store_.read(), run_id).sample().name();
  pipeline_.monitor().judge(why.fault() == Fault::damaged
                                ? damage_alert(run_id, why)
                                : failure_alert(run_id, concat("Run ", run_id, ", '", name,
                                                               "', has failed: ", why.what(), ".")),
                            Verdict::bad);
  ArchiveUpdate update(store_, unix_now());
  keep(run_id, {}, update);
  update.finish_run(run_id, why.what());
  counters_.add(Count::runs_failed);
  unsaved_.push_back(std::move(update));
  recovering_.erase(run_id);
  const std::lock_guard lock(mutex_);
  provisional_.erase(run_id);
}

bool Analyst::gives_up(std::uint64_t run_id, const JournalEntry& entry) {
  if (work_.deaths(Work::record, entry.position) < 2) return false;
  pipeline_.drop(run_id);
  open_.erase(run_id);
  fail_run(run_id, {Fault::over_limit, "driftd crashed, hung or was killed twice in its analysis"});
  return true;
}

void Analyst::recover_some(std::uint64_t run_id) {
  std::uint64_t& reached = recovering_.at(run_id);
  const auto entry = entry_after(store_, run_id, reached);
  if (entry && entry->position <= taken_) {
    if (gives_up(run_id, *entry)) return;
    const WorkInHand::Hold hold(work_, Work::record, entry->position);
    reached = entry->position;
    pipeline_.redo(run_id, read(run_id, *entry));
    open_.insert(run_id);
    return;
  }
  changed_.insert(run_id);
  recovering_.erase(run_id);
}

void Analyst::analyse(std::uint64_t run_id, const JournalEntry& entry) {
  if (gives_up(run_id, entry)) return;
  const WorkInHand::Hold hold(work_, Work::record, entry.position);
  ArchiveUpdate update(store_, unix_now());
  Record record = read(run_id, entry);
  const bool last = std::holds_alternative<RunEnd>(record);
  if (open_.insert(run_id).second) update.begin_run(run_id);
  std::optional<Reading> gauges;
  if (const auto* reading = std::get_if<Reading>(&record)) gauges = *reading;
  if (const auto* frame = std::get_if<Frame>(&record)) gauges = {frame->start_s, frame->conditions};
  if (gauges && gauges->conditions != Conditions{} && Clock::now() >= conditions_due_) {
    conditions_due_ = Clock::now() + seconds(conditions_interval_s);
    v1::Event event;
    *event.mutable_conditions() = to_wire(Record(*gauges)).reading();
    publish_live(run_id, std::move(event));
  }
  if (std::holds_alternative<Frame>(record) || std::holds_alternative<MoreTargets>(record))
    changed_.insert(run_id);
  Outcome outcome = pipeline_.add(run_id, std::move(record));
  for (Results& results : outcome.results) names_.name(results);
  keep(run_id, std::move(outcome), update);
  if (last) {
    open_.erase(run_id);
    update.finish_run(run_id, "");
  }
  update.set_position(entry.position);
  if (!update.empty()) unsaved_.push_back(std::move(update));
  taken_ = entry.position;
}

void Analyst::publish_live(std::uint64_t run_id, v1::Event event) {
  event.set_unix_s(unix_now());
  event.set_run_id(run_id);
  const auto shared = std::make_shared<const v1::Event>(std::move(event));
  // Whoever hears of results may ask for them at once.
  if (const std::lock_guard lock(mutex_); shared->has_ccs()) provisional_[run_id] = shared;
  publish_(*shared);
  if (!is_followed(shared->ccs())) publish_targets(*shared);
}

void Analyst::publish_provisional_of(std::uint64_t run_id) {
  // Once its end is in the journal, they would only put off the final results.
  if (run_with_id(store_, store_.read(), run_id).state() != v1::Run::STATE_ACQUIRING ||
      work_.deaths(Work::provisional, run_id) + work_.deaths(Work::ion_search, run_id) > 0)
    return;
  const WorkInHand::Hold hold(work_, Work::provisional, run_id);
  in_hand_ = run_id;
  auto results = pipeline_.provisional(run_id);
  if (!results || !names_.name(*results)) return;
  v1::Event event;
  *event.mutable_ccs() = to_wire(*results);
  publish_live(run_id, std::move(event));
}

void Analyst::publish_provisional(bool behind) {
  const Clock::time_point start = Clock::now();
  while (!changed_.empty() && !mishap_) {
    const std::uint64_t run_id = changed_.extract(changed_.begin()).value();
    if (open_.contains(run_id) && !troubled_.contains(run_id))
      attempt(run_id, true, [&] { publish_provisional_of(run_id); });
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
  if (!settle()) return Clock::now() + seconds(0.5);
  while (!reports_.empty()) {
    attempt(0, false, [&] { take_report(); });
    if (mishap_ || !flush()) return Clock::now() + seconds(0.5);
  }
  if (stopping_) return Clock::now();
  const auto entry = entry_after(store_, taken_);
  // Records that have only just come are taken first, so that the results reach to them.
  const bool behind = entry && unix_now() - entry->location.received_unix_s() > backlog_s;
  if (!changed_.empty() &&
      Clock::now() >= provisional_due_ + seconds(entry && !behind ? backlog_s : 0))
    publish_provisional(behind);
  if (mishap_) return Clock::now();
  // A run that is to be rebuilt waits until its next record needs that, or for idle time, so that
  // it holds no later run up.
  const std::uint64_t idle = recovering_.empty() ? 0 : recovering_.rbegin()->first;
  const std::uint64_t run_id = entry ? unfinished_owner(store_, *entry) : idle;
  if (recovering_.contains(run_id)) {
    attempt(run_id, false, [&] { recover_some(run_id); });
  } else if (!entry) {
    return changed_.empty() ? Clock::now() + seconds(3600) : provisional_due_;
  } else if (run_id == 0) {
    taken_ = entry->position;  // Its run has failed.
  } else {
    attempt(run_id, false, [&] { analyse(run_id, *entry); });
  }
  flush();
  return Clock::now();
}

}  // namespace driftd
