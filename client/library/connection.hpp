#pragma once

#include <chrono>
#include <optional>
#include <stdexcept>
#include <string>

#include "driftd/v1/run.pb.h"
#include "protocol/sockets/endpoints.hpp"
#include "protocol/sockets/keys.hpp"

namespace driftd::client {

using Milliseconds = std::chrono::milliseconds;

/// Which daemon to talk to. By default, the one that `driftd` starts with no flags.
struct Connection {
  Endpoints endpoints{default_client_state()};
  /// For CURVE over TCP: the daemon's public key, and the client's own keys.
  std::string server_key;
  KeyPair keys;
};

/// A refusal by the daemon, or its silence, which is CODE_UNREACHABLE.
class Failure : public std::runtime_error {
 public:
  Failure(v1::Error::Code code, const std::string& message)
      : std::runtime_error(message), code_(code) {}
  explicit Failure(const v1::Error& error) : Failure(error.code(), error.message()) {}
  [[nodiscard]] v1::Error::Code code() const { return code_; }

 private:
  v1::Error::Code code_;
};

}  // namespace driftd::client
