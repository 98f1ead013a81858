#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "acquisition/run/settings.hpp"

namespace driftd {

struct TcpSettings {
  /// Empty for no TCP.
  std::string address;
  std::uint32_t port = 5570;
  bool insecure = false;
  std::filesystem::path secret_key_file;
  /// Public keys, in Z85.
  std::vector<std::string> send_keys;
  std::vector<std::string> read_keys;
  std::vector<std::string> control_keys;
};

enum class WhenFull { delete_oldest, refuse };

struct StoreSettings {
  double raw_budget_gb = 100;
  double raw_keep_days = 90;
  /// Frames are refused before they would use this, which results may still need.
  double reserve_mb = 200;
  double warn_free_mb = 2000;
  double index_gb = 16;
  WhenFull when_full = WhenFull::delete_oldest;
};

struct IngestSettings {
  double queue_mb = 32;
  std::uint32_t max_open_runs = 16;
  double silent_after_s = 150;
  /// 0 for an instrument that may stand idle.
  double queue_stopped_after_s = 0;
  double abandon_after_s = 1800;
};

struct PublishSettings {
  double provisional_interval_s = 0.04;
  double heartbeat_s = 1;
};

enum class OutletBody { json, slack, teams, mail };

/// It has exactly one of a webhook, a command and a folder.
struct OutletSettings {
  std::string name;
  /// These two are secrets.
  std::string webhook;
  std::string authorization;
  std::filesystem::path ca_file;
  std::vector<std::string> command;
  std::filesystem::path folder;
  OutletBody body = OutletBody::json;
  bool alerts = true;
  bool runs = false;
  bool report = false;
  /// Whether a new outlet also gets what was stored before it.
  bool earlier = false;
  double timeout_s = 10;
  double longest_pause_s = 300;
  /// How often it says that all is well, or 0.
  double all_is_well_s = 0;
};

/// The configuration file. docs/configuration.md explains each key.
struct Configuration {
  /// Empty for the default.
  std::filesystem::path state;
  bool group_access = false;
  std::string log_level = "info";
  /// Empty for the default, which gives way if its port is taken.
  std::string http;
  std::uint32_t threads = 0;
  std::vector<std::filesystem::path> libraries;
  TcpSettings tcp;
  StoreSettings store;
  IngestSettings ingest;
  PublishSettings publish;
  AnalysisSettings analysis;
  std::vector<OutletSettings> outlets;
};

/// Paths in the file are taken from its own folder. Throws an Error with the file, line and key.
Configuration read_configuration(const std::filesystem::path& path);

/// Whether only this machine can reach a numeric address.
bool is_loopback(const std::string& address);

}  // namespace driftd
