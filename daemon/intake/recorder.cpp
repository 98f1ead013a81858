#include "daemon/intake/recorder.hpp"

#include <algorithm>
#include <utility>

#include "daemon/support/log.hpp"
#include "protocol/codec/records.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {
namespace {

constexpr double megabyte = 1e6;
constexpr const char* no_memory = "there is not enough memory for the message; send it again later";

Alert silence(std::uint64_t run_id, double seconds) {
  return {.kind = AlertKind::daq_silent,
          .subject = concat("run ", run_id),
          .evidence = concat("Nothing has come for run ", run_id, " for ", seconds, " s."),
          .run_id = run_id};
}

Alert stopped_queue(double seconds) {
  return {.kind = AlertKind::queue_stopped,
          .subject = "queue",
          .evidence = concat("No run has begun for ", seconds, " s.")};
}

}  // namespace

Recorder::Recorder(Store& store, Counters& counters, const Configuration& configuration,
                   Listener listener)
    : store_(store),
      counters_(counters),
      listener_(std::move(listener)),
      store_settings_(configuration.store),
      ingest_settings_(configuration.ingest),
      journal_(store),
      intake_(journal_, counters),
      keeper_(store, journal_, counters, listener_.alert) {
  intake_.time_zone = configuration.analysis.time_zone;
  const auto transaction = store.read();
  try {
    intake_.standing_targets =
        get<v1::Targets>(transaction, store.tables().meta, "targets").value_or(v1::Targets{});
  } catch (const Error& error) {
    log::error("the standing targets are lost: ", error.what());
  }
  for (const std::uint64_t id : unfinished_runs(store)) {
    // It may have been reported silent before the restart.
    if (run_with_id(store, transaction, id).state() == v1::Run::STATE_ACQUIRING) {
      open_runs_[id] = {Clock::now(), true};
    }
  }
  state_.position = journal_.position();
  if (state_.position > 0) idle_since_ = Clock::now();
}

void Recorder::start() {
  watch_disk();
  thread_.start("recorder", [this] { return routine(); });
}

void Recorder::configure(const Configuration& configuration) {
  thread_.post([this, store = configuration.store, ingest = configuration.ingest,
                zone = configuration.analysis.time_zone] {
    intake_.time_zone = zone;
    store_settings_ = store;
    ingest_settings_ = ingest;
  });
}

Recorder::State Recorder::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

void Recorder::submit(std::string_view bytes, std::shared_ptr<void> owner, bool one_way,
                      Answer answer) {
  thread_.post([this, bytes, owner = std::move(owner), one_way, answer = std::move(answer)] {
    take(bytes, one_way, answer);
  });
}

void Recorder::take(std::string_view bytes, bool one_way, Answer answer) {
  if (waiting_.empty()) batch_start_ = Clock::now();
  // Only the last of a batch is handed on, so that a backlog is not held twice.
  if (!waiting_.empty()) waiting_.back().verdict.checked.reset();
  Intake::Verdict& verdict = waiting_.emplace_back(Waiting{{}, std::move(answer)}).verdict;
  try {
    const bool room = open_runs_.size() + begun_in_batch_ < ingest_settings_.max_open_runs;
    intake_.take(bytes, {one_way, unix_now(), disk_full_, room}, verdict);
    if (verdict.journalled && verdict.reply.sequence() == 0) ++begun_in_batch_;
    // A run that has ended makes room for another at once.
    if (verdict.journalled && verdict.reply.ended()) commit();
  } catch (const Error& error) {
    give_up(error);
  } catch (const std::bad_alloc&) {
    give_up(Error(Fault::storage, no_memory));
  }
}

void Recorder::commit() {
  try {
    const double sync_s = journal_.commit();
    const std::lock_guard lock(mutex_);
    if (journal_.position() == std::exchange(state_.position, journal_.position()))
      return answer_all();
    state_.sync_ms = 1000 * sync_s;
    state_.commit_ms =
        std::chrono::duration<double, std::milli>(Clock::now() - batch_start_).count();
  } catch (const Error& error) {
    return give_up(error);
  } catch (const std::bad_alloc&) {
    return give_up(Error(Fault::storage, no_memory));
  }
  listener_.journal_grew(journal_.position(),
                         waiting_.empty() ? nullptr : waiting_.back().verdict.checked);
  answer_all();
  watch_failures("");
}

void Recorder::give_up(const Error& error) {
  counters_.add(Count::write_failures);
  const bool damage = error.fault() == Fault::damaged && store_.index().damaged();
  if (damage) {
    const std::lock_guard lock(mutex_);
    state_.stopped_by_damage = true;
  }
  journal_.abandon();
  // A sender keeps its messages through a fault of storage, and gives up on any other.
  const Error why(damage ? Fault::storage : error.fault(), error.what());
  for (Waiting& one : waiting_) intake_.retract(one.verdict, why);
  answer_all();
  watch_failures(error.what());
}

