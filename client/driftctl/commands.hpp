#pragma once

#include <optional>
#include <string>

#include "client/driftctl/command.hpp"
#include "client/library/connection.hpp"

namespace driftd::ctl {

/// The options that choose a daemon, which every command takes.
struct Globals {
  std::string state;
  std::string host;
  std::optional<std::uint32_t> port;
  std::string key_file;
  std::string server_key;

  [[nodiscard]] std::filesystem::path state_folder() const;
  /// The same, unless that is where the system's service keeps only its sockets.
  [[nodiscard]] std::filesystem::path store_state() const;
  [[nodiscard]] client::Connection connection() const;
};

// Each adds its commands to the program. `globals` is filled in before any of them acts.
void add_queries(Command& program, const Globals& globals);
void add_search(Command& program, const Globals& globals);
void add_outlets(Command& program, const Globals& globals);
void add_watch(Command& program, const Globals& globals);
void add_ready(Command& program, const Globals& globals);
void add_replay(Command& program, const Globals& globals);
void add_process(Command& program);
void add_demux(Command& program);
void add_simulate(Command& program, const Globals& globals);
void add_calibrations(Command& program, const Globals& globals);
void add_alerts(Command& program, const Globals& globals);
void add_summaries(Command& program, const Globals& globals);
void add_follow(Command& program, const Globals& globals);
void add_exports(Command& program, const Globals& globals);
void add_extract(Command& program, const Globals& globals);
void add_libraries(Command& program, const Globals& globals);
void add_align(Command& program, const Globals& globals);
void add_autoccs(Command& program);
void add_store_care(Command& program, const Globals& globals);
void add_maintenance(Command& program);

}  // namespace driftd::ctl
