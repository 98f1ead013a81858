#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace driftd {

/// What the command line says. It holds over the configuration file.
struct Invocation {
  std::filesystem::path configuration;
  std::filesystem::path state;
  std::string http;
};

/// Runs the daemon until SIGTERM or SIGINT. Throws if it cannot start.
void run_service(const Invocation& invocation);

/// Throws what run_service() would for the configuration and the files that it names.
void check_configuration(const Invocation& invocation);

}  // namespace driftd
