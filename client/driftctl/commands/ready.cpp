#include <iostream>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_options.hpp"
#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/records.hpp"

namespace driftd::ctl {
namespace {

struct ReadyArguments {
  RunOptions run;
  std::optional<double> within_h;
};

/// A DAQ or a file names its instrument and its gas, so a user need not.
RunInfo as_the_latest_run(client::Control& control) {
  RunInfo info;
  if (control.status().last_run_id() == 0) return info;
  info.instrument = control.run("").instrument();
  for (const v1::Results& results : control.results("", 0, true))
    info.gas = results.setting().gas();
  return info;
}

int ready(ReadyArguments& arguments, const Globals& globals) {
  arguments.run.load();
  arguments.run.refuse_joining();
  client::Control control(globals.connection());
  std::vector<std::uint64_t> calibrant_ids;
  for (const std::string& run : arguments.run.calibrant_runs())
    calibrant_ids.push_back(control.run(run).id());
  RunInfo info = as_the_latest_run(control);
  arguments.run.apply(info, calibrant_ids);
  const v1::Readiness answer =
      control.ready(to_wire(info).begin(), 3600 * arguments.within_h.value_or(0));
  std::cout << (answer.ready() ? "ready\n" : "not ready\n");
  for (const std::string& reason : answer.reasons()) std::cout << "- " << printable(reason) << '\n';
  return answer.ready() ? 0 : 3;
}

}  // namespace

void add_ready(Command& program, const Globals& globals) {
  Command command = program.add("ready", "Say whether a sample that began now would get a CCS");
  auto& arguments = command.keep<ReadyArguments>();
  command.option("--within-h", arguments.within_h, "H",
                 "Its calibration must still hold after so many hours");
  arguments.run.declare(command);
  command.footer(
      "Exits with 0 if it would, and with 3 and the reasons if not. The instrument and the gas are "
      "those of the latest run unless they are given. Here --calibrant-run names a stored run.");
  command.does([&] { return ready(arguments, globals); });
}

}  // namespace driftd::ctl
