#pragma once

#include <filesystem>
#include <span>

#include "acquisition/run/run_info.hpp"
#include "storage/io/text_file.hpp"

namespace driftd {

struct SheetEntry {
  /// The raw file that the row describes; empty in a sheet of injections.
  std::string file;
  Sample sample;
  Polarity polarity = Polarity::unknown;
  std::optional<double> acquired_unix_s;
  bool zone_unknown = false;
};

/// It tells once of the columns that it does not use. `targets` are the run's, if they are known: a
/// well can then name no others. Every failure is a bad_file Error with the file, line and column.
std::vector<SheetEntry> read_sample_sheet(const std::filesystem::path& path, const Warn& warn,
                                          std::span<const Target> targets = {});

/// The rows that describe a run. Of rows with its name, those count whose folders agree best with
/// its `file`, which may be empty. A row without a file describes every run of injections, and
/// else the run of its name. Where the sheet does not decide, it warns and gives none.
std::vector<SheetEntry> entries_for(std::span<const SheetEntry> sheet, const RunInfo& run,
                                    const std::filesystem::path& file, const Warn& warn);

}  // namespace driftd
