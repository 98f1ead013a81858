#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "client/driftctl/destination.hpp"
#include "client/driftctl/run_options.hpp"

namespace driftd::ctl {

/// Which of a file's frames are sent, and when.
struct Pace {
  /// So many times real time. Without it, as fast as possible.
  std::optional<double> speed;
  /// Only those that the run's goal needs.
  bool until_goal = false;
};

/// Sends the calibrant runs, then the files, and calls `take` with each final result of the files,
/// in order. It carries on past a bad file, and returns whether there was none.
bool feed_files(const std::vector<std::string>& files, const RunOptions& options,
                Destination& destination, const Pace& pace,
                const std::function<void(const v1::Results&)>& take);

/// Gives the RunInfo and the frames of one of the runs that feed_files would make of the files.
void read_run(const std::vector<std::string>& files, std::size_t index, const RunOptions& options,
              const std::function<void(Record)>& take);

/// The options of a command that analyses files without a daemon.
struct LocalOptions {
  std::string configuration;

  std::optional<std::uint32_t> threads;

  void declare(Command& command);
  [[nodiscard]] AnalysisSettings settings() const;
  [[nodiscard]] std::unique_ptr<Destination> destination(const RunOptions& options) const;
};

}  // namespace driftd::ctl
