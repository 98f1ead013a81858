#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace driftd {

/// The kind of a failure. The daemon keeps one counter for each kind that refuses data.
enum class Fault {
  malformed_message,
  invalid_frame,
  bins_out_of_range,
  not_finite,
  invalid_sequence,
  invalid_run,
  outside_run,
  out_of_order,
  over_limit,
  bad_file,
  bad_setting,
  not_found,
  storage,
  unreachable,
  disk_full,
  forbidden,
  damaged,
};

/// Every failure that driftd reports. The message names the cause and is fit to show to a user.
class Error : public std::runtime_error {
 public:
  Error(Fault fault, const std::string& message) : std::runtime_error(message), fault_(fault) {}
  [[nodiscard]] Fault fault() const { return fault_; }

 private:
  Fault fault_;
};

template <class... Parts>
std::string concat(const Parts&... parts) {
  std::ostringstream text;
  // A stream would swallow a failed allocation, and give a text that is cut short.
  text.exceptions(std::ios::badbit);
  (text << ... << parts);
  return text.str();
}

template <class... Parts>
[[noreturn]] void fail(Fault fault, const Parts&... parts) {
  throw Error(fault, concat(parts...));
}

}  // namespace driftd
