#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "acquisition/live/target_watch.hpp"
#include "daemon/analysis/ion_names.hpp"
#include "daemon/analysis/work_in_hand.hpp"
#include "daemon/support/task_thread.hpp"
#include "driftd/v1/events.pb.h"
#include "storage/store/journal_reader.hpp"

namespace driftd {

/// The thread that follows the targets of the open runs, and publishes their rows and their goals.
/// It reads the journal by itself, newest run first, so no backlog of the analyst holds it up. It
/// stores nothing, and after a restart it reads each open run again. Any thread may call it.
class Follower {
 public:
  using Publish = std::function<void(const v1::Event&)>;
  /// The first three must outlive it.
  Follower(const Store& store, IonNames& names, WorkInHand& work, const AnalysisSettings& settings,
           Publish publish);
  ~Follower() { stop(); }
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;

  void start();
  void stop();
  void configure(const AnalysisSettings& settings);
  /// `frame` is null, or the record at that position, which then need not be read back.
  void journal_grew(std::uint64_t position, std::shared_ptr<const Record> frame);
  /// Tell it of each stored event, since calibrations and alerts bear on the rows.
  void heard(const v1::Event& event);

  /// The latest of an open run, or null.
  [[nodiscard]] std::shared_ptr<const v1::Goal> goal(std::uint64_t run_id) const;

 private:
  struct Followed {
    /// With the targets that came up to the position `targets_until`.
    std::optional<RunInfo> info;
    std::uint64_t targets_until = 0;
    std::unique_ptr<TargetWatch> watch;
    /// In the journal.
    std::uint64_t position = 0;
    /// It cannot be followed, or was over before it could.
    bool given_up = false;
    bool changed = false;
    Clock::time_point published;
  };

  Clock::time_point routine();
  void list_open_runs();
  /// Returns whether it had anything to do.
  bool advance(std::uint64_t run_id, Followed& run);
  void take(std::uint64_t run_id, Followed& run, const Record& record);
  std::shared_ptr<const Record> record_at(const JournalEntry& entry);
  void stop_watching(std::uint64_t run_id, Followed& run);
  void publish(std::uint64_t run_id, TargetWatch& watch);

  const Store& store_;
  IonNames& names_;
  WorkInHand& work_;
  Publish publish_;
  Pipeline pipeline_;
  std::map<std::uint64_t, Followed, std::greater<>> runs_;
  /// The run whose results are being made.
  std::uint64_t in_hand_ = 0;
  std::atomic<bool> registry_changed_ = true;
  std::atomic<bool> stopping_ = false;

  mutable std::mutex mutex_;
  std::map<std::uint64_t, std::shared_ptr<const v1::Goal>> goals_;
  std::uint64_t latest_position_ = 0;
  std::shared_ptr<const Record> latest_frame_;
  TaskThread discovery_;
  TaskThread thread_;
};

}  // namespace driftd
