#include "daemon/analysis/reprocessor.hpp"

#include <algorithm>
#include <future>
#include <utility>

#include "protocol/codec/records.hpp"

namespace driftd {

Reprocessor::Reprocessor(Store& store, Counters& counters, Analyst& analyst, WorkInHand& work,
                         std::size_t threads)
    : store_(store), counters_(counters), analyst_(analyst), work_(work), threads_(threads) {}

void Reprocessor::start() {
  thread_.post(yield_to_acquisition);
  thread_.start("reprocessor", [this] { return pay_what_is_owed(); });
}

void Reprocessor::stop() {
  stopping_ = true;
  thread_.stop();
}

void Reprocessor::on_analyst(std::uint64_t run_id, Analyst::Change change, Analyst::Also also) {
  if (stopping_) fail(Fault::unreachable, "the daemon is stopping");
  const auto answer =
      std::make_shared<std::promise<std::optional<std::pair<Fault, std::string>>>>();
  auto answered = answer->get_future();
  analyst_.apply(
      run_id, std::move(change),
      [answer](const Error* failure) {
        if (failure == nullptr) return answer->set_value(std::nullopt);
        answer->set_value(std::pair(failure->fault(), failure->what()));
      },
      std::move(also));
  if (const auto failure = answered.get()) fail(failure->first, failure->second);
}

Record Reprocessor::reread(std::uint64_t run_id, const JournalEntry& entry) {
  if (stopping_) fail(Fault::unreachable, "the daemon is stopping");
  try {
    return from_wire(read_record(store_, entry));
  } catch (const Error& error) {
    // Frames that are deleted meanwhile are no damage.
    if (const v1::Run run = run_with_id(store_, store_.read(), run_id); !run.raw_kept())
      require_raw(run);
    counters_.add(Count::records_damaged);
    analyst_.report(damage_alert(run_id, error), true);
    throw;
  }
}

std::unique_ptr<Reanalysis> Reprocessor::measure(std::uint64_t run_id,
                                                 const std::optional<RunInfo>& replacement) {
  std::unique_ptr<Reanalysis> reanalysis;
  on_analyst(0, [&](Pipeline& pipeline) {
    reanalysis = pipeline.begin_reanalysis(run_id);
    return Outcome{};
  });
  std::uint64_t position = 0;
  RunInfo info;
  const auto next = [&]() -> Record {
    const auto entry = entry_after(store_, run_id, position);
    // Retention may overtake this, and the records that are left must not pass for the whole run.
    if (const v1::Run run = run_with_id(store_, store_.read(), run_id); !run.raw_kept())
      require_raw(run);
    if (!entry) fail(Fault::not_found, "the records of run ", run_id, " stop before its end");
    Record record = reread(run_id, *entry);
    if (std::exchange(position, entry->position) == 0)
      return info = replacement ? *replacement : std::get<RunInfo>(record);
    check_record(record, info);
    return record;
  };
  reanalysis->measure(next, threads_);
  return reanalysis;
}

void Reprocessor::request(std::uint64_t run_id, std::optional<RunInfo> replacement,
                          Analyst::Done done) {
  thread_.post([this, run_id, replacement = std::move(replacement), done = std::move(done)] {
    std::optional<Error> failure;
    try {
      const auto measured = measure(run_id, replacement);
      const bool failed =
          run_with_id(store_, store_.read(), run_id).state() == v1::Run::STATE_FAILED;
      on_analyst(
          run_id, [&](Pipeline& pipeline) { return pipeline.conclude(*measured); },
          [&](ArchiveUpdate& update) {
            if (failed) update.finish_run(run_id, "");
          });
      if (failed) analyst_.report(failure_alert(run_id, ""), false);
    } catch (const Error& error) {
      failure = error;
    } catch (const std::exception& error) {
      failure.emplace(Fault::storage, error.what());
    }
    done(failure ? &*failure : nullptr);
  });
}

Clock::time_point Reprocessor::pay_what_is_owed() {
  const auto owed = owed_runs(store_);
  const auto unfinished = unfinished_runs(store_);
  const auto ready = std::ranges::find_if(
      owed, [&](std::uint64_t id) { return std::ranges::count(unfinished, id) == 0; });
  if (stopping_ || ready == owed.end()) return Clock::now() + seconds(owed.empty() ? 3600 : 1);
  const auto finish = [id = *ready](const std::string& error) {
    return [id, error](ArchiveUpdate& update) { update.finish_owed_run(id, error); };
  };
  try {
    if (work_.deaths(WorkInHand::Kind::owed_run, *ready) >= 2)
      fail(Fault::over_limit, "driftd crashed twice in its analysis");
    const WorkInHand::Hold hold(work_, WorkInHand::Kind::owed_run, *ready);
    const auto measured = measure(*ready, std::nullopt);
    on_analyst(
        *ready, [&](Pipeline& pipeline) { return pipeline.make_good(*measured); }, finish(""));
  } catch (const Error& error) {
    if (stopping_) return Clock::now();
    if (error.fault() == Fault::storage || error.fault() == Fault::disk_full) throw;
    on_analyst(
        *ready, [](Pipeline&) { return Outcome{}; }, finish(error.what()));
    if (error.fault() == Fault::over_limit)
      analyst_.report(
          failure_alert(*ready, concat("Run ", *ready, " has failed: ", error.what(), ".")), true);
  }
  return Clock::now();
}

}  // namespace driftd
