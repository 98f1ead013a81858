

#include "acquisition/support/memory.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/terminal.hpp"

namespace driftd::ctl {

std::filesystem::path Globals::state_folder() const {
  return state.empty() ? default_client_state() : std::filesystem::path(state);
}

std::filesystem::path Globals::store_state() const {
  return ServiceFolders{}.state_for(state_folder());
}

client::Connection Globals::connection() const {
  if (port.value_or(0) > 65532) fail(Fault::bad_setting, "--port must be at most 65532");
  client::Connection connection;
  connection.endpoints =
      host.empty() ? Endpoints(ServiceFolders{}.sockets_for(state_folder()))
                   : Endpoints(host, static_cast<std::uint16_t>(port.value_or(default_port)));
  connection.server_key = server_key;
  if (!key_file.empty()) connection.keys = read_key_pair(key_file);
  return connection;
}

namespace {

int run(int argc, char** argv) {
  Command program("driftctl",
                  "Talks to driftd, and turns ion mobility files into collision cross sections.");
  Globals globals;
  program.option("--state", globals.state, "DIR", "The daemon's state folder")
      .option("--host", globals.host, "HOST", "Reach the daemon over TCP instead")
      .option("--port", globals.port, "PORT", "The first of its four TCP ports (5570)")
      .option("--key", globals.key_file, "FILE", "This client's secret key, for CURVE")
      .option("--server-key", globals.server_key, "KEY", "The daemon's public key, for CURVE");
  add_process(program);
  add_replay(program, globals);
  add_follow(program, globals);
  add_simulate(program, globals);
  add_queries(program, globals);
  add_search(program, globals);
  add_watch(program, globals);
  add_ready(program, globals);
  add_alerts(program, globals);
  add_outlets(program, globals);
  add_calibrations(program, globals);
  add_summaries(program, globals);
  add_libraries(program, globals);
  add_align(program, globals);
  add_exports(program, globals);
  add_extract(program, globals);
  add_demux(program);
  add_autoccs(program);
  add_store_care(program, globals);
  add_maintenance(program);
  return program.run(argc, argv);
}

}  // namespace
}  // namespace driftd::ctl

int main(int argc, char** argv) {
  driftd::keep_freed_memory();
  driftd::ctl::leave_no_drafts();
  try {
    return driftd::ctl::run(argc, argv);
  } catch (const std::exception& error) {
    driftd::ctl::tell("error", error.what());
    return 1;
  }
}
