// The commands that turn files into results: process, replay, and reprocess for stored runs.
#include "client/driftctl/commands.hpp"
#include "client/driftctl/file_sending.hpp"
#include "client/driftctl/row_output.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/records.hpp"

namespace driftd::ctl {
namespace {

struct ProcessArguments {
  std::vector<std::string> inputs;
  RunOptions run;
  LocalOptions local;
  RowOptions rows;
  Pace pace;
};

int print_files(ProcessArguments& arguments,
                const std::function<std::unique_ptr<Destination>()>& connect) {
  RowOutput output(arguments.rows);
  arguments.run.load();
  const auto destination = connect();
  bool any = false;
  RepeatedWarnings repeated;
  const bool sound = feed_files(arguments.inputs, arguments.run, *destination, arguments.pace,
                                [&](const v1::Results& results) {
                                  any = true;
                                  output.add(results);
                                  ResultsPrinter::remark(results, &repeated);
                                });
  repeated.finish();
  if (any) output.finish();
  return sound ? 0 : 1;
}

int reprocess(ProcessArguments& arguments, const Globals& globals) {
  RowOutput output(arguments.rows);
  arguments.run.load();
  arguments.run.refuse_joining();
  if (arguments.run.has_marks())
    fail(Fault::bad_setting, "--injection-times is for files; a stored run keeps its marks");
  if (arguments.run.picks_frames()) {
    fail(Fault::bad_setting, "--frames is for files; use --trim-first and --trim-last");
  }
  client::Control control(globals.connection());
  std::vector<std::uint64_t> calibrant_ids;
  for (const std::string& run : arguments.run.calibrant_runs())
    calibrant_ids.push_back(control.run(run).id());
  for (const std::string& run : arguments.inputs) {
    v1::Request request;
    request.mutable_records()->set_run(run);
    request.mutable_records()->set_limit(1);
    const v1::Reply stored = control.ask(request);
    RunInfo info = from_wire(stored.records(0).begin());
    arguments.run.apply(info, calibrant_ids);
    arguments.run.apply_calibration_of(run, info);
    const std::string id = std::to_string(stored.runs(0).id());
    request.mutable_reprocess()->set_run(id);
    *request.mutable_reprocess()->mutable_begin() = to_wire(info).begin();
    control.ask(request, std::chrono::hours(1));
    for (const v1::Results& results : control.results(id)) {
      output.add(results);
      ResultsPrinter::remark(results);
    }
  }
  output.finish();
  return 0;
}

ProcessArguments& declare(Command& command, const char* input, const char* help) {
  auto& arguments = command.keep<ProcessArguments>();
  command.required(input, arguments.inputs, "", help);
  arguments.rows.declare(command);
  arguments.run.declare(command);
  return arguments;
}

}  // namespace

void add_process(Command& program) {
  Command command = program.add("process", "Print the ions and CCS of files, with no daemon");
  ProcessArguments& arguments =
      declare(command, "FILE", "Agilent or Bruker .d, UIMF, mzML or HDF5 files");
  arguments.local.declare(command);
  command.does([&] {
    return print_files(arguments, [&] { return arguments.local.destination(arguments.run); });
  });
}

void add_replay(Command& program, const Globals& globals) {
  Command command =
      program.add("replay", "Send files to the daemon as a DAQ would, and print their results");
  ProcessArguments& arguments =
      declare(command, "FILE", "Agilent or Bruker .d, UIMF, mzML or HDF5 files");
  command
      .option("--speed", arguments.pace.speed, "X",
              "Send at X times real time (default: as fast as possible)")
      .flag("--until-goal", arguments.pace.until_goal,
            "Pass over the rest of a field, or of the run, once the goal is met");
  command.does([&] {
    return print_files(arguments, [&] {
      auto destination = daemon_destination(globals.connection());
      catch_interrupts();
      return destination;
    });
  });

  Command again =
      program.add("reprocess", "Analyse stored runs again, as a new revision of their results");
  ProcessArguments& stored = declare(again, "RUN", "Runs, by id or name");
  again.footer(
      "The options replace those that the run began with, for this revision only. Here "
      "--calibrant-run names a stored run.");
  again.does([&] { return reprocess(stored, globals); });
}

}  // namespace driftd::ctl
