#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "client/driftctl/destination.hpp"
#include "client/driftctl/run_options.hpp"

namespace driftd::ctl {

/// Sends the calibrant runs, then the files, and calls `take` with each final result of the files,
/// in order. It carries on past a bad file, and returns whether there was none.
bool feed_files(const std::vector<std::string>& files, const RunOptions& options,
                Destination& destination, std::optional<double> speed,
                const std::function<void(const v1::Results&)>& take);

/// The options of a command that analyses files without a daemon.
struct LocalOptions {
  std::string configuration;

  std::optional<std::uint32_t> threads;

  void declare(Command& command);
  [[nodiscard]] AnalysisSettings settings() const;
  [[nodiscard]] std::unique_ptr<Destination> destination(const RunOptions& options) const;
};

}  // namespace driftd::ctl
