#include "daemon/page/metrics.hpp"

#include <algorithm>
#include <iomanip>
#include <map>
#include <sstream>

#include "acquisition/drift/alert.hpp"

namespace driftd::page {

std::string metrics_of(const v1::Status& status) {
  std::ostringstream out;
  out << std::setprecision(15);
  const auto declare = [&](const std::string& name, const char* type, const std::string& help) {
    out << "# HELP driftd_" << name << ' ' << help << "\n# TYPE driftd_" << name << ' ' << type
        << '\n';
  };
  const auto gauge = [&](const std::string& name, const char* help, auto value) {
    declare(name, "gauge", help);
    out << "driftd_" << name << ' ' << value << '\n';
  };
  gauge("start_time_seconds", "When the daemon started.", status.started_unix_s());
  gauge("open_runs", "Runs that are being acquired or analysed.", status.open_runs_size());
  gauge("last_run", "The id of the latest run.", status.last_run_id());
  gauge("lag_records", "Messages on disk that the analysis has yet to read.", status.lag_records());
  gauge("lag_seconds", "How long the oldest of them has waited.", status.lag_s());
  gauge("raw_bytes", "The size of the journal.", status.raw_bytes());
  gauge("disk_free_bytes", "Free space on the store's disk.", status.disk_free_bytes());
  gauge("commit_seconds", "How long the latest write to the journal took.",
        status.commit_ms() / 1000);
  gauge("sync_seconds", "How much of that was spent in syncing.", status.sync_ms() / 1000);
  declare("active_alerts", "gauge", "Active alerts of each kind.");
  for (const auto& [kind, name] : alert_kind_names) {
    out << "driftd_active_alerts{kind=\"" << name << "\"} "
        << std::ranges::count(status.active_alerts(), name, &v1::Alert::kind) << '\n';
  }
  gauge("failing_outlets", "Outlets whose latest attempt failed.",
        std::ranges::count_if(status.outlets(),
                              [](const v1::Outlet& one) { return !one.error().empty(); }));
  declare("messages_set_aside_total", "counter", "Messages that a webhook has refused for good.");
  // An outlet's name needs no escaping.
  for (const v1::Outlet& outlet : status.outlets()) {
    out << "driftd_messages_set_aside_total{outlet=\"" << outlet.name() << "\"} "
        << outlet.set_aside() << '\n';
  }
  for (const auto& [name, count] : std::map(status.counters().begin(), status.counters().end())) {
    declare(name + "_total", "counter", "The counter " + name + " of driftctl status.");
    out << "driftd_" << name << "_total " << count << '\n';
  }
  return out.str();
}

}  // namespace driftd::page
