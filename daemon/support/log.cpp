#include "daemon/support/log.hpp"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdlib>

#include "acquisition/support/text.hpp"

namespace driftd::log {
namespace {

bool to_journal() {
  // systemd names the device and inode of its stream, which a redirection does not inherit.
  static const bool connected = [] {
    const char* stream = std::getenv("JOURNAL_STREAM");  // NOLINT(concurrency-mt-unsafe)
    struct stat own {};
    return stream != nullptr && ::fstat(STDERR_FILENO, &own) == 0 &&
           concat(own.st_dev, ":", own.st_ino) == stream;
  }();
  return connected;
}

}  // namespace

void start() {
  spdlog::set_default_logger(spdlog::stderr_logger_mt("driftd"));
  spdlog::set_pattern(to_journal() ? "%v" : "%Y-%m-%d %H:%M:%S.%e %l: %v");
}

void set_level(const std::string& name) {
  spdlog::set_level(spdlog::level::from_str(name));
}

void write(Level level, const std::string& text) {
  constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                              spdlog::level::err};
  constexpr std::array priorities{"<7>", "<6>", "<4>", "<3>"};
  const auto index = static_cast<std::size_t>(level);
  const std::string line = (to_journal() ? priorities.at(index) : "") + printable(text);
  spdlog::default_logger_raw()->log(levels.at(index), spdlog::string_view_t(line));
}

}  // namespace driftd::log
