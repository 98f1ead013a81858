#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>

#include "daemon/analysis/ion_names.hpp"
#include "daemon/analysis/work_in_hand.hpp"
#include "daemon/support/counters.hpp"
#include "daemon/support/task_thread.hpp"
#include "storage/formats/configuration/configuration.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {

Alert damage_alert(std::uint64_t run_id, const Error& error);
Alert index_damage_alert();
Alert failure_alert(std::uint64_t run_id, std::string evidence);

/// The thread that reads behind the journal, runs the pipeline, and stores and announces what comes
/// of it. Any thread may call it, and its callbacks come from its own.
///
/// A step that throws leaves nothing behind: its run is rebuilt from the journal as after a
/// restart, and the step is taken again. If that throws too, the run has failed.
class Analyst {
 public:
  using Publish = std::function<void(const v1::Event&)>;
  /// The first four must outlive it.
  Analyst(Store& store, Counters& counters, IonNames& names, WorkInHand& work,
          const Configuration& configuration, Publish publish);
  ~Analyst() { stop(); }
  Analyst(const Analyst&) = delete;
  Analyst& operator=(const Analyst&) = delete;

  /// Alerts link to the page at `page_url`, unless that is empty.
  void start(std::string page_url);
  /// Stops after the record in hand. The next start takes up the rest.
  void stop();
  void configure(const Configuration& configuration);
  /// The runs that begin from now on are searched against these.
  void search(Libraries libraries);
  void journal_grew() { thread_.wake(); }

  /// Raises or clears an alert that depends on the clock or the disk.
  void report(Alert draft, bool trouble);

  /// Runs `change` between two records, and stores and announces its outcome. `done` gets the
  /// failure, if there is one.
  using Change = std::function<Outcome(Pipeline&)>;
  using Done = std::function<void(const Error* failure)>;
  /// Adds to what is stored with the outcome.
  using Also = std::function<void(ArchiveUpdate&)>;
  void apply(std::uint64_t run_id, Change change, Done done, Also also = {});

  /// The journal has been analysed up to and including this position.
  [[nodiscard]] std::uint64_t position() const { return position_; }
  /// The latest of an open run, or null.
  [[nodiscard]] std::shared_ptr<const v1::Event> provisional(std::uint64_t run_id) const;
  /// The address of a run or an injection on the page, or of the page itself for run 0.
  [[nodiscard]] std::string link_to(std::uint64_t run_id, std::uint32_t part) const;

  /// Without the libraries that were loaded since the start.
  [[nodiscard]] AnalysisSettings settings() const;
  [[nodiscard]] const TaskThread& thread() const { return thread_; }

 private:
  /// An exception that has yet to be made good, which may take more memory than there is just then.
  struct Mishap {
    /// 0 for a step that is of no open run.
    std::uint64_t run_id = 0;
    std::exception_ptr failure;
    bool in_provisional = false;
  };

  Clock::time_point routine();
  /// Leaves a mishap if `step` throws.
  void attempt(std::uint64_t run_id, bool provisional, const auto& step);
  /// Stores what waits, and makes any mishap good. Nothing may be changed unless it returns true.
  bool settle();
  void make_good(const Mishap& mishap);
  void take_report();
  /// Returns whether it has failed the run, for a record that the daemon has died of twice.
  bool gives_up(std::uint64_t run_id, const JournalEntry& entry);
  void recover_some(std::uint64_t run_id);
  void analyse(std::uint64_t run_id, const JournalEntry& entry);
  Record read(std::uint64_t run_id, const JournalEntry& entry);
  void fail_run(std::uint64_t run_id, const Error& why);
  void keep(std::uint64_t run_id, Outcome outcome, ArchiveUpdate& update);
  bool flush();
  void announce();
  void publish_provisional(bool behind);
  void publish_provisional_of(std::uint64_t run_id);
  void publish_targets(const v1::Event& event);
  void publish_live(std::uint64_t run_id, v1::Event event);

  Store& store_;
  Counters& counters_;
  IonNames& names_;
  WorkInHand& work_;
  Publish publish_;
  std::string page_url_;
  PublishSettings settings_;
  AnalysisSettings analysis_;
  Pipeline pipeline_;
  std::atomic<std::uint64_t> position_;
  std::atomic<bool> stopping_ = false;
  /// The position of the last record that was analysed, whose outcome may not be stored yet.
  std::uint64_t taken_;
  /// The numbers of events.
  std::uint64_t announced_;
  std::uint64_t committed_;
  std::optional<Mishap> mishap_;
  /// The open runs that have had a mishap, with the record that was then due. They get no more
  /// provisional results, which would only compete for memory.
  std::map<std::uint64_t, std::optional<std::uint64_t>> troubled_;
  std::deque<std::pair<Alert, Verdict>> reports_;

  /// For each run that was open at the last stop or mishap, how far it has been rebuilt.
  std::map<std::uint64_t, std::uint64_t> recovering_;
  std::set<std::uint64_t> open_;
  std::set<std::uint64_t> changed_;
  /// The run whose provisional results are being made.
  std::uint64_t in_hand_ = 0;
  Clock::time_point provisional_due_;
  Clock::time_point conditions_due_;
  /// Updates wait here, in order, while the disk refuses them.
  std::deque<ArchiveUpdate> unsaved_;

  mutable std::mutex mutex_;
  std::map<std::uint64_t, std::shared_ptr<const v1::Event>> provisional_;
  AnalysisSettings configured_;
  /// Seeks new ions for the provisional results.
  TaskThread discovery_;
  TaskThread thread_;
};

}  // namespace driftd
