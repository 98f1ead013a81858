#include "storage/store/care/rebuilding.hpp"

#include <algorithm>
#include <set>

#include "protocol/codec/results.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/care/copying.hpp"
#include "storage/store/care/index_pages.hpp"
#include "storage/store/care/journal_salvage.hpp"
#include "storage/store/injections.hpp"
#include "storage/store/tally.hpp"

namespace driftd {
namespace {

using lmdb::key_of;
using lmdb::number_in;
using Numbers = std::vector<std::uint64_t>;

class Rebuilder {
 public:
  Rebuilder(const std::filesystem::path& state, DraftStore& draft, const CarryOn& carry_on)
      : draft_(draft), tables_(draft.tables()), carry_on_(carry_on), remains_{state / "store"} {}

  Rebuilding run() {
    const auto take = [this](const std::string& table, auto key, auto value) {
      keep(table, key, value);
    };
    bool set_back = false;
    for (const IndexDamage& damage :
         read_index_pages(remains_.store_folder / "data.mdb", true, take)) {
      report_.damage.push_back(damage.what);
      damaged_tables_.insert(damage.table);
      set_back = set_back || damage.set_back;
    }
    remains_.complete = !set_back && !damaged_tables_.contains("journal");
    learn_from_events();
    index_keys();
    const SalvagedJournal journal = salvage_journal(remains_, draft_.store(), carry_on_);
    report_.records = journal.records;
    settle_runs(journal);
    if (damaged_tables_.contains("revisable")) index_revisable();
    tell("some frames or readings of runs ",
         {journal.incomplete.begin(), journal.incomplete.end()});
    for (const auto& [segment, bytes] : journal.unreadable_bytes) {
      report_.losses.push_back(
          concat(bytes, " bytes of segment ", segment, ", and any run that began within them"));
    }
    if (set_back && index_read_) {
      report_.losses.emplace_back(
          "perhaps the last change before the daemon stopped, such as a calibration that was "
          "retired, pinned or imported; check 'driftctl calibrations' before you go on");
    }
    tell("calibrations ", missing_in(tables_.calibrations, 1));
    tell("alerts ", missing_in(tables_.alerts, 1));
    Numbers events = missing_in(tables_.events, last_archived_event(draft_.store()) + 1);
    const std::uint64_t last_given =
        Tally::read(remains_.store_folder.parent_path(), Tally::Kind::event);
    for (auto number = last_event(draft_.store()); index_read_ && number < last_given;)
      events.push_back(++number);
    tell("events ", events);
    if (damaged_tables_.contains("meta") || !index_read_) {
      report_.losses.emplace_back(
          "perhaps standing targets, stored libraries, active alerts, the standards' baselines and "
          "the recurring ions");
    }
    if (!index_read_) {
      report_.losses.emplace_back(
          "all earlier revisions, events, alerts and imported calibrations, and every run whose "
          "frames had been deleted; the runs are numbered afresh");
    }
    return std::move(report_);
  }

 private:
  void keep(const std::string& table, std::string_view key, std::string_view value) {
    carry_on_();
    index_read_ = true;
    const bool named = table == "meta" || table == "keys";
    if (!intact(value) || (!named && (key.size() % 8 != 0 || key.size() > 24))) {
      report_.damage.push_back(name_of_entry(table, key) + " fails its checksum");
      damaged_tables_.insert(table);
    } else if (table == "journal") {
      const auto location = unsealed<store::Location>(value);
      remains_.locations[{location.segment(), location.offset()}] = location;
    } else if (table == "segments") {
      remains_.segment_bytes[number_in(key)] = unsealed<store::Segment>(value).bytes();
    } else if (table == "meta") {
      keep_setting(key, value);
    } else if (table != "keys" && table != "records" && table != "sequences" &&
               table != "unfinished") {
      for (const auto& [name, member] : Store::named_tables) {
        if (table == name) draft_.put(tables_.*member, key, value);
      }
    }
  }

