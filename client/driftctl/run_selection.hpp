#pragma once

#include <string>
#include <vector>

#include "acquisition/run/results.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/file_sending.hpp"
#include "client/driftctl/terminal.hpp"

namespace driftd::ctl {

/// The runs of a command that takes either stored runs or files.
class RunSelection {
 public:
  void declare(Command& command);

  /// Their final results, in order. The parts of a chromatogram come joined. Throws if any is
  /// missing. Files get `usual_inlet` unless the options name one.
  std::vector<Results> gather(const Globals& globals, const std::string& usual_inlet = "");
  /// The same, but a file is read as a chromatogram only if its ions come and go.
  std::vector<Results> gather_by_elution(const Globals& globals);

 private:
  [[nodiscard]] bool of_files() const;
  std::vector<Results> collect(const Globals& globals, const std::string& usual_inlet);

  std::vector<std::string> runs_;
  RunOptions options_;
  LocalOptions local_;
  bool loaded_ = false;
};

}  // namespace driftd::ctl
