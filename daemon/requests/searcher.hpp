#pragma once

#include <atomic>

#include "daemon/support/task_thread.hpp"
#include "storage/store/search/ion_index.hpp"

namespace driftd {

/// Answers searches, and between them keeps their index up to date.
class Searcher {
 public:
  /// `store` must outlive it.
  explicit Searcher(const Store& store);
  ~Searcher() { stop(); }
  Searcher(const Searcher&) = delete;
  Searcher& operator=(const Searcher&) = delete;

  [[nodiscard]] TaskThread& thread() { return thread_; }
  /// For rows or for runs. Only from that thread.
  void search(const v1::Request& request, v1::Reply& reply);
  void stop();

 private:
  Clock::time_point keep_up();
  void drop_index(const std::exception& error);

  const Store& store_;
  IonIndex index_;
  /// After a failure, searches do without the index until then.
  Clock::time_point index_due_;
  bool started_ = false;
  std::atomic<bool> stopping_ = false;
  TaskThread thread_;
};

}  // namespace driftd