  void keep_setting(std::string_view key, std::string_view value) {
    if (key == "format" && unsealed<store::Number>(value).value() > store_format)
      fail(Fault::storage, "the store is of a newer format; use a newer driftctl");
    if (const std::string_view start = "archived before "; key.starts_with(start))
      remains_.first_run = std::max(remains_.first_run, number_in(key.substr(start.size())));
    // These count in the old journal.
    if (key != "position" && key != "segment" && key != "analysed" && key != "archived position")
      draft_.put(tables_.meta, key, value);
  }

  // Each run, calibration and alert is also told of in an event, and the latest event holds.
  void learn_from_events() {
    const auto before = draft_.store().read();
    const auto supply = [&](lmdb::Table table, std::uint64_t id, const auto& message) {
      if (!before.get(table, key_of({id}))) draft_.put(table, key_of({id}), seal(message));
    };
    before.scan(tables_.events, {}, [&](std::string_view, std::string_view value) {
      carry_on_();
      const auto event = unsealed<v1::Event>(value);
      if (event.has_calibration())
        supply(tables_.calibrations, event.calibration().id(), event.calibration());
      if (event.has_alert()) supply(tables_.alerts, event.alert().id(), event.alert());
      if (event.run_id() < remains_.first_run) return true;
      if (event.has_ccs() &&
          !before.get(tables_.results,
                      key_of({event.run_id(), event.ccs().part(), event.ccs().revision()}))) {
        // A later revision is all that is ever shown unasked.
        lacking_[event.run_id()].insert(event.ccs().part());
        revisions_lost_.insert(event.run_id());
      } else if (const auto run = lacking_.find(event.run_id());
                 event.has_ccs() && run != lacking_.end()) {
        run->second.erase(event.ccs().part());
      }
      if (!event.has_run()) return true;
      store::JournalRun entry;
      *entry.mutable_run() = event.run();
      supply(tables_.runs, event.run_id(), entry);
      store::AnalysedRun summary;
      summary.set_finished(true);
      summary.set_parts(event.run().parts());
      summary.set_ions(event.run().ions());
      summary.set_error(event.run().error());
      if (event.run().state() != v1::Run::STATE_ACQUIRING)
        supply(tables_.analysed, event.run_id(), summary);
      return true;
    });
  }

  void index_keys() {
    draft_.store().read().scan(tables_.runs, {}, [&](std::string_view key, std::string_view value) {
      store::Number id;
      id.set_value(number_in(key));
      const std::string run_key = unsealed<store::JournalRun>(value).run().key();
      if (!run_key.empty()) draft_.put(tables_.keys, run_key, seal(id));
      return true;
    });
  }

  void index_revisable() {
    draft_.store().read().scan(tables_.results, {}, [&](std::string_view, std::string_view value) {
      carry_on_();
      const auto wire = unsealed<v1::Results>(value);
      const Results results = from_wire(wire);
      const auto [key, entry] = revisable_entry(wire, results);
      if (results.setting.unix_s && !entry.empty()) draft_.put(tables_.revisable, key, entry);
      return true;
    });
  }

