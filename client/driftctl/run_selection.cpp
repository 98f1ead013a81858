#include "client/driftctl/run_selection.hpp"

#include <algorithm>
#include <set>

#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/results.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/io/file_kind.hpp"

namespace driftd::ctl {
namespace {

std::vector<Results> remarked(std::vector<Results> runs) {
  for (const Results& results : runs) ResultsPrinter::remark(to_wire(results));
  return runs;
}

bool nothing_elutes(const Results& results) {
  double balance = 0;
  for (const Row& row : results.rows)
    balance += row.ion.flags.has(Flag::elution_cut_off) ? -1 : row.found() ? 1 : 0;
  return results.chromatographic && balance <= 0;
}

}  // namespace

void RunSelection::declare(Command& command) {
  command.required("RUN", runs_, "",
                   "Stored runs by id or name, or else files, to which the run options apply");
  options_.declare(command);
  local_.declare(command);
}

std::vector<Results> RunSelection::gather(const Globals& globals, const std::string& usual_inlet) {
  return remarked(collect(globals, usual_inlet));
}

std::vector<Results> RunSelection::gather_by_elution(const Globals& globals) {
  std::vector<Results> runs = collect(globals, "lc");
  if (of_files() && !options_.names_inlet() && std::ranges::any_of(runs, nothing_elutes)) {
    std::vector<Results> infused = collect(globals, "single");
    for (std::size_t i = 0; i < runs.size() && infused.size() == runs.size(); ++i) {
      if (nothing_elutes(runs[i])) runs[i] = std::move(infused[i]);
    }
  }
  return remarked(std::move(runs));
}

bool RunSelection::of_files() const {
  return std::ranges::any_of(runs_, [](const std::string& run) {
    std::error_code unknown;
    return std::filesystem::is_regular_file(run, unknown) || lower_case(run).ends_with(".uimf") ||
           lower_case(run).ends_with(".mzml") || kind_of_file(run) == FileKind::agilent_run;
  });
}

std::vector<Results> RunSelection::collect(const Globals& globals, const std::string& usual_inlet) {
  std::vector<Results> all;
  const auto take = [&](const v1::Results& results) {
    if (results.revision() == 0)
      fail(Fault::not_found, "run ", results.run_id(), " has not finished yet");
    all.push_back(from_wire(results));
  };
  std::set<std::string> seen;
  const auto refuse_twice = [&](const std::string& run, const std::string& identity) {
    if (!seen.insert(identity).second) fail(Fault::bad_setting, "run ", run, " is given twice");
  };
  if (of_files()) {
    for (const std::string& run : runs_)
      refuse_twice(run, std::filesystem::absolute(run).lexically_normal());
    options_.prefer_inlet(usual_inlet);
    if (!std::exchange(loaded_, true)) options_.load();
    if (!feed_files(runs_, options_, *local_.destination(options_), {}, take)) {
      fail(Fault::bad_file, "not every file could be read");
    }
    return join_chromatograms(std::move(all));
  }
  client::Control control(globals.connection());
  for (const std::string& run : runs_) {
    const auto parts = control.results(run);
    if (parts.empty()) fail(Fault::not_found, "run ", run, " has no results");
    refuse_twice(run, address_of(parts.front().run_id(), parts.front().part()));
    for (const v1::Results& part : parts) take(part);
  }
  return join_chromatograms(std::move(all));
}

}  // namespace driftd::ctl
