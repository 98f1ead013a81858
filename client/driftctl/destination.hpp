#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "acquisition/run/record.hpp"
#include "acquisition/run/settings.hpp"
#include "client/library/connection.hpp"
#include "driftd/v1/events.pb.h"

namespace driftd::ctl {

/// Where runs go to be analysed: a daemon, or the same pipeline in this process.
class Destination {
 public:
  Destination() = default;
  virtual ~Destination() = default;
  Destination(const Destination&) = delete;
  Destination& operator=(const Destination&) = delete;

  /// Returns the run's id. One run is open at a time.
  virtual std::uint64_t begin(const RunInfo& info) = 0;
  /// Any later record, up to the RunEnd. Each has passed check_record.
  virtual void add(Record record) = 0;
  /// The latest results of a run that has ended, once they are final. It may be asked only once.
  virtual std::vector<v1::Results> take_results(std::uint64_t run_id) = 0;
  /// The goal of the open run, once it takes in so many frames. Only a daemon has one.
  virtual v1::Goal await_goal(std::uint64_t /*frames*/) { return {}; }
  /// How many later runs are best sent before a run's results are taken, to keep the cores busy.
  [[nodiscard]] virtual std::size_t runs_ahead() const { return 0; }
};

std::unique_ptr<Destination> daemon_destination(const client::Connection& connection);
/// If it is `revising`, a calibrant run revises the results of earlier runs that were not yet
/// taken.
std::unique_ptr<Destination> local_destination(const AnalysisSettings& settings,
                                               std::size_t threads, bool revising);

/// Holds frames back until they would have been acquired, at `speed` times real time.
class Pacer {
 public:
  /// Without a speed it never waits.
  explicit Pacer(std::optional<double> speed);
  void wait_for(const Frame& frame);
  /// The frame is not sent, and takes no time.
  void pass_over(const Frame& frame) { previous_end_s_ = frame.start_s + frame.duration_s; }

 private:
  std::optional<double> speed_;
  std::chrono::steady_clock::time_point due_ = std::chrono::steady_clock::now();
  std::optional<double> previous_end_s_;
};

}  // namespace driftd::ctl
