#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>

namespace driftd {

/// A fixed set of threads that share out numbered tasks. Idle threads sleep.
class Workers {
 public:
  /// `task` gets its own number and that of the thread, which is below size().
  using Task = std::function<void(std::size_t task, std::size_t thread)>;

  /// The caller of for_each counts as one of `threads`. Zero means one for each core.
  explicit Workers(std::size_t threads = 1);
  ~Workers();
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;

  [[nodiscard]] std::size_t size() const;

  /// Blocks until tasks 0 to count - 1 are done, and rethrows the first exception of any.
  /// One thread at a time may call it, and never from inside a task.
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

}  // namespace driftd
