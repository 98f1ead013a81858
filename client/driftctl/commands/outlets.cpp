// The command that shows and tests the daemon's webhooks, commands and folders.
#include <algorithm>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "storage/io/dates.hpp"

namespace driftd::ctl {
namespace {

struct OutletsArguments {
  bool test = false;
  std::string name;
  FormatOption format;
};

int show_outlets(const Globals& globals, const OutletsArguments& arguments) {
  SheetWriter sheet = arguments.format.sheet(
      {"outlet", "state", "events_behind", "failing_since_utc", "error", "set_aside", "refusal"});
  client::Control control(globals.connection());
  v1::Status status = control.status();
  if (arguments.test) {
    v1::Request request;
    request.mutable_test_outlets()->set_name(valid_utf8(arguments.name));
    *status.mutable_outlets() = control.ask(request, std::chrono::minutes(21)).outlets();
  }
  bool any = false;
  bool sound = true;
  for (const v1::Outlet& outlet : status.outlets()) {
    if (!arguments.name.empty() && outlet.name() != arguments.name) continue;
    const double since = outlet.failing_since_unix_s();
    any = true;
    sound = sound && outlet.error().empty();
    sheet.add(
        {Value::text(outlet.name()), Value::text(outlet.error().empty() ? "ok" : "failing"),
         Value::count(status.last_event() - std::min(status.last_event(), outlet.last_event())),
         Value::text(since > 0 ? format_date(since) : ""), Value::text(outlet.error()),
         Value::count(outlet.set_aside()), Value::text(outlet.refusal())});
  }
  if (!any && !arguments.name.empty())
    fail(Fault::not_found, "the configuration has no outlet named '", arguments.name, "'");
  sheet.finish();
  return sound ? 0 : 1;
}

}  // namespace

void add_outlets(Command& program, const Globals& globals) {
  Command command =
      program.add("outlets", "Show where alerts and results are sent; fails if an outlet does");
  auto& arguments = command.keep<OutletsArguments>();
  command.option("NAME", arguments.name, "", "Only this one")
      .flag("--test", arguments.test, "Have the daemon send a test message, and show how it fared");
  arguments.format.declare(command);
  command.does([&] { return show_outlets(globals, arguments); });
}

}  // namespace driftd::ctl
