#include <algorithm>
#include <iostream>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "storage/io/dates.hpp"

namespace driftd::ctl {
namespace {

constexpr int warning_status = 3;
constexpr int critical_status = 4;

struct AlertsArguments {
  bool all = false;
  std::vector<std::string> acknowledge;
  bool new_baseline = false;
  FormatOption format;
};

std::string state_of(const v1::Alert& alert) {
  if (!alert.active()) return "cleared";
  return alert.acknowledged() ? "acknowledged" : "active";
}

void print(const v1::Reply& reply, const FormatOption& format) {
  if (format.format() == Format::table) {
    // Whole sentences do not fit in columns.
    if (reply.alerts().empty()) std::cout << "no alerts\n";
    for (const v1::Alert& alert : reply.alerts()) {
      std::cout << alert.id() << "  " << alert.kind() << "  "
                << plain_name(v1::Alert::Severity_Name(alert.severity())) << ", " << state_of(alert)
                << ", raised " << format_date(alert.raised_unix_s()) << " UTC  ("
                << printable(alert.subject()) << ")\n    " << printable(alert.evidence())
                << "\n    Likely cause: " << printable(alert.likely_cause())
                << "\n    What to do:   " << printable(alert.advice()) << '\n';
      if (!alert.link().empty())
        std::cout << "    See:          " << printable(alert.link()) << '\n';
    }
    return;
  }
  SheetWriter sheet = format.sheet({"id", "kind", "severity", "state", "raised_utc", "run_id",
                                    "subject", "evidence", "likely_cause", "advice", "part",
                                    "sample", "plate", "well", "cartridge", "polarity", "link"});
  for (const v1::Alert& alert : reply.alerts()) {
    sheet.add(
        {Value::count(alert.id()), Value::text(alert.kind()),
         Value::text(plain_name(v1::Alert::Severity_Name(alert.severity()))),
         Value::text(state_of(alert)), Value::text(format_date(alert.raised_unix_s())),
         alert.run_id() != 0 ? Value::count(alert.run_id()) : Value(), Value::text(alert.subject()),
         Value::text(alert.evidence()), Value::text(alert.likely_cause()),
         Value::text(alert.advice()), alert.part() != 0 ? Value::count(alert.part()) : Value(),
         Value::text(alert.sample().name()), Value::text(alert.sample().plate()),
         Value::text(alert.sample().well()), Value::text(alert.sample().cartridge()),
         Value::text(plain_name(v1::Polarity_Name(alert.polarity()))), Value::text(alert.link())});
  }
  sheet.finish();
}

int alerts(const Globals& globals, const AlertsArguments& arguments) {
  if (arguments.new_baseline && arguments.acknowledge.empty())
    fail(Fault::bad_setting, "--new-baseline needs --ack");
  client::Control control(globals.connection());
  v1::Request request;
  request.mutable_alerts()->set_cleared_too(arguments.all);
  request.mutable_alerts()->set_new_baseline(arguments.new_baseline);
  for (const std::string& given : arguments.acknowledge) {
    if (given == "all") {
      const v1::Status status = control.status();
      for (const v1::Alert& alert : status.active_alerts())
        request.mutable_alerts()->add_acknowledge(alert.id());
      continue;
    }
    const double id = parse_number(given).value_or(0);
    if (id < 1 || id > 1e15) fail(Fault::bad_setting, "--ack takes an alert's id, or all");
    request.mutable_alerts()->add_acknowledge(static_cast<std::uint64_t>(id));
  }
  const v1::Reply reply =
      control.ask(request, std::chrono::seconds(arguments.acknowledge.empty() ? 5 : 60));
  print(reply, arguments.format);
  int status = 0;
  for (const v1::Alert& alert : reply.alerts()) {
    if (!alert.active() || alert.acknowledged()) continue;
    status = std::max(status, alert.severity() == v1::Alert::SEVERITY_CRITICAL ? critical_status
                                                                               : warning_status);
  }
  return status;
}

}  // namespace

void add_alerts(Command& program, const Globals& globals) {
  Command command = program.add("alerts", "Show or acknowledge the active alerts");
  auto& arguments = command.keep<AlertsArguments>();
  command.flag("--all", arguments.all, "Also those that have cleared")
      .option("--ack", arguments.acknowledge, "ID|all", "Acknowledge an alert; may be repeated")
      .flag("--new-baseline", arguments.new_baseline,
            "Also clear it, and learn its standard's usual values anew")
      .footer(
          "The exit status is 0 if every active alert is acknowledged, 3 if a warning is not, 4 if "
          "a critical alert is not, and 1 if the daemon does not answer.");
  arguments.format.declare(command);
  command.does([&] { return alerts(globals, arguments); });
}

}  // namespace driftd::ctl
