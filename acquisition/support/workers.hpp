#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>

namespace driftd {

/// Where work goes that its caller need not wait for.
struct Background {
  /// Has a task run at some later time on a thread of low priority, or at once.
  std::function<void(std::function<void()> task)> post;
  /// Whether the caller would rather wait for work that takes no longer than its own.
  bool patient = false;
};

/// A fixed set of threads that share out numbered tasks, and do jobs in the background. Idle
/// threads sleep.
class Workers {
 public:
  class Job;

  /// `task` gets its own number and that of the thread, which is below size(). No two tasks of one
  /// call run under the same number at once.
  using Task = std::function<void(std::size_t task, std::size_t thread)>;

  /// The caller of for_each counts as one of `threads`. Zero means one for each core that
  /// the process may use.
  /// Each that it starts calls `prepare_thread` first.
  explicit Workers(std::size_t threads = 1, void (*prepare_thread)() = nullptr);
  ~Workers();
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;

  [[nodiscard]] std::size_t size() const;

  /// Blocks until tasks 0 to count - 1 are done, and rethrows the first exception of any.
  /// A job may call it, but a task may not.
  void for_each(std::size_t count, const Task& task);

  /// The same for the items 0 to count - 1, of which `work` gets a first and an end at a time.
  template <class Work>
  void for_ranges(std::size_t count, std::size_t per_task, const Work& work) {
    for_each((count + per_task - 1) / per_task, [&](std::size_t task, std::size_t /*thread*/) {
      work(task * per_task, std::min(count, (task + 1) * per_task));
    });
  }

 private:
  struct Pool;
  std::unique_ptr<Pool> pool_;
};

/// Work that goes on beside its caller's. Neither a job nor a task may make one, or wait for one.
class Workers::Job {
 public:
  /// While more than a few jobs are unfinished, the caller helps with them, which bounds their
  /// memory. With one thread, the work is therefore done on return. `workers` must outlive it.
  Job(Workers& workers, std::function<void()> work);
  /// Work that has not begun is dropped; work that has is waited for.
  ~Job();
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

  /// Helps until the work is done, and throws what that threw.
  void wait();

 private:
  friend Pool;

  Pool& pool_;
  std::function<void()> work_;
  std::exception_ptr failure_;
  bool done_ = false;
};

}  // namespace driftd
