#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/pipeline/pipeline.hpp"
#include "driftd/v1/events.pb.h"
#include "storage/store/store.hpp"
#include "storage/store/stored_monitor.hpp"

// What the analysis stores: results, calibrations, alerts, and a numbered event for each.
namespace driftd {

/// Changes that are stored together or not at all. All the slow work is done as they are added, so
/// that committing holds the store's lock only briefly.
class ArchiveUpdate {
 public:
  /// `store` must outlive it. The events are stamped `unix_s`.
  ArchiveUpdate(Store& store, double unix_s) : store_(store), unix_s_(unix_s) {}

  using Relearn = std::function<void(const Results&)>;
  /// Also revises the stored results that the outcome calls into question. Results of a run that
  /// has some already get the next revision number. `relearn` is as Outcome::restores asks.
  void add(std::uint64_t run_id, Outcome outcome, const Pipeline& pipeline,
           const Relearn& relearn = {});

  void begin_run(std::uint64_t run_id);
  /// `error` is empty unless the analysis failed.
  void finish_run(std::uint64_t run_id, const std::string& error);
  /// The same for one of owed_runs().
  void finish_owed_run(std::uint64_t run_id, const std::string& error);
  void set_monitor(const MonitorState& state);
  /// Takes those that have changed.
  void set_panels(Panels& panels);
  /// The journal has been analysed up to and including this position.
  void set_position(std::uint64_t position) { position_ = position; }

  [[nodiscard]] bool empty() const { return events_.empty(); }

  /// Returns the number of the last event. After a failure it may be called again.
  std::uint64_t commit();

 private:
  struct Put {
    lmdb::Table table;
    std::string key;
    /// Empty to erase.
    std::string value;
  };
  v1::Event& new_event(std::uint64_t run_id);
  void add_results(const Results& results);
  void revise_stored(const Outcome& outcome, const Pipeline& pipeline, const Relearn& relearn);
  void update_run(lmdb::Transaction& transaction);

  Store& store_;
  double unix_s_;
  std::vector<Put> puts_;
  std::vector<v1::Event> events_;
  std::optional<std::uint64_t> position_;

  // The run that this update is about.
  std::uint64_t run_id_ = 0;
  std::uint32_t parts_ = 0;
  std::uint64_t ions_ = 0;
  std::vector<Sample> samples_;
  bool recount_ = false;
  std::optional<std::string> finished_;
};

/// The key and value in the table `revisable` of results, given in both forms. The value is empty
/// if they need none.
std::pair<std::string, std::string> revisable_entry(v1::Results wire, const Results& results);

/// The runs whose results a rebuilt store lacks, and which the daemon is to analyse again. Each has
/// an entry in `meta`.
std::vector<std::uint64_t> owed_runs(const Store& store);
std::string owed_key(std::uint64_t run_id);

std::uint64_t analysed_position(const Store& store);
std::vector<v1::Calibration> stored_calibrations(const Store& store);
/// Nothing if it is missing or damaged.
std::optional<v1::Calibration> stored_calibration(const Store& store, std::uint64_t id);
/// All of them, for a Registry.
std::vector<Calibration> restored_calibrations(const Store& store);
/// Newest first.
std::vector<v1::Alert> stored_alerts(const Store& store, std::size_t limit);

/// The results of the first part from `part` on, in their latest revision if `revision` is 0.
std::optional<v1::Results> stored_results(const Store& store, std::uint64_t run_id,
                                          std::uint32_t part, std::uint32_t revision);

std::uint64_t last_event(const Store& store);
/// The events up to this one have gone to an archive; 0 if none has.
std::uint64_t last_archived_event(const Store& store);
/// One that is damaged or lost comes back with its number and no body, so that the numbers stay
/// whole.
v1::Event stored_event(const Store& store, std::uint64_t number);

}  // namespace driftd
