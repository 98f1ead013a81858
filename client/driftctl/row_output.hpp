#pragma once

#include <fstream>
#include <memory>
#include <optional>

#include "acquisition/run/results.hpp"
#include "client/driftctl/terminal.hpp"
#include "storage/io/output_file.hpp"

namespace driftd::ctl {

/// Which rows are wanted, in what format and where.
struct RowOptions {
  std::string format;
  bool targets_only = false;
  std::optional<double> min_confidence;
  std::string min_quality;
  std::string output;
  bool force = false;

  void declare(Command& command);
};

/// Writes the wanted rows of results to standard output, or to a file that appears at finish().
class RowOutput {
 public:
  /// `options` must outlive it. With `dated`, the rows are those of many runs.
  explicit RowOutput(const RowOptions& options, bool dated = false);

  /// Writes at most `most` rows, and returns how many.
  std::size_t add(v1::Results results, std::size_t most = SIZE_MAX);
  void finish();

 private:
  const RowOptions& options_;
  std::unique_ptr<OutputFile> file_;
  std::ofstream stream_;
  ResultsSheet sheet_;
  std::optional<Quality> worst_;
  bool unrated_ = false;
  bool ungraded_ = false;
};

}  // namespace driftd::ctl
