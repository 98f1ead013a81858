#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "daemon/intake/disk_keeper.hpp"
#include "daemon/intake/intake.hpp"
#include "daemon/support/task_thread.hpp"
#include "storage/formats/configuration/configuration.hpp"

namespace driftd {

/// The thread that writes the journal. It also tends the disk, and closes the runs
/// whose senders are gone. Any thread may call it, and its callbacks come from its own.
class Recorder {
 public:
  struct Listener {
    /// `frame` is the record at the last position if that is a frame, and else may be null.
    std::function<void(std::uint64_t position, std::shared_ptr<const Record> frame)> journal_grew;
    /// The trouble that a draft describes has begun, or is over.
    std::function<void(Alert draft, bool trouble)> alert;
  };
  /// `store` and `counters` must outlive it.
  Recorder(Store& store, Counters& counters, const Configuration& configuration, Listener listener);
  ~Recorder() { stop(); }
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;

  void start();
  /// Journals and answers what is queued first.
  void stop() { thread_.stop(); }
  void configure(const Configuration& configuration);

  /// `answer` is called once the message is on disk or refused. `owner` keeps `bytes` alive.
  using Answer = std::function<void(const v1::IngestReply&)>;
  void submit(std::string_view bytes, std::shared_ptr<void> owner, bool one_way, Answer answer);

  /// Adds targets to an open run or, for a run id of 0, replaces the standing ones if any are
  /// given. `done` gets the standing targets, or else a failure.
  using TargetsDone = std::function<void(const v1::Targets& standing, const Error* failure)>;
  void set_targets(std::uint64_t run_id, std::optional<v1::Targets> targets, TargetsDone done);

  /// That of the `disk_low` which is raised for failures, and not for want of space.
  static constexpr const char* stall_subject = "messages cannot be stored";

  struct State {
    std::uint64_t position = 0;
    std::uint64_t raw_bytes = 0;
    std::uint64_t disk_free_bytes = 0;
    double commit_ms = 0;
    double sync_ms = 0;
    bool disk_full = false;
    /// Messages have been failing to be stored for long.
    bool stalled = false;
    std::string disk_evidence;
    bool stopped_by_damage = false;
  };
  [[nodiscard]] State state() const;
  [[nodiscard]] const TaskThread& thread() const { return thread_; }

 private:
  struct Waiting {
    Intake::Verdict verdict;
    Answer answer;
  };
  struct OpenRun {
    Clock::time_point last_heard;
    /// Whether an alert about its silence may be active, and whether this process raised it.
    bool silent = false;
    bool reported = false;
  };

  void take(std::string_view bytes, bool one_way, Answer answer);
  void commit();
  void give_up(const Error& error);
  /// `why` is empty when a message has been stored.
  void watch_failures(const std::string& why);
  void answer_all();
  void insert(std::uint64_t run_id, v1::IngestMessage message);
  void hear_from(std::uint64_t run_id, bool ended);
  void watch_runs();
  void watch_queue();
  bool watch_disk();
  Clock::time_point routine();

  Store& store_;
  Counters& counters_;
  Listener listener_;
  StoreSettings store_settings_;
  IngestSettings ingest_settings_;
  JournalWriter journal_;
  Intake intake_;
  DiskKeeper keeper_;

  std::vector<Waiting> waiting_;
  Clock::time_point batch_start_;
  std::size_t begun_in_batch_ = 0;
  std::map<std::uint64_t, OpenRun> open_runs_;
  /// Since when no run has been open, once there has been one.
  std::optional<Clock::time_point> idle_since_;
  /// Unknown at the start, when an alert from before may be active.
  std::optional<bool> queue_stopped_;
  /// Likewise: whether messages have failed to be stored for long, and since when they have.
  std::optional<bool> stalled_;
  std::optional<Clock::time_point> failing_since_;
  std::string disk_full_;

  mutable std::mutex mutex_;
  State state_;
  TaskThread thread_;
};

}  // namespace driftd