  /// Leaves each run open, finished, owed or failed.
  void settle_runs(const SalvagedJournal& journal) {
    Store& store = draft_.store();
    const auto before = store.read();
    auto changes = store.write();
    put_number(changes, tables_.meta, "analysed", journal.records);
    Numbers frames_lost;
    Numbers results_lost;
    before.scan(tables_.runs, {}, [&](std::string_view key, std::string_view value) {
      carry_on_();
      ++report_.runs;
      const std::uint64_t id = number_in(key);
      auto entry = unsealed<store::JournalRun>(value);
      auto summary =
          get<store::AnalysedRun>(before, tables_.analysed, key).value_or(store::AnalysedRun{});
      const bool raw = journal.begins.contains(id);
      const bool open = entry.run().state() == v1::Run::STATE_ACQUIRING;
      const auto revisions = latest_revisions(store, id);
      // An event does not hold the names of a run's injections.
      if (entry.run().inlet() == v1::INLET_INJECTIONS && summary.parts() > 0 &&
          summary.names().empty()) {
        for (const auto& [part, revision] : revisions) {
          const v1::Sample sample = target_results(store, id, part, revision).sample();
          note_injection(sample.name(), sample.campaign(), summary);
        }
        changes.put(tables_.analysed, key, seal(summary));
      }
      const auto lacking = lacking_.find(id);
      const bool whole = summary.finished() && revisions.size() >= summary.parts() &&
                         (lacking == lacking_.end() || lacking->second.empty());
      changes.erase(tables_.unfinished, key);
      if (raw && open) put_number(changes, tables_.unfinished, key, journal.begins.at(id));
      // An open run of one sample has no results yet. Those of any other may have lagged.
      if (raw && !whole && (!open || entry.run().inlet() != v1::INLET_SINGLE)) {
        put_number(changes, tables_.meta, owed_key(id), id);
        if (!open) changes.erase(tables_.analysed, key);
        report_.owed.push_back(id);
      }
      if (raw) return true;
      // An event does not know whether frames were deleted since.
      if (entry.run().raw_kept() && entry.next_sequence() > 0) frames_lost.push_back(id);
      entry.mutable_run()->set_raw_kept(false);
      if (open) entry.mutable_run()->set_state(v1::Run::STATE_ABORTED);
      changes.put(tables_.runs, key, seal(entry));
      changes.erase(tables_.meta, owed_key(id));
      if (whole) return true;
      results_lost.push_back(id);
      revisions_lost_.erase(id);
      // An outdated revision, or a part of the injections, must not pass for the run's results.
      summary.set_finished(true);
      summary.set_error("damage to the store has cost it results");
      changes.put(tables_.analysed, key, seal(summary));
      return true;
    });
    changes.commit();
    tell("the frames of runs ", frames_lost);
    tell("results, with no frames left to make them from, of runs ", results_lost);
    tell("stored revisions of runs ", {revisions_lost_.begin(), revisions_lost_.end()});
    if (damaged_tables_.contains("runs"))
      tell("runs ", missing_in(tables_.runs, remains_.first_run));
  }

  Numbers missing_in(lmdb::Table table, std::uint64_t first) {
    constexpr std::size_t most = 1'000'000;
    Numbers missing;
    draft_.store().read().scan(table, key_of({first}), [&](std::string_view key, std::string_view) {
      for (; first < number_in(key) && missing.size() < most; ++first) missing.push_back(first);
      first = number_in(key) + 1;
      return true;
    });
    return missing;
  }

  void tell(const std::string& what, const Numbers& numbers) {
    if (!numbers.empty()) report_.losses.push_back(what + ranges_of(numbers));
  }

  DraftStore& draft_;
  Store::Tables tables_;
  const CarryOn& carry_on_;
  JournalRemains remains_;
  bool index_read_ = false;
  std::set<std::string> damaged_tables_;
  /// By run, the parts whose latest revision is gone.
  std::map<std::uint64_t, std::set<std::uint32_t>> lacking_;
  std::set<std::uint64_t> revisions_lost_;
  Rebuilding report_;
};

}  // namespace

std::string ranges_of(const Numbers& numbers) {
  std::string text;
  for (std::size_t first = 0, last = 0; first < numbers.size(); first = ++last) {
    while (last + 1 < numbers.size() && numbers[last + 1] == numbers[last] + 1) ++last;
    text += concat(first > 0 ? ", " : "", numbers[first],
                   last > first ? concat(" to ", numbers[last]) : "");
  }
  return text;
}

Rebuilding rebuild_store(const std::filesystem::path& state, const std::filesystem::path& target,
                         const CarryOn& carry_on) {
  std::error_code unknown;
  if (!std::filesystem::is_directory(state / "store/journal", unknown))
    fail(Fault::storage, "there is no store in ", state.string(), " that can be read");
  const auto lock = keep_daemon_out(state);
  if (!lock) fail(Fault::storage, "driftd is using ", state.string(), "; stop it first");
  const std::uint64_t bytes = bytes_below(state / "store");
  const std::uint64_t index_bytes = std::filesystem::file_size(state / "store/data.mdb", unknown);
  DraftStore draft(target, 2 * (unknown ? bytes : index_bytes) + (std::uint64_t{1} << 28U), bytes);
  Rebuilding report = Rebuilder(state, draft, carry_on).run();
  // So that the numbers of lost events and runs are not given out again.
  std::filesystem::copy_file(Tally::path_in(state), Tally::path_in(draft.close_as_copy()), unknown);
  draft.publish();
  return report;
}

}  // namespace driftd
