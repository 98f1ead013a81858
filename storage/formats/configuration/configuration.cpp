#include "storage/formats/configuration/configuration.hpp"

#include <arpa/inet.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "storage/io/dates.hpp"
#include "storage/io/text_file.hpp"

namespace driftd {
namespace {

namespace fs = std::filesystem;

constexpr Names<WhenFull, 2> when_full_names{
    {{WhenFull::delete_oldest, "delete_oldest"}, {WhenFull::refuse, "refuse"}}};

constexpr Names<OutletBody, 4> outlet_body_names{{{OutletBody::json, "json"},
                                                  {OutletBody::slack, "slack"},
                                                  {OutletBody::teams, "teams"},
                                                  {OutletBody::mail, "mail"}}};

using Setter = std::function<void(const toml::node&)>;

std::string text_of(const toml::node& node) {
  if (!node.is_string()) fail(Fault::bad_setting, "it must be a text in quotes");
  return node.value_or(std::string());
}

double number_of(const toml::node& node, double lowest, double highest) {
  const double value = node.is_number() ? node.value_or(NAN * 1.0) : NAN;
  if (!(value >= lowest && value <= highest)) {
    fail(Fault::bad_setting, "it must be a number from ", lowest, " to ", highest,
         ", without quotes");
  }
  return value;
}

template <class Target>
Setter number(Target& target, double lowest, double highest) {
  return [&target, lowest, highest](const toml::node& node) {
    const double value = number_of(node, lowest, highest);
    if constexpr (std::is_integral_v<Target>) {
      if (value != std::round(value)) fail(Fault::bad_setting, "it must be a whole number");
    }
    target = static_cast<Target>(value);
  };
}

Setter truth(bool& target) {
  return [&target](const toml::node& node) {
    if (!node.is_boolean()) fail(Fault::bad_setting, "it must be true or false, without quotes");
    target = node.value_or(false);
  };
}

template <class Target, class Read>
Setter text(Target& target, Read read) {
  return [&target, read](const toml::node& node) { target = read(text_of(node)); };
}

template <class Item, class Read>
Setter list(std::vector<Item>& target, Read read) {
  return [&target, read](const toml::node& node) {
    const toml::array* items = node.as_array();
    if (items == nullptr) fail(Fault::bad_setting, R"(it must be a list, as in ["one", "two"])");
    for (const toml::node& item : *items) target.push_back(read(text_of(item)));
  };
}

template <class Enum, std::size_t N>
Setter choice(Enum& target, const Names<Enum, N>& names) {
  return text(target,
              [&names](const std::string& name) { return value_named(names, name, "value"); });
}

std::string public_key(const std::string& key) {
  if (key.size() != 40)
    fail(Fault::bad_setting, "a public key has 40 characters; see 'driftctl keygen'");
  return key;
}

std::string numeric_address(const std::string& address) {
  in6_addr parsed{};
  if (inet_pton(AF_INET, address.c_str(), &parsed) != 1 &&
      inet_pton(AF_INET6, address.c_str(), &parsed) != 1) {
    fail(Fault::bad_setting, "it must be a numeric address, such as 127.0.0.1");
  }
  return address;
}

std::string log_level(const std::string& level) {
  constexpr Names<int, 4> levels{{{0, "debug"}, {1, "info"}, {2, "warning"}, {3, "error"}}};
  return name_of(levels, value_named(levels, level, "level"));
}

std::map<std::string, Setter> setters_of(Configuration& c, const fs::path& folder) {
  const auto path = [folder](const std::string& given) { return folder / given; };
  AnalysisSettings& a = c.analysis;
  return {
      {"state", text(c.state, path)},
      {"group_access", truth(c.group_access)},
      {"log_level", text(c.log_level, log_level)},
      {"http", text(c.http, std::identity{})},
      {"tcp.address", text(c.tcp.address, numeric_address)},
      {"tcp.port", number(c.tcp.port, 1, 65532)},
      {"tcp.insecure", truth(c.tcp.insecure)},
      {"tcp.secret_key_file", text(c.tcp.secret_key_file, path)},
      {"tcp.send_keys", list(c.tcp.send_keys, public_key)},
      {"tcp.read_keys", list(c.tcp.read_keys, public_key)},
      {"tcp.control_keys", list(c.tcp.control_keys, public_key)},
      {"store.raw_budget_gb", number(c.store.raw_budget_gb, 0, 1e7)},
      {"store.raw_keep_days", number(c.store.raw_keep_days, 0, 1e5)},
      {"store.reserve_mb", number(c.store.reserve_mb, 0, 1e10)},
      {"store.warn_free_mb", number(c.store.warn_free_mb, 0, 1e10)},
      {"store.index_gb", number(c.store.index_gb, 0.001, 4000)},
      {"store.when_full", choice(c.store.when_full, when_full_names)},
      {"ingest.queue_mb", number(c.ingest.queue_mb, 1, 4000)},
      {"ingest.max_open_runs", number(c.ingest.max_open_runs, 1, 1000)},
      {"ingest.queue_stopped_after_s", number(c.ingest.queue_stopped_after_s, 0, 1e7)},
      {"ingest.silent_after_s", number(c.ingest.silent_after_s, 0.01, 1e7)},
      {"ingest.abandon_after_s", number(c.ingest.abandon_after_s, 0.01, 1e7)},
      {"publish.provisional_interval_s", number(c.publish.provisional_interval_s, 0, 1e7)},
      {"publish.heartbeat_s", number(c.publish.heartbeat_s, 0.01, 60)},
      {"analysis.threads", number(c.threads, 0, 256)},
      {"analysis.libraries", list(c.libraries, path)},
      {"analysis.gas", text(a.gas, [](const std::string& gas) { return gas_named(gas).name; })},
      {"analysis.time_zone", text(a.time_zone, checked_zone)},
      {"analysis.tube_length_cm", number(a.tube_length_cm, 0.1, 1e5)},
      {"analysis.ceiling", number(a.ceiling, 0, 4e9)},
      {"analysis.min_snr", number(a.ions.min_snr, 1, 1e4)},
      {"analysis.memory_mb", number(a.ions.memory_mb, 1, 1e6)},
      {"analysis.max_charge", number(a.ions.max_charge, 1, 100)},
      {"analysis.mz_tolerance_ppm", number(a.mz_tolerance_ppm, 0.1, 1000)},
      {"analysis.ccs_tolerance_percent", number(a.ccs_tolerance_percent, 0.001, 100)},
      {"analysis.min_isotope_score", number(a.min_isotope_score, 0, 1)},
      {"analysis.settle_s", number(a.settle_s, 0, 1e4)},
      {"analysis.max_reading_gap_s", number(a.max_reading_gap_s, 0, 1e7)},
      {"analysis.paths_kept", number(a.paths_kept, 300, 1e5)},
      {"analysis.lc_window_s", number(a.lc_window_s, 0.05, 60)},
      {"demux.method", choice(a.demux.method, demux_method_names)},
      {"demux.min_evidence", number(a.demux.min_evidence, 1, 1000)},
      {"demux.evidence_frames", number(a.demux.evidence_frames, 1, 64)},
      {"demux.min_coverage", number(a.demux.min_coverage, 0, 1)},
      {"analysis.reading_wait_s", number(a.reading_wait_s, 0, 3600)},
      {"calibration.bracketing", choice(a.registry.bracketing, bracketing_names)},
      {"calibration.max_age_h", number(a.registry.max_age_h, 0, 1e6)},
      {"calibration.max_field_difference", number(a.registry.max_field_difference, 0, 0.1)},
      {"calibration.max_change_percent", number(a.registry.max_change_percent, 0.01, 100)},
      {"alerts.ccs_shift_percent", number(a.alerts.ccs_shift_percent, 0.01, 100)},
      {"alerts.mass_shift_ppm", number(a.alerts.mass_shift_ppm, 0.1, 1000)},
      {"alerts.baseline_runs", number(a.alerts.baseline_runs, 3, 200)},
      {"alerts.signal_share", number(a.alerts.signal_share, 0, 1)},
      {"alerts.calibration_change_percent", number(a.alerts.calibration_change_percent, 0.01, 100)},
      {"alerts.stale_after_h", number(a.alerts.stale_after_h, 0.01, 1e6)},
      {"alerts.pressure_percent", number(a.alerts.pressure_percent, 0.01, 100)},
      {"alerts.temperature_c", number(a.alerts.temperature_c, 0.01, 500)},
      {"alerts.field_percent", number(a.alerts.field_percent, 0.01, 100)},
  };
}

void apply(const std::map<std::string, Setter>& setters, const std::string& key,
           const toml::node& node, const fs::path& path) {
  try {
    if (const auto setter = setters.find(key); setter != setters.end()) return setter->second(node);
    const std::string section = key.substr(0, key.find('.') + 1);
    std::string known;
    for (const auto& entry : setters) {
      if (entry.first.starts_with(section) &&
          entry.first.find('.', section.size()) == std::string::npos) {
        known += concat(known.empty() ? "; the keys here are " : ", ",
                        entry.first.substr(section.size()));
      }
    }
    fail(Fault::bad_setting, "there is no such setting", known);
  } catch (const Error& error) {
    fail(Fault::bad_setting, path.string(), ", line ", node.source().begin.line, ", key ", key,
         ": ", error.what());
  }
}

std::string web_address(const std::string& address) {
  if (!(address.starts_with("https://") || address.starts_with("http://")) ||
      printable(address) != address || address.find(' ') != std::string::npos)
    fail(Fault::bad_setting, "it must be one address that starts with https:// or http://");
  return address;
}

std::string secret_in(const fs::path& path) {
  std::string secret(trimmed(read_text(path, [](const std::string&) {})));
  if (secret.empty() || printable(secret) != secret)
    fail(Fault::bad_setting, path.string(), " must hold one line");
  return secret;
}

std::string outlet_name(const std::string& name) {
  if (name.empty() || name.size() > 60 || !std::ranges::all_of(name, [](unsigned char c) {
        return std::isalnum(c) != 0 || c == '_' || c == '-';
      }))
    fail(Fault::bad_setting, "it must be up to 60 letters, digits, - and _");
  return name;
}

std::map<std::string, Setter> setters_of(OutletSettings& o, const fs::path& folder) {
  const auto path = [folder](const std::string& given) {
    if (given.empty()) fail(Fault::bad_setting, "it must not be empty");
    return folder / given;
  };
  const auto readable = [path](const std::string& given) {
    read_text(path(given), [](const std::string&) {});
    return path(given);
  };
  const auto secret = [folder](const std::string& given) { return secret_in(folder / given); };
  return {
      {"outlet.name", text(o.name, outlet_name)},
      {"outlet.webhook", text(o.webhook, web_address)},
      {"outlet.webhook_file",
       text(o.webhook, [secret](const std::string& given) { return web_address(secret(given)); })},
      {"outlet.authorization_file", text(o.authorization, secret)},
      {"outlet.ca_file", text(o.ca_file, readable)},
      {"outlet.command", list(o.command, std::identity{})},
      {"outlet.folder", text(o.folder, path)},
      {"outlet.body", choice(o.body, outlet_body_names)},
      {"outlet.alerts", truth(o.alerts)},
      {"outlet.runs", truth(o.runs)},
      {"outlet.report", truth(o.report)},
      {"outlet.earlier", truth(o.earlier)},
      {"outlet.timeout_s", number(o.timeout_s, 0.01, 600)},
      {"outlet.longest_pause_s", number(o.longest_pause_s, 0.01, 86400)},
      {"outlet.all_is_well_s", number(o.all_is_well_s, 0.01, 7 * 86400)},
  };
}

std::vector<OutletSettings> read_outlets(const toml::node& node, const fs::path& path) {
  const auto refuse = [&](const toml::node& where, const char* problem) {
    fail(Fault::bad_setting, path.string(), ", line ", where.source().begin.line,
         ", outlet: ", problem);
  };
  if (!node.is_array_of_tables())
    refuse(node, "each one starts with [[outlet]], in two pairs of brackets");
  std::vector<OutletSettings> outlets;
  for (const toml::node& entry : *node.as_array()) {
    const toml::table& table = *entry.as_table();
    OutletSettings outlet;
    const auto setters = setters_of(outlet, fs::absolute(path).parent_path());
    for (const auto& [key, value] : table)
      apply(setters, concat("outlet.", key.str()), value, path);
    const std::array kinds{"webhook", "webhook_file", "command", "folder"};
    if (std::ranges::count_if(kinds, [&](const char* key) { return table.contains(key); }) != 1)
      refuse(entry, "it needs exactly one of webhook, webhook_file, command and folder");
    if (outlet.name.empty() || std::ranges::count(outlets, outlet.name, &OutletSettings::name) > 0)
      refuse(entry, "it needs a name that no other outlet has");
    if (table.contains("command") &&
        (outlet.command.empty() || !outlet.command[0].starts_with('/')))
      refuse(entry, "the command starts with a program's whole path; no shell reads it");
    if (outlet.folder.empty() ? outlet.report
                              : table.contains("alerts") || table.contains("runs") ||
                                    table.contains("body") || outlet.all_is_well_s > 0)
      refuse(entry,
             "report is for a folder; alerts, runs, body and all_is_well_s are for a webhook or a "
             "command");
    // A watchdog takes any message for a sign of life.
    if (outlet.all_is_well_s > 0 && !table.contains("alerts")) outlet.alerts = false;
    outlets.push_back(std::move(outlet));
  }
  return outlets;
}

void check_tcp(const TcpSettings& tcp, const toml::table& file, const fs::path& path) {
  if (tcp.address.empty()) return;
  const bool keyed = !tcp.secret_key_file.empty();
  const bool listed = !(tcp.send_keys.empty() && tcp.read_keys.empty() && tcp.control_keys.empty());
  const char* problem = nullptr;
  if (keyed != listed) {
    problem =
        "CURVE needs both secret_key_file and at least one of send_keys, read_keys and "
        "control_keys";
  } else if (!keyed && !tcp.insecure && !is_loopback(tcp.address)) {
    problem =
        "beyond loopback it needs secret_key_file and lists of allowed keys (see 'driftctl "
        "keygen'), or insecure = true";
  }
  if (problem == nullptr) return;
  fail(Fault::bad_setting, path.string(), ", line ",
       file["tcp"]["address"].node()->source().begin.line, ", key tcp.address: ", problem);
}

}  // namespace

bool is_loopback(const std::string& address) {
  in_addr parsed{};
  return address == "::1" ||
         (inet_pton(AF_INET, address.c_str(), &parsed) == 1 && address.starts_with("127."));
}

Configuration read_configuration(const fs::path& path) {
  toml::table file;
  try {
    file = toml::parse(read_text(path, [](const std::string&) {}));
  } catch (const toml::parse_error& error) {
    fail(Fault::bad_setting, path.string(), ", line ", error.source().begin.line, ", column ",
         error.source().begin.column, ": ", error.description());
  }
  Configuration configuration;
  const auto setters = setters_of(configuration, fs::absolute(path).parent_path());
  for (const auto& [name, node] : file) {
    if (name.str() == "outlet") {
      configuration.outlets = read_outlets(node, path);
      continue;
    }
    const toml::table* section = node.as_table();
    if (section == nullptr) {
      apply(setters, std::string(name.str()), node, path);
      continue;
    }
    for (const auto& [key, value] : *section)
      apply(setters, concat(name.str(), ".", key.str()), value, path);
  }
  check_tcp(configuration.tcp, file, path);
  return configuration;
}

}  // namespace driftd
