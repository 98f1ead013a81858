#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "acquisition/drift/monitor.hpp"
#include "acquisition/pipeline/reanalysis.hpp"
#include "acquisition/run/record.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// What a call changed, in the order in which it is to be stored and published.
struct Outcome {
  std::vector<Step> steps;
  std::vector<Calibration> calibrations;
  std::vector<Alert> alerts;
  std::vector<Results> results;
  /// If set, stored results acquired between these times may now have a better calibration; once
  /// the rest is stored, offer each to Pipeline::revise.
  std::optional<std::pair<double, double>> revisable_unix_s;
  /// It restores a retired calibration. Give Pipeline::relearn the results of its own run, and then
  /// those that are revised, oldest first.
  bool restores = false;

  /// If so, offer it also the results of any time that rest on a retired calibration.
  [[nodiscard]] bool retires() const {
    return std::ranges::any_of(calibrations, &Calibration::retired);
  }
  [[nodiscard]] bool empty() const {
    return steps.empty() && calibrations.empty() && alerts.empty() && results.empty();
  }
};

/// The whole analysis, from the records of any number of runs to CCS and alerts. The daemon, its
/// recovery and `driftctl process` all use it. One thread at a time may call it.
class Pipeline {
 public:
  /// Zero threads means one for each core. Their number changes no result. Each thread that it
  /// starts calls `prepare_thread` first.
  explicit Pipeline(AnalysisSettings settings = {}, std::size_t threads = 1,
                    void (*prepare_thread)() = nullptr);
  ~Pipeline();
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  /// Applies to the runs that begin from now on.
  void configure(AnalysisSettings settings) { settings_ = std::move(settings); }
  void restore(std::vector<Calibration> calibrations, MonitorState monitor, Panels panels = {});

  /// The record must have passed check_record. Throws an outside_run Error for one that is not a
  /// RunInfo and belongs to no open run.
  Outcome add(std::uint64_t run_id, Record record);

  /// Has the other threads begin what the run's end will need, while the caller goes on with other
  /// runs. It changes no result, whatever record comes next.
  void anticipate_end(std::uint64_t run_id);

  /// Takes a record whose outcome is stored already, to rebuild an open run after a restart.
  void redo(std::uint64_t run_id, Record record);
  /// Forgets an open run.
  void drop(std::uint64_t run_id);
  /// The same after a call for it has thrown, which may have left anything half changed. The caller
  /// then restores the calibrations and the monitor. The other runs are not affected.
  void abandon(std::uint64_t run_id);

  /// Whether the rows of one compound are grouped.
  enum class Compounds { grouped, skipped };
  /// The results of an open run so far, in the polarity of its latest frame, if it has frames.
  /// Asking changes no final result.
  std::optional<Results> provisional(std::uint64_t run_id,
                                     Compounds compounds = Compounds::grouped);
  /// From now on, provisional results only measure the ions that are known, and hand the search for
  /// more to `background`. They are then far quicker, and depend on timing.
  void discover_in(Background background);

  /// Analyses a stored run again, in steps: begin, measure the Reanalysis on any thread, conclude.
  /// Only the last changes anything. The caller numbers the revisions.
  [[nodiscard]] std::unique_ptr<Reanalysis> begin_reanalysis(std::uint64_t run_id) const;
  Outcome conclude(Reanalysis& reanalysis);
  /// The same for results that were lost. The run's calibrations stay as they are, retired or not.
  Outcome make_good(Reanalysis& reanalysis);

  /// Returns whether the results changed; their revision has then gone up, and they carry the flag
  /// of any active alert.
  bool revise(Results& results) const;
  /// Learns again the recurring ions of stored results, which retiring a calibration made it
  /// forget.
  void relearn(const Results& results) { monitor_.panels().relearn(results, settings_.alerts); }

  /// Throws a bad_setting Error for one that could not be applied.
  Outcome import_calibration(Calibration calibration);
  /// What is not given stays as it is. Throws a not_found Error.
  Outcome mark_calibration(std::uint64_t id, std::optional<bool> pinned,
                           std::optional<bool> retired);

  [[nodiscard]] const Registry& registry() const { return registry_; }
  Monitor& monitor() { return monitor_; }
  [[nodiscard]] std::size_t threads() const;

 private:
  PolarityLanes& open_run(std::uint64_t run_id);
  /// `again` is for results that were watched before.
  Results completed(Measured measured, std::optional<Calibration>& own, bool again,
                    Compounds compounds = Compounds::grouped) const;
  /// Only the first analysis of a run raises alerts. One whose results were lost teaches the panels
  /// again, if they were lost too.
  enum class Pass { first, relearning, again };
  Outcome conclude(Reanalysis& reanalysis, Pass pass);
  void conclude(Measured measured, Pass pass, Outcome& outcome);
  void register_calibration(Calibration own, Results& results, const AnalysisSettings& settings,
                            bool watched, Outcome& outcome);
  /// Adds the flag of any active alert, and gives the rows their quality.
  void grade(Results& results) const;
  void announce(const Calibration& calibration, Outcome& outcome) const;

  AnalysisSettings settings_;
  std::unique_ptr<SharedResources> resources_;
  Registry registry_;
  Monitor monitor_;
  std::map<std::uint64_t, std::unique_ptr<PolarityLanes>> runs_;
};

}  // namespace driftd
