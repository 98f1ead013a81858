#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>

namespace driftd {

using Clock = std::chrono::steady_clock;

inline Clock::duration seconds(double count) {
  return std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(count));
}

inline double unix_now() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

/// Lowers the calling thread's priority, so that it takes no time from ingest or analysis.
void yield_to_acquisition();
/// Lowers it a little, so that ingest and the live targets get a core when they wake.
void yield_to_live_targets();

/// A thread that runs tasks in order, and sleeps when it has none. Any thread may call it.
class TaskThread {
 public:
  using Task = std::function<void()>;
  /// Runs after each batch of tasks, and returns when it wants to run again at the latest.
  using Routine = std::function<Clock::time_point()>;

  TaskThread() = default;
  ~TaskThread() { stop(); }
  TaskThread(const TaskThread&) = delete;
  TaskThread& operator=(const TaskThread&) = delete;

  /// Tasks that are posted earlier wait for this. `name` shows in top and in a debugger.
  void start(const char* name, Routine routine = {});
  void post(Task task);
  /// Runs the routine soon.
  void wake();
  /// Runs the tasks that are queued and the routine once more, then ends. Blocks until then.
  void stop();

  [[nodiscard]] std::size_t backlog() const;
  /// How long the task or routine in hand has been running; zero when idle.
  [[nodiscard]] Clock::duration busy_for() const;

 private:
  void run(const Routine& routine);

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Task> tasks_;
  bool woken_ = false;
  bool stopping_ = false;
  std::optional<Clock::time_point> busy_since_;
  std::thread thread_;
};

}  // namespace driftd
