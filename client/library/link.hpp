#pragma once

#include <optional>
#include <string>
#include <zmq.hpp>

#include "client/library/connection.hpp"

namespace driftd::client {

using Clock = std::chrono::steady_clock;

/// One socket to the daemon, which connects and reconnects by itself. It is not installed.
class Link {
 public:
  Link(Connection connection, Channel channel);

  zmq::socket_t& socket() { return socket_; }
  /// Queues the message, whether or not the daemon is there.
  void send(const std::string& bytes);
  /// The last part of the next message; nothing at the deadline or on a signal.
  std::optional<zmq::message_t> receive(Clock::time_point deadline);

  /// Drops what is queued, so that it cannot reach a daemon that comes later, and throws.
  [[noreturn]] void give_up(Milliseconds waited);

 private:
  void connect();

  Connection connection_;
  Channel channel_;
  zmq::context_t context_;
  zmq::socket_t socket_;
  bool connected_ = false;
};

}  // namespace driftd::client
