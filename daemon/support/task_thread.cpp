#include "daemon/support/task_thread.hpp"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <utility>

#include "daemon/support/log.hpp"

namespace driftd {

void yield_to_acquisition() {
  setpriority(PRIO_PROCESS, static_cast<id_t>(gettid()), 15);
}

void yield_to_live_targets() {
  setpriority(PRIO_PROCESS, static_cast<id_t>(gettid()), 7);
}

void TaskThread::start(const char* name, Routine routine) {
  thread_ = std::thread([this, name, routine = std::move(routine)] {
    pthread_setname_np(pthread_self(), name);
    run(routine);
  });
}

void TaskThread::run(const Routine& routine) {
  Clock::time_point due = Clock::now();
  std::unique_lock lock(mutex_);
  const auto perform = [&](const Task& task) {
    busy_since_ = Clock::now();
    lock.unlock();
    try {
      task();
    } catch (const std::exception& error) {
      log::error(error.what());
    }
    lock.lock();
    busy_since_.reset();
  };
  for (bool last = false; !last;) {
    changed_.wait_until(lock, due, [this] { return woken_ || stopping_ || !tasks_.empty(); });
    woken_ = false;
    last = stopping_;
    for (std::size_t left = tasks_.size(); left > 0; --left) {
      const Task task = std::move(tasks_.front());
      tasks_.pop_front();
      perform(task);
    }
    // A routine that throws is tried again, but not in a tight loop.
    due = Clock::now() + (routine ? seconds(1) : seconds(3600));
    if (routine) perform([&] { due = routine(); });
  }
}

void TaskThread::post(Task task) {
  const std::lock_guard lock(mutex_);
  tasks_.push_back(std::move(task));
  changed_.notify_one();
}

void TaskThread::wake() {
  const std::lock_guard lock(mutex_);
  woken_ = true;
  changed_.notify_one();
}

void TaskThread::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    changed_.notify_one();
  }
  if (thread_.joinable()) thread_.join();
}

std::size_t TaskThread::backlog() const {
  const std::lock_guard lock(mutex_);
  return tasks_.size();
}

Clock::duration TaskThread::busy_for() const {
  const std::lock_guard lock(mutex_);
  return busy_since_ ? Clock::now() - *busy_since_ : Clock::duration{};
}

}  // namespace driftd
