#pragma once

#include <string>
#include <vector>

#include "acquisition/studies/feature_table.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/file_sending.hpp"
#include "client/driftctl/terminal.hpp"

namespace driftd::ctl {

/// Whether a name on the command line means a raw file, and not a stored run.
bool names_a_file(const std::string& run);

/// Gives a stored run's records, from its RunInfo on. Throws a not_found Error if they are gone.
void read_stored(const Globals& globals, const std::string& run,
                 const std::function<void(Record)>& take);

/// The runs of a command that takes either stored runs or files.
class RunSelection {
 public:
  void declare(Command& command);

  /// Their final results, in order. The parts of a chromatogram come joined. Throws if any is
  /// missing. Files get `usual_inlet` unless the options name one.
  std::vector<Results> gather(const Globals& globals, const std::string& usual_inlet = "");
  /// The same, but a file is read as a chromatogram only if its ions come and go, or, with `alike`,
  /// if any file's do.
  std::vector<Results> gather_by_elution(const Globals& globals, bool alike = false);

  /// The frames of what was gathered last. This and `globals` must outlive it.
  [[nodiscard]] FrameSource frames(const Globals& globals) const;
  /// Whether a name on the command line means that run of what was gathered last.
  [[nodiscard]] bool is_named(const Results& run, const std::string& name) const;

 private:
  [[nodiscard]] bool of_files() const;
  [[nodiscard]] std::size_t index_of(const Results& run) const;
  std::vector<Results> collect(const Globals& globals, const std::string& usual_inlet);

  std::vector<std::string> runs_;
  RunOptions options_;
  LocalOptions local_;
  bool loaded_ = false;
  /// Of what was gathered last, in order.
  std::vector<std::uint64_t> run_ids_;
};

}  // namespace driftd::ctl