void Recorder::watch_failures(const std::string& why) {
  constexpr double longest_failure_s = 10;
  failing_since_ =
      why.empty() ? std::nullopt : std::optional(failing_since_.value_or(Clock::now()));
  const bool stalled =
      failing_since_ && Clock::now() - *failing_since_ >
                            seconds(std::min(longest_failure_s, ingest_settings_.silent_after_s));
  if (stalled_ == stalled || (!stalled && !why.empty())) return;
  listener_.alert(
      {.kind = AlertKind::disk_low,
       .subject = stall_subject,
       .evidence = concat("No message can be stored: ", why, "."),
       .likely_cause = "The PC is short of memory, or its disk is failing.",
       .advice = "Pause the queue, and look at the log. Senders keep their frames meanwhile."},
      stalled);
  stalled_ = stalled;
  const std::lock_guard lock(mutex_);
  state_.stalled = stalled;
}

void Recorder::answer_all() {
  begun_in_batch_ = 0;
  for (auto& [verdict, answer] : std::exchange(waiting_, {})) {
    if (verdict.journalled && !verdict.reply.has_error()) counters_.add(Count::messages_accepted);
    if (verdict.frame) counters_.add(Count::frames_accepted);
    if (verdict.reply.run_id() != 0) hear_from(verdict.reply.run_id(), verdict.reply.ended());
    verdict.reply.set_credit_bytes(
        static_cast<std::uint64_t>(ingest_settings_.queue_mb * megabyte / 2));
    answer(verdict.reply);
  }
}

void Recorder::hear_from(std::uint64_t run_id, bool ended) {
  OpenRun& run = open_runs_[run_id];
  if (run.silent) listener_.alert(silence(run_id, 0), false);
  run = {Clock::now(), false};
  if (ended) open_runs_.erase(run_id);
  idle_since_ = Clock::now();
  if (std::exchange(queue_stopped_, false) != false) listener_.alert(stopped_queue(0), false);
}

void Recorder::insert(std::uint64_t run_id, v1::IngestMessage message) {
  commit();
  try {
    intake_.insert(run_id, std::move(message), unix_now());
    journal_.commit();
  } catch (const Error&) {
    journal_.abandon();
    throw;
  }
  const std::lock_guard lock(mutex_);
  state_.position = journal_.position();
  listener_.journal_grew(state_.position, nullptr);
}

void Recorder::set_targets(std::uint64_t run_id, std::optional<v1::Targets> targets,
                           TargetsDone done) {
  thread_.post([this, run_id, targets = std::move(targets), done = std::move(done)] {
    try {
      if (targets && run_id != 0) {
        insert(run_id, to_wire(MoreTargets{from_wire(*targets)}));
      } else if (targets) {
        auto transaction = store_.write();
        transaction.put(store_.tables().meta, "targets", seal(*targets));
        transaction.commit();
        intake_.standing_targets = *targets;
      }
      done(intake_.standing_targets, nullptr);
    } catch (const Error& error) {
      done({}, &error);
    }
  });
}

void Recorder::watch_runs() {
  std::vector<std::uint64_t> abandoned;
  for (auto& [id, run] : open_runs_) {
    const auto quiet = Clock::now() - run.last_heard;
    if (quiet > seconds(ingest_settings_.abandon_after_s)) abandoned.push_back(id);
    if (quiet > seconds(ingest_settings_.silent_after_s) && !std::exchange(run.reported, true)) {
      run.silent = true;
      listener_.alert(silence(id, ingest_settings_.silent_after_s), true);
    }
  }
  for (const std::uint64_t id : abandoned) {
    const std::string why =
        concat("its sender was silent for ", ingest_settings_.abandon_after_s, " s");
    insert(id, to_wire(RunEnd{std::nullopt, true, why}));
    counters_.add(Count::runs_abandoned);
    log::warning("run ", id, " is closed as aborted: ", why);
    hear_from(id, true);
  }
}

void Recorder::watch_queue() {
  const double limit_s = ingest_settings_.queue_stopped_after_s;
  if (limit_s > 0 && open_runs_.empty() && idle_since_ &&
      Clock::now() - *idle_since_ > seconds(limit_s) &&
      std::exchange(queue_stopped_, true) != true) {
    listener_.alert(stopped_queue(limit_s), true);
  }
}

bool Recorder::watch_disk() {
  bool deleted = false;
  try {
    deleted = keeper_.tend(store_settings_,
                           static_cast<std::uint64_t>(ingest_settings_.queue_mb * megabyte));
  } catch (const Error& error) {
    log::error("old frames cannot be deleted: ", error.what());
  }
  const DiskKeeper::Room& room = keeper_.room();
  disk_full_ =
      room.full
          ? "the disk is full, so the message was not stored; send it again later. " + room.evidence
          : "";
  const std::lock_guard lock(mutex_);
  state_.disk_free_bytes = room.free_bytes;
  state_.disk_full = room.full;
  state_.disk_evidence = room.evidence;
  state_.raw_bytes = journal_.raw_bytes();
  return deleted;
}

Clock::time_point Recorder::routine() {
  commit();
  // Before anything that writes, which a full disk makes throw.
  const bool deleted = watch_disk();
  watch_queue();
  watch_runs();
  const double soonest_s =
      std::min(ingest_settings_.silent_after_s, ingest_settings_.abandon_after_s);
  return Clock::now() + seconds(deleted ? 0 : std::min(1.0, soonest_s / 4));
}

}  // namespace driftd
