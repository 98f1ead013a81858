#pragma once

#include <string>
#include <vector>

#include "acquisition/pipeline/results.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/feeding.hpp"

namespace driftd::ctl {

/// The runs of a command that takes either stored runs or files.
class Gathering {
 public:
  void declare(Command& command);

  /// Their final results, in order. The parts of a chromatogram come joined. Throws if any is
  /// missing.
  std::vector<Results> gather(const Globals& globals);

 private:
  std::vector<std::string> runs_;
  RunOptions options_;
  LocalOptions local_;
};

}  // namespace driftd::ctl
