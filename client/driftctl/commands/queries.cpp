// The commands that ask the daemon what it has: status, runs, results and targets.
#include "client/driftctl/commands/queries.hpp"

#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <map>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/row_output.hpp"
#include "client/driftctl/run_options.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/io/dates.hpp"

namespace driftd::ctl {
namespace {

int status(const Globals& globals, const FormatOption& format) {
  const Format chosen = format.format();
  const v1::Status status = client::Control(globals.connection(), std::chrono::seconds(3)).status();
  std::vector<std::string> open;
  for (const v1::Run& run : status.open_runs()) open.push_back(run.sample().name());
  const bool acquiring =
      std::ranges::count(status.open_runs(), v1::Run::STATE_ACQUIRING, &v1::Run::state) > 0;
  const char* idle = open.empty() ? "idle" : "analysing";
  std::vector<std::pair<std::string, Value>> facts{
      {"version", Value::text(status.version())},
      {"state", Value::text(acquiring ? "acquiring" : idle)},
      {"started_utc", Value::text(format_date(status.started_unix_s()))},
      {"open_runs", Value::list(open)},
      {"runs", Value::count(status.last_run_id())},
      {"active_alerts", Value::whole(status.active_alerts_size())},
      {"lag_records", Value::count(status.lag_records())},
      {"lag_s", Value::number(status.lag_s(), 3)},
      {"last_event", Value::count(status.last_event())},
      {"raw_bytes", Value::count(status.raw_bytes())},
      {"disk_free_bytes", Value::count(status.disk_free_bytes())},
      {"commit_ms", Value::number(status.commit_ms(), 2)},
      {"sync_ms", Value::number(status.sync_ms(), 2)}};
  for (const auto& [name, count] : std::map(status.counters().begin(), status.counters().end())) {
    facts.emplace_back(name, Value::count(count));
  }
  std::vector<std::string> failing;
  std::uint64_t set_aside = 0;
  for (const v1::Outlet& outlet : status.outlets()) {
    set_aside += outlet.set_aside();
    if (outlet.set_aside() > 0)
      warn(concat("outlet ", outlet.name(), " has set ", outlet.set_aside(),
                  " messages aside; the latest, on ", format_date(outlet.refused_unix_s()),
                  " UTC, was ", outlet.refusal()));
    if (outlet.error().empty()) continue;
    failing.push_back(outlet.name());
    warn(concat("outlet ", outlet.name(), " has failed since ",
                format_date(outlet.failing_since_unix_s()), " UTC: ", outlet.error()));
  }
  facts.emplace_back("failing_outlets", Value::list(failing));
  facts.emplace_back("messages_set_aside", Value::count(set_aside));
  std::vector<std::string> names;
  std::vector<Value> values;
  for (const auto& [name, value] : facts) {
    names.push_back(name);
    values.push_back(value);
  }
  SheetWriter sheet =
      format.sheet(chosen == Format::table ? std::vector<std::string>{"name", "value"} : names);
  if (chosen == Format::table) {
    for (const auto& [name, value] : facts)
      sheet.add({Value::text(name), Value::text(value.plain())});
  } else {
    sheet.add(values);
  }
  sheet.finish();
  return 0;
}

struct RunsArguments {
  std::optional<std::uint32_t> last;
  std::string campaign;
  FormatOption format;
};

int runs(const Globals& globals, const RunsArguments& arguments) {
  SheetWriter sheet = arguments.format.sheet(
      {"id", "run", "state", "role", "started_utc", "frames", "lost", "ions", "plate", "well",
       "+campaign", "+instrument", "+parts", "+raw_kept", "+key", "error"});
  client::Control control(globals.connection());
  // Nobody reads a year of runs on a terminal.
  constexpr std::uint32_t screenfuls = 200;
  const bool brief =
      !arguments.last && arguments.format.format() == Format::table && ::isatty(STDOUT_FILENO) != 0;
  const auto found = latest_runs(control, arguments.last.value_or(brief ? screenfuls : UINT32_MAX),
                                 arguments.campaign);
  for (const v1::Run& run : found) {
    const v1::Sample& sample = run.sample();
    sheet.add({Value::count(run.id()), Value::text(sample.name()),
               Value::text(plain_name(v1::Run::State_Name(run.state()))),
               Value::text(plain_name(v1::Role_Name(sample.role()))),
               Value::text(format_date(run.started_unix_s())), Value::count(run.frames()),
               Value::count(run.lost()), Value::count(run.ions()), Value::text(sample.plate()),
               Value::text(sample.well()), Value::text(sample.campaign()),
               Value::text(run.instrument()), Value::count(run.parts()),
               Value::truth(run.raw_kept()), Value::text(run.key()), Value::text(run.error())});
  }
  sheet.finish();
  if (brief && found.size() == screenfuls)
    tell("", concat("these are the latest ", screenfuls, "; --last N or a pipe gives more"));
  return 0;
}

struct ResultsArguments {
  std::string run;
  std::optional<std::uint32_t> revision;
  RowOptions rows;
};

int results(const Globals& globals, const ResultsArguments& arguments) {
  RowOutput output(arguments.rows);
  client::Control control(globals.connection());
  const v1::Run run = control.run(arguments.run);
  const bool failed = run.state() == v1::Run::STATE_FAILED;
  // The injections before a failure keep their results.
  if (failed && run.parts() <= 1 && !arguments.revision)
    fail(Fault::damaged, "run ", run.id(), " failed: ", run.error());
  const auto parts =
      control.results(address_of(run), arguments.revision.value_or(0), arguments.rows.targets_only);
  if (parts.empty()) warn(concat("run ", run.id(), " has no results yet"));
  for (const v1::Results& part : parts) {
    output.add(part);
    ResultsPrinter::remark(part);
  }
  output.finish();
  if (failed) fail(Fault::damaged, "run ", run.id(), " failed: ", run.error());
  return 0;
}

struct TargetsArguments {
  std::string file;
  std::string run;
  std::vector<std::string> standards;
  bool clear = false;
  FormatOption format;
};

int targets(const Globals& globals, const TargetsArguments& arguments) {
  SheetWriter sheet = arguments.format.sheet({"name", "formula", "neutral_mass_da", "mz", "charge",
                                              "adducts", "polarity", "internal_standard", "ccs_a2",
                                              "+ccs_sd_a2", "+standard", "+curve", "+weighting"});
  v1::Request request;
  request.mutable_targets()->set_run(arguments.run);
  MoreTargets given;
  if (!arguments.file.empty()) given.targets = read_targets(arguments.file, warn);
  mark_standards(given.targets, arguments.standards);
  if (!arguments.file.empty() || arguments.clear) {
    *request.mutable_targets()->mutable_targets() = to_wire(given).targets();
  }
  v1::Targets standing;
  *standing.mutable_targets() = client::Control(globals.connection()).ask(request).targets();
  for (const Target& target : arguments.run.empty() ? from_wire(standing) : given.targets) {
    sheet.add({Value::text(target.name), Value::text(target.formula),
               Value::number(target.neutral_mass_da, 5), Value::number(target.mz, 5),
               target.charge != 0 ? Value::whole(target.charge) : Value(),
               Value::list(target.adducts), Value::text(name_of(polarity_names, target.polarity)),
               Value::truth(target.internal_standard), Value::number(target.ccs_a2, 3),
               target.ccs_sd_a2 > 0 ? Value::number(target.ccs_sd_a2, 3) : Value(),
               Value::text(target.quantitation.standard),
               Value::text(name_of(curve_form_names, target.quantitation.curve)),
               Value::text(name_of(weighting_names, target.quantitation.weighting))});
  }
  sheet.finish();
  return 0;
}

}  // namespace

std::vector<v1::Run> latest_runs(client::Control& control, std::size_t limit,
                                 const std::string& campaign) {
  std::vector<v1::Run> runs;
  v1::Request request;
  request.mutable_runs()->set_campaign(campaign);
  for (bool more = true; more && runs.size() < limit;) {
    request.mutable_runs()->set_limit(
        static_cast<std::uint32_t>(std::min<std::size_t>(limit, 1000)));
    const v1::Reply reply = control.ask(request);
    runs.insert(runs.end(), reply.runs().begin(), reply.runs().end());
    more = reply.more();
    if (more) request.mutable_runs()->set_before_id(runs.back().id());
  }
  runs.resize(std::min(runs.size(), limit));
  std::ranges::reverse(runs);
  return runs;
}

void add_queries(Command& program, const Globals& globals) {
  Command asking =
      program.add("status", "Show the daemon's state and counters; fails unless it answers");
  auto& format = asking.keep<FormatOption>();
  format.declare(asking);
  asking.does([&] { return status(globals, format); });

  Command listing = program.add("runs", "List the stored runs");
  auto& which = listing.keep<RunsArguments>();
  listing.option("--last", which.last, "N", "Only the latest N")
      .option("--campaign", which.campaign, "NAME", "Only this campaign's");
  which.format.declare(listing);
  listing.does([&] { return runs(globals, which); });

  Command printing = program.add("results", "Print a run's ions and CCS");
  auto& wanted = printing.keep<ResultsArguments>();
  printing
      .option("RUN", wanted.run, "",
              "By id or name, or an injection such as 17/B4 (default: the latest)")
      .option("--revision", wanted.revision, "N",
              "An earlier revision; the first final results are 1");
  wanted.rows.declare(printing);
  printing.does([&] { return results(globals, wanted); });

  Command aiming = program.add(
      "targets", "Show or set the targets that every new run gets, or add some to an open run");
  auto& aims = aiming.keep<TargetsArguments>();
  aiming.option("FILE", aims.file, "", "A table of targets, which replaces the standing ones")
      .option("--run", aims.run, "RUN", "Add them to this open run instead")
      .option("--internal-standard", aims.standards, "NAME",
              "A target whose CCS is watched for drift")
      .flag("--clear", aims.clear, "Remove the standing targets");
  aims.format.declare(aiming);
  aiming.does([&] { return targets(globals, aims); });
}

}  // namespace driftd::ctl
