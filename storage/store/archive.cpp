#include "storage/store/archive.hpp"

#include <algorithm>

#include "acquisition/calibration/ccs_assignment.hpp"
#include "acquisition/run/quality.hpp"
#include "protocol/codec/results.hpp"
#include "storage/store/injections.hpp"

namespace driftd {
namespace {

using lmdb::key_of;
using lmdb::number_in;

std::uint64_t second_of(double unix_s) {
  return static_cast<std::uint64_t>(std::clamp(unix_s, 0.0, 1e12));
}

std::uint32_t latest_revision(const Store& store, const lmdb::Transaction& transaction,
                              std::uint64_t run_id, std::uint64_t part) {
  std::uint64_t revision = 0;
  transaction.scan_back(store.tables().results, key_of({run_id, part + 1}),
                        [&](std::string_view key, std::string_view) {
                          if (key.starts_with(key_of({run_id, part}))) revision = number_in(key, 2);
                          return false;
                        });
  return static_cast<std::uint32_t>(revision);
}

/// The parts of a chromatogram are one result, so those that change together share a number.
std::uint32_t next_revision_of_run(const Store& store, std::uint64_t run_id) {
  std::uint32_t highest = 0;
  for (const auto& [part, revision] : latest_revisions(store, run_id))
    highest = std::max(highest, revision);
  return highest + 1;
}

/// An alert at the time of acquisition holds for every revision; a later one only for its own.
bool acquired_under_alert(const Store& store, const Results& results) {
  try {
    const auto first = get<store::ResultsFlags>(store.read(), store.tables().results,
                                                key_of({results.run_id, results.part, 1}));
    return first && std::ranges::count(first->flags(), name_of(flag_names, Flag::alert)) > 0;
  } catch (const Error&) {
    return false;  // Reprocessing is how damaged results are replaced.
  }
}

/// Passes over damaged values, which `driftctl verify` reports.
template <class Message>
lmdb::Transaction::Visit collect(std::vector<Message>& messages, std::size_t limit) {
  return [&messages, limit](std::string_view, std::string_view value) {
    try {
      messages.push_back(unsealed<Message>(value));
    } catch (const Error&) {
      return true;
    }
    return messages.size() < limit;
  };
}

/// Nothing if it was imported, or if they are damaged or archived.
std::optional<Results> calibrant_results(const Store& store, const Calibration& calibration) try {
  const auto wire = stored_results(store, calibration.run_id, calibration.part, 0);
  return wire ? std::optional(from_wire(*wire)) : std::nullopt;
} catch (const Error&) {
  return std::nullopt;
}

}  // namespace

std::pair<std::string, std::string> revisable_entry(v1::Results wire, const Results& results) {
  // Between calibrations that disagree, the standards decide.
  auto& rows = *wire.mutable_rows();
  rows.erase(std::remove_if(rows.begin(), rows.end(),
                            [](const v1::Row& row) { return !row.target().internal_standard(); }),
             rows.end());
  wire.clear_trace();
  wire.clear_trends();
  return {key_of({second_of(results.setting.unix_s.value_or(0)), results.run_id, results.part}),
          results.revisable() ? seal(wire) : ""};
}

v1::Event& ArchiveUpdate::new_event(std::uint64_t run_id) {
  v1::Event& event = events_.emplace_back();
  event.set_unix_s(unix_s_);
  event.set_run_id(run_id);
  return event;
}

void ArchiveUpdate::add_results(const Results& results) {
  const auto& tables = store_.tables();
  v1::Results wire = to_wire(results);
  puts_.push_back(
      {tables.results, key_of({results.run_id, results.part, results.revision}), seal(wire)});
  if (results.setting.unix_s) {
    auto [key, value] = revisable_entry(std::move(wire), results);
    puts_.push_back({tables.revisable, std::move(key), std::move(value)});
  }
  v1::Results& reference = *new_event(results.run_id).mutable_ccs();
  reference.set_part(results.part);
  reference.set_revision(results.revision);
}

void ArchiveUpdate::revise_stored(const Outcome& outcome, const Pipeline& pipeline,
                                  const Relearn& relearn) {
  const auto between = outcome.revisable_unix_s.value_or(std::pair(1e12, 0.0));
  const std::uint64_t first = second_of(between.first);
  const std::uint64_t last = second_of(between.second);
  // A calibration that was pinned or named may have served runs of any time.
  const bool everywhere = outcome.retires();
  std::vector<std::pair<std::uint64_t, std::uint32_t>> changed;
  store_.read().scan(
      store_.tables().revisable, key_of({everywhere ? 0 : first}),
      [&](std::string_view key, std::string_view value) {
        const bool near = number_in(key) >= first && number_in(key) <= last;
        if (!near && !everywhere) return false;
        try {
          Results head = from_wire(unsealed<v1::Results>(value));
          if ((near || rests_on_retired(head, pipeline.registry())) && pipeline.revise(head))
            changed.emplace_back(head.run_id, head.part);
        } catch (const Error&) {
          return true;  // Damage costs only its own run.
        }
        return true;
      });
  if (relearn) {
    if (const auto own = calibrant_results(store_, outcome.calibrations.front())) relearn(*own);
  }
  for (const auto& [run_id, part] : changed) {
    if (run_id == run_id_ && recount_) continue;
    try {
      Results results = from_wire(stored_results(store_, run_id, part, 0).value_or(v1::Results{}));
      results.flags.set(Flag::alert, acquired_under_alert(store_, results));
      if (!pipeline.revise(results)) continue;
      if (results.chromatographic) {
        // Reprocessing can leave fewer parts than there were.
        if (part > run_with_id(store_, store_.read(), run_id).parts()) continue;
        results.revision = next_revision_of_run(store_, run_id);
      }
      add_results(results);
      if (relearn) relearn(results);
    } catch (const Error&) {
      continue;
    }
  }
}

void ArchiveUpdate::add(std::uint64_t run_id, Outcome outcome, const Pipeline& pipeline,
                        const Relearn& relearn) {
  const auto& tables = store_.tables();
  run_id_ = run_id;
  for (const Step& step : outcome.steps) *new_event(run_id).mutable_step() = to_wire(step);
  for (const Calibration& calibration : outcome.calibrations) {
    const auto& wire = *new_event(calibration.run_id).mutable_calibration() = to_wire(calibration);
    puts_.push_back({tables.calibrations, key_of({calibration.id}), seal(wire)});
  }
  for (const Alert& alert : outcome.alerts) {
    const auto& wire = *new_event(alert.run_id).mutable_alert() = to_wire(alert);
    puts_.push_back({tables.alerts, key_of({alert.id}), seal(wire)});
  }
  for (Results& results : outcome.results) {
    if (outcome.revisable_unix_s) pipeline.revise(results);
    results.revision = latest_revision(store_, store_.read(), run_id, results.part) + 1;
    if (results.chromatographic && (recount_ || results.revision > 1))
      results.revision = next_revision_of_run(store_, run_id);
    results.revision_reason = results.revision > 1 ? "its frames were analysed again" : "";
    if (results.revision > 1 && acquired_under_alert(store_, results)) {
      results.flags.set(Flag::alert);
      grade_rows(results);
    }
    recount_ = recount_ || results.revision > 1;
    ++parts_;
    if (results.part > 0 && !results.chromatographic) samples_.push_back(results.sample);
    ions_ += static_cast<std::uint64_t>(std::ranges::count_if(results.rows, &Row::found));
    add_results(results);
  }
  if (outcome.revisable_unix_s || outcome.retires())
    revise_stored(outcome, pipeline, outcome.restores ? relearn : nullptr);
}

void ArchiveUpdate::begin_run(std::uint64_t run_id) {
  // The journal may be far ahead, but the event tells of the beginning.
  v1::Run& run = *new_event(run_id).mutable_run() = run_with_id(store_, store_.read(), run_id);
  run.set_state(v1::Run::STATE_ACQUIRING);
  run.clear_frames();
  run.clear_lost();
}

void ArchiveUpdate::finish_run(std::uint64_t run_id, const std::string& error) {
  run_id_ = run_id;
  finished_ = valid_utf8(error);
  puts_.push_back({store_.tables().unfinished, key_of({run_id}), ""});
  // Filled in at the commit, once the run's totals are known.
  new_event(run_id).mutable_run();
}

void ArchiveUpdate::finish_owed_run(std::uint64_t run_id, const std::string& error) {
  puts_.push_back({store_.tables().meta, owed_key(run_id), ""});
  finish_run(run_id, error);
}

void ArchiveUpdate::set_monitor(const MonitorState& state) {
  auto [key, value] = monitor_entry(state);
  puts_.push_back({store_.tables().meta, std::move(key), std::move(value)});
}

void ArchiveUpdate::set_panels(Panels& panels) {
  for (const std::size_t place : panels.take_changed()) {
    auto [key, value] = panel_entry(panels, place);
    puts_.push_back({store_.tables().meta, std::move(key), std::move(value)});
  }
}

void ArchiveUpdate::update_run(lmdb::Transaction& transaction) {
  if (parts_ == 0 && !finished_) return;
  const auto table = store_.tables().analysed;
  store::AnalysedRun run;
  run.set_finished(recount_);
  if (!recount_) run = get<store::AnalysedRun>(transaction, table, key_of({run_id_})).value_or(run);
  run.set_parts(run.parts() + parts_);
  run.set_ions(run.ions() + ions_);
  for (const Sample& sample : samples_) note_injection(sample.name, sample.campaign, run);
  if (finished_) {
    run.set_finished(true);
    run.set_error(*finished_);
  }
  transaction.put(table, key_of({run_id_}), seal(run));
}

std::uint64_t ArchiveUpdate::commit() {
  const auto& tables = store_.tables();
  auto transaction = store_.write();
  for (const Put& put : puts_) {
    if (put.value.empty()) {
      transaction.erase(put.table, put.key);
    } else {
      transaction.put(put.table, put.key, put.value);
    }
  }
  update_run(transaction);
  std::uint64_t number = last_key(transaction, tables.events);
  for (v1::Event& event : events_) {
    event.set_number(++number);
    if (event.has_run() && event.run().id() == 0) {
      *event.mutable_run() = run_with_id(store_, transaction, event.run_id());
    }
    transaction.put(tables.events, key_of({number}), seal(event));
  }
  if (position_) put_number(transaction, tables.meta, "analysed", *position_);
  transaction.commit();
  store_.note_event(number);
  return number;
}

std::string owed_key(std::uint64_t run_id) {
  return "owed " + key_of({run_id});
}

std::vector<std::uint64_t> owed_runs(const Store& store) {
  constexpr std::string_view prefix = "owed ";
  std::vector<std::uint64_t> ids;
  store.read().scan(store.tables().meta, prefix, [&](std::string_view key, std::string_view) {
    if (key.starts_with(prefix)) ids.push_back(number_in(key.substr(prefix.size())));
    return key.starts_with(prefix);
  });
  return ids;
}

std::uint64_t analysed_position(const Store& store) {
  return get_number(store.read(), store.tables().meta, "analysed");
}

std::vector<v1::Calibration> stored_calibrations(const Store& store) {
  std::vector<v1::Calibration> calibrations;
  store.read().scan(store.tables().calibrations, {}, collect(calibrations, SIZE_MAX));
  return calibrations;
}

std::optional<v1::Calibration> stored_calibration(const Store& store, std::uint64_t id) {
  const auto transaction = store.read();
  const auto sealed = transaction.get(store.tables().calibrations, key_of({id}));
  if (!sealed || !intact(*sealed)) return std::nullopt;
  return unsealed<v1::Calibration>(*sealed);
}

std::vector<Calibration> restored_calibrations(const Store& store) {
  std::vector<Calibration> calibrations;
  for (const v1::Calibration& one : stored_calibrations(store))
    calibrations.push_back(from_wire(one));
  return calibrations;
}

std::vector<v1::Alert> stored_alerts(const Store& store, std::size_t limit) {
  std::vector<v1::Alert> alerts;
  store.read().scan_back(store.tables().alerts, {}, collect(alerts, limit));
  return alerts;
}

std::optional<v1::Results> stored_results(const Store& store, std::uint64_t run_id,
                                          std::uint32_t part, std::uint32_t revision) {
  const auto transaction = store.read();
  std::optional<v1::Results> results;
  transaction.scan(store.tables().results, key_of({run_id, part}),
                   [&](std::string_view key, std::string_view value) {
                     if (number_in(key) != run_id) return false;
                     const std::uint32_t wanted =
                         revision != 0
                             ? revision
                             : latest_revision(store, transaction, run_id, number_in(key, 1));
                     if (number_in(key, 2) == wanted) results = unsealed<v1::Results>(value);
                     return !results;
                   });
  return results;
}

std::uint64_t last_event(const Store& store) {
  return last_key(store.read(), store.tables().events);
}

std::uint64_t last_archived_event(const Store& store) {
  return get_number(store.read(), store.tables().meta, "archived event");
}

v1::Event stored_event(const Store& store, std::uint64_t number) {
  v1::Event event;
  try {
    event = get<v1::Event>(store.read(), store.tables().events, key_of({number})).value_or(event);
    if (event.has_ccs()) {
      auto results =
          stored_results(store, event.run_id(), event.ccs().part(), event.ccs().revision());
      if (results) {
        *event.mutable_ccs() = std::move(*results);
      } else {
        event.clear_body();
      }
    }
  } catch (const Error&) {
    event.clear_body();
  }
  event.set_number(number);
  return event;
}

}  // namespace driftd
