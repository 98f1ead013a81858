#include "acquisition/support/workers.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace driftd {

struct Workers::Pool {
  std::mutex mutex;
  std::condition_variable work_ready;
  std::condition_variable work_done;
  const Task* task = nullptr;
  std::size_t count = 0;
  std::size_t next = 0;
  std::size_t running = 0;
  std::exception_ptr failure;
  bool stopping = false;
  std::vector<std::thread> threads;

  void drain(std::unique_lock<std::mutex>& lock, std::size_t thread) {
    while (next < count) {
      const std::size_t index = next++;
      ++running;
      lock.unlock();
      std::exception_ptr thrown;
      try {
        (*task)(index, thread);
      } catch (...) {
        thrown = std::current_exception();
      }
      lock.lock();
      --running;
      if (thrown && !failure) failure = thrown;
    }
  }

  void serve(std::size_t thread) {
    std::unique_lock lock(mutex);
    while (!stopping) {
      drain(lock, thread);
      work_done.notify_one();
      work_ready.wait(lock, [this] { return stopping || next < count; });
    }
  }
};

Workers::Workers(std::size_t threads) : pool_(std::make_unique<Pool>()) {
  if (threads == 0) threads = std::max(1U, std::thread::hardware_concurrency());
  for (std::size_t thread = 1; thread < threads; ++thread) {
    pool_->threads.emplace_back([pool = pool_.get(), thread] { pool->serve(thread); });
  }
}

Workers::~Workers() {
  {
    const std::lock_guard lock(pool_->mutex);
    pool_->stopping = true;
  }
  pool_->work_ready.notify_all();
  for (auto& thread : pool_->threads) thread.join();
}

std::size_t Workers::size() const {
  return pool_->threads.size() + 1;
}

void Workers::for_each(std::size_t count, const Task& task) {
  std::unique_lock lock(pool_->mutex);
  pool_->task = &task;
  pool_->count = count;
  pool_->next = 0;
  if (count > 1) pool_->work_ready.notify_all();
  pool_->drain(lock, 0);
  pool_->work_done.wait(lock, [this] { return pool_->running == 0; });
  if (pool_->failure) std::rethrow_exception(std::exchange(pool_->failure, nullptr));
}

}  // namespace driftd
