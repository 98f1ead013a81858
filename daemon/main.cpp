#include <sysexits.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <iostream>

#include "acquisition/support/memory.hpp"
#include "daemon/service.hpp"
#include "daemon/support/log.hpp"

namespace {

int run(int argc, char** argv) {
  CLI::App app("Takes ion mobility frames over ZeroMQ, and publishes collision cross sections.",
               "driftd");
  app.set_version_flag("--version", "driftd " DRIFTD_VERSION);
  std::string configuration;
  std::string state;
  std::string http;
  bool check = false;
  app.add_option("--config", configuration, "A TOML file of settings; all have defaults")
      ->type_name("FILE");
  app.add_option("--state", state, "The folder for the store and the sockets, created if missing")
      ->type_name("DIR");
  app.add_option("--http", http, "Where to serve the live page, such as 127.0.0.1:8570, or off")
      ->type_name("ADDRESS");
  app.add_flag("--check", check, "Only check the configuration, and the files that it names")
      ->needs("--config");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (check) {
    driftd::check_configuration({configuration, state, http});
    std::cout << "the configuration is valid\n";
  } else {
    driftd::run_service({configuration, state, http});
  }
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  driftd::keep_freed_memory();
  try {
    driftd::log::start();
    return run(argc, argv);
  } catch (const driftd::Error& error) {
    driftd::log::error(error.what());
    // The unit does not restart on this status, since damage does not heal.
    return error.fault() == driftd::Fault::damaged ? EX_DATAERR : 1;
  } catch (const std::exception& error) {
    driftd::log::error(error.what());
    return 1;
  }
}
