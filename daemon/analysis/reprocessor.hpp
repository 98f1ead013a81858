#pragma once

#include <atomic>
#include <optional>

#include "daemon/analysis/analyst.hpp"

namespace driftd {

/// The thread that analyses stored runs again, one after another and at a low priority. The
/// analyst only stores what comes of it, so live runs go first. Any thread may call it.
class Reprocessor {
 public:
  /// The first four must outlive it.
  Reprocessor(Store& store, Counters& counters, Analyst& analyst, WorkInHand& work,
              std::size_t threads);
  ~Reprocessor() { stop(); }
  Reprocessor(const Reprocessor&) = delete;
  Reprocessor& operator=(const Reprocessor&) = delete;

  /// It also takes up the runs whose results a rebuilt store lacks.
  void start();
  /// Gives up what is in hand at its next record. The analyst must still be running.
  void stop();

  /// `replacement` takes the place of the run's own RunInfo. `done` is called from another thread.
  void request(std::uint64_t run_id, std::optional<RunInfo> replacement, Analyst::Done done);
  [[nodiscard]] std::size_t backlog() const { return thread_.backlog(); }

 private:
  /// Blocks until the analyst has made and stored the change, and throws its failure.
  void on_analyst(std::uint64_t run_id, Analyst::Change change, Analyst::Also also = {});
  std::unique_ptr<Reanalysis> measure(std::uint64_t run_id,
                                      const std::optional<RunInfo>& replacement);
  Record reread(std::uint64_t run_id, const JournalEntry& entry);
  Clock::time_point pay_what_is_owed();

  Store& store_;
  Counters& counters_;
  Analyst& analyst_;
  WorkInHand& work_;
  std::size_t threads_;
  std::atomic<bool> stopping_ = false;
  TaskThread thread_;
};

}  // namespace driftd
