#include "client/driftctl/row_output.hpp"

#include <unistd.h>

#include <algorithm>
#include <iostream>

namespace driftd::ctl {
namespace {

bool to_file(const RowOptions& options) {
  return !options.output.empty() && options.output != "-";
}

Format format_of(const RowOptions& options) {
  if (!options.format.empty()) return value_named(format_names, options.format, "format");
  if (!to_file(options)) return Format::table;
  return lower_case(options.output).ends_with(".jsonl") ? Format::jsonl : Format::csv;
}

bool read_by_a_person(const RowOptions& options) {
  return !to_file(options) && format_of(options) == Format::table && ::isatty(STDOUT_FILENO) != 0;
}

}  // namespace

void RowOptions::declare(Command& command) {
  command.option("--format", format, "FORMAT", "table (the default), csv or jsonl")
      .flag("--targets-only", targets_only, "Leave out the ions that answer to no target")
      .option("--min-confidence", min_confidence, "P",
              "Leave out the ions whose confidence is lower (0 to 1)")
      .option("--min-quality", min_quality, "QUALITY",
              "good, check or poor: leave out the ions that are worse")
      .option("-o,--output", output, "FILE",
              "Write to this file: CSV, unless its name ends in .jsonl or --format says otherwise")
      .flag("--force", force, "Replace that file if it exists");
}

RowOutput::RowOutput(const RowOptions& options, bool dated)
    : options_(options),
      file_(to_file(options) ? std::make_unique<OutputFile>(options.output, options.force)
                             : nullptr),
      sheet_(file_ ? stream_ : std::cout, format_of(options),
             {!dated && read_by_a_person(options), dated}) {
  if (const double least = options.min_confidence.value_or(0); least < 0 || least > 1)
    fail(Fault::bad_setting, "--min-confidence is a probability, from 0 to 1");
  if (!options.min_quality.empty())
    worst_ = value_named(quality_names, options.min_quality, "quality");
  if (file_) stream_.open(file_->draft());
}

std::size_t RowOutput::add(v1::Results results, std::size_t most) {
  auto& rows = *results.mutable_rows();
  std::size_t count = 0;
  const auto unwanted = [&](const v1::Row& row) {
    if (options_.targets_only && !row.has_target()) return true;
    if (row.has_confidence() && row.confidence() < options_.min_confidence.value_or(0)) return true;
    if (worst_ && !row.quality().empty() &&
        value_named(quality_names, row.quality(), "quality") > *worst_)
      return true;
    ungraded_ = ungraded_ || (row.has_arrival_ms() && row.quality().empty());
    unrated_ = unrated_ || (row.has_arrival_ms() && !row.has_confidence());
    return ++count > most;
  };
  rows.erase(std::remove_if(rows.begin(), rows.end(), unwanted), rows.end());
  sheet_.add(results);
  return std::min(count, most);
}

void RowOutput::finish() {
  sheet_.finish();
  if (sheet_.reordered()) {
    tell("",
         "targets come first, then named ions, good rows and the rest, each from the "
         "strongest; a pipe or -o gives them by m/z");
  }
  if (unrated_ && options_.min_confidence)
    warn("rows that were stored without a confidence are all kept; reprocess gives them one");
  if (ungraded_ && worst_)
    warn("rows that were stored without a quality are all kept; reprocess gives them one");
  if (!file_) return;
  stream_.close();
  if (!stream_) fail(Fault::bad_file, options_.output, " cannot be written; is the disk full?");
  file_->publish();
}

}  // namespace driftd::ctl
