#pragma once

#include <string>

#include "acquisition/support/error.hpp"

// The daemon's log. Each call makes exactly one line, whatever the names in it hold.
namespace driftd::log {

enum class Level { debug, info, warning, error };

/// Writes to standard error; under systemd, with priorities in place of times.
void start();
/// "debug", "info", "warning" or "error".
void set_level(const std::string& name);
void write(Level level, const std::string& text);

template <class... Parts>
void info(const Parts&... parts) {
  write(Level::info, concat(parts...));
}

template <class... Parts>
void warning(const Parts&... parts) {
  write(Level::warning, concat(parts...));
}

template <class... Parts>
void error(const Parts&... parts) {
  write(Level::error, concat(parts...));
}

}  // namespace driftd::log
