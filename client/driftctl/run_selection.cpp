#include "client/driftctl/run_selection.hpp"

#include <algorithm>
#include <set>

#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/io/file_kind.hpp"
#include "storage/io/raw_file.hpp"

namespace driftd::ctl {
namespace {

std::vector<Results> remarked(std::vector<Results> runs) {
  for (const Results& results : runs) ResultsPrinter::remark(to_wire(results));
  return runs;
}

bool nothing_elutes(const Results& results) {
  double balance = 0;
  for (const Row& row : results.rows) {
    if (row.found()) balance += row.elution && !row.ion.flags.has(Flag::elution_cut_off) ? 1 : -1;
  }
  return results.chromatographic && balance <= 0;
}

}  // namespace

bool names_a_file(const std::string& run) {
  std::error_code unknown;
  return std::filesystem::is_regular_file(run, unknown) || lower_case(run).ends_with(".uimf") ||
         lower_case(run).ends_with(".mzml") || kind_of_file(run) == FileKind::agilent_run ||
         kind_of_file(run) == FileKind::bruker_run;
}

void read_stored(const Globals& globals, const std::string& run,
                 const std::function<void(Record)>& take) {
  client::Control control(globals.connection(), std::chrono::seconds(30));
  const v1::Run stored = control.run(run);
  Progress progress(stored.sample().name());
  v1::Request request;
  request.mutable_records()->set_run(std::to_string(stored.id()));
  double done = 0;
  for (bool more = true; more;) {
    const v1::Reply reply = control.ask(request);
    for (const v1::IngestMessage& message : reply.records()) {
      take(from_wire(message));
      if (message.has_frame()) progress.show(++done / static_cast<double>(stored.frames()));
    }
    more = reply.more();
    request.mutable_records()->set_cursor(reply.cursor());
  }
}

void RunSelection::declare(Command& command) {
  command.required("RUN", runs_, "",
                   "Stored runs by id or name, or else files, to which the run options apply");
  options_.declare(command);
  local_.declare(command);
}

std::vector<Results> RunSelection::gather(const Globals& globals, const std::string& usual_inlet) {
  return remarked(collect(globals, usual_inlet));
}

std::vector<Results> RunSelection::gather_by_elution(const Globals& globals, bool alike) {
  std::vector<Results> runs = collect(globals, "lc");
  if (of_files() && !options_.names_inlet() &&
      (alike ? std::ranges::all_of(runs, nothing_elutes)
             : std::ranges::any_of(runs, nothing_elutes))) {
    std::vector<Results> infused = collect(globals, "single");
    for (std::size_t i = 0; i < runs.size() && infused.size() == runs.size(); ++i) {
      if (nothing_elutes(runs[i])) runs[i] = std::move(infused[i]);
    }
  }
  return remarked(std::move(runs));
}

bool RunSelection::of_files() const {
  return std::ranges::any_of(runs_, names_a_file);
}

std::size_t RunSelection::index_of(const Results& run) const {
  return static_cast<std::size_t>(std::ranges::find(run_ids_, run.run_id) - run_ids_.begin());
}

FrameSource RunSelection::frames(const Globals& globals) const {
  return {[this, &globals](const Results& run, const std::function<void(Record)>& take) {
            of_files() ? read_run(runs_, index_of(run), options_, take)
                       : read_stored(globals, std::to_string(run.run_id), take);
          },
          local_.settings(), std::min(local_.threads.value_or(0), 256U)};
}

bool RunSelection::is_named(const Results& run, const std::string& name) const {
  // Runs of one name are told apart by their paths.
  if (const auto given = std::ranges::find(runs_, name);
      given != runs_.end() && runs_.size() == run_ids_.size())
    return index_of(run) == static_cast<std::size_t>(given - runs_.begin());
  return run.sample.name == name || run.sample.name == run_name_of(name) ||
         concat(run.run_id) == name;
}

std::vector<Results> RunSelection::collect(const Globals& globals, const std::string& usual_inlet) {
  std::vector<Results> all;
  const auto take = [&](const v1::Results& results) {
    if (results.revision() == 0)
      fail(Fault::not_found, "run ", results.run_id(), " has not finished yet");
    all.push_back(from_wire(results));
    if (run_ids_.empty() || run_ids_.back() != results.run_id())
      run_ids_.push_back(results.run_id());
  };
  run_ids_.clear();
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
  all = join_chromatograms(std::move(all));
  if (options_.names_sheet() && !std::exchange(loaded_, true)) options_.load();
  for (Results& results : all) {
    if (results.chromatographic) options_.describe(results.sample);
  }
  return all;
}

}  // namespace driftd::ctl
