#include "acquisition/support/workers.hpp"

#include <sched.h>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace driftd {
namespace {

using Lock = std::unique_lock<std::mutex>;

constexpr std::size_t most_unfinished_jobs = 4;

std::size_t usable_cores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0)
    return static_cast<std::size_t>(CPU_COUNT(&cores));
  return std::max(1U, std::thread::hardware_concurrency());
}

template <class Work>
std::exception_ptr failure_of_unlocked(Lock& lock, const Work& work) {
  std::exception_ptr thrown;
  lock.unlock();
  try {
    work();
  } catch (...) {
    thrown = std::current_exception();
  }
  lock.lock();
  return thrown;
}

/// The tasks of one call of for_each.
struct TaskSet {
  const Workers::Task& task;
  std::size_t count;
  std::size_t next = 0;
  std::size_t joined = 0;
  std::size_t working = 0;
  std::exception_ptr failure;
};

}  // namespace

struct Workers::Pool {
  std::size_t size = 1;
  std::mutex mutex;
  /// Work has come or is done.
  std::condition_variable changed;
  std::vector<TaskSet*> sets;
  std::deque<Job*> queued;
  std::size_t unfinished = 0;
  bool stopping = false;
  std::vector<std::thread> threads;

  void drain(Lock& lock, TaskSet& set) {
    const std::size_t thread = set.joined++;
    ++set.working;
    while (set.next < set.count) {
      const std::size_t index = set.next++;
      const auto thrown = failure_of_unlocked(lock, [&] { set.task(index, thread); });
      if (!set.failure) set.failure = thrown;
    }
    if (--set.working == 0 && thread > 0) changed.notify_all();
  }

  void run(Lock& lock, Job& job) {
    job.failure_ = failure_of_unlocked(lock, job.work_);
    job.done_ = true;
    --unfinished;
    changed.notify_all();
  }

  // Jobs come first: threads that share the tasks of one must wait for its serial stretches.
  template <class Condition>
  void help_until(Lock& lock, const Condition& condition) {
    const auto open = [&](const TaskSet* set) {
      return set->next < set->count && set->joined < size;
    };
    while (!condition()) {
      if (!queued.empty()) {
        Job& job = *queued.front();
        queued.pop_front();
        run(lock, job);
      } else if (const auto set = std::ranges::find_if(sets, open); set != sets.end()) {
        drain(lock, **set);
      } else {
        changed.wait(lock);
      }
    }
  }
};

Workers::Workers(std::size_t threads, void (*prepare_thread)()) : pool_(std::make_unique<Pool>()) {
  pool_->size = threads == 0 ? usable_cores() : threads;
  for (std::size_t thread = 1; thread < pool_->size; ++thread) {
    pool_->threads.emplace_back([pool = pool_.get(), prepare_thread] {
      if (prepare_thread != nullptr) prepare_thread();
      Lock lock(pool->mutex);
      pool->help_until(lock, [pool] { return pool->stopping; });
    });
  }
}

Workers::~Workers() {
  {
    const std::lock_guard lock(pool_->mutex);
    pool_->stopping = true;
  }
  pool_->changed.notify_all();
  for (auto& thread : pool_->threads) thread.join();
}

std::size_t Workers::size() const {
  return pool_->size;
}

void Workers::for_each(std::size_t count, const Task& task) {
  TaskSet set{task, count};
  Lock lock(pool_->mutex);
  pool_->sets.push_back(&set);
  if (count > 1) pool_->changed.notify_all();
  pool_->drain(lock, set);
  std::erase(pool_->sets, &set);
  pool_->changed.wait(lock, [&] { return set.working == 0; });
  if (set.failure) std::rethrow_exception(set.failure);
}

Workers::Job::Job(Workers& workers, std::function<void()> work)
    : pool_(*workers.pool_), work_(std::move(work)) {
  const std::size_t room = pool_.size == 1 ? 0 : std::min(pool_.size, most_unfinished_jobs);
  Lock lock(pool_.mutex);
  pool_.queued.push_back(this);
  ++pool_.unfinished;
  pool_.changed.notify_all();
  pool_.help_until(lock, [&] { return pool_.unfinished <= room; });
}

Workers::Job::~Job() {
  Lock lock(pool_.mutex);
  if (std::erase(pool_.queued, this) > 0) {
    --pool_.unfinished;
  } else {
    pool_.changed.wait(lock, [this] { return done_; });
  }
}

void Workers::Job::wait() {
  Lock lock(pool_.mutex);
  pool_.help_until(lock, [this] { return done_; });
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace driftd
