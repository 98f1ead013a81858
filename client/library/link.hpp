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

  /// Makes a new connection. What is queued or on its way is lost.
  void renew();
  /// A connection can die without a word. This renews it if receive() has waited so long in all
  /// since the last message. The limit doubles each time, until a message comes.
  void renew_after(Clock::duration silence);

  /// Drops what is queued, so that it cannot reach a daemon that comes later, and throws.
  [[noreturn]] void give_up(Milliseconds waited);

 private:
  void connect();
  void disconnect();

  Connection connection_;
  Channel channel_;
  zmq::context_t context_;
  zmq::socket_t socket_;
  bool connected_ = false;
  Clock::duration silent_{};
  int renewals_ = 0;
};

}  // namespace driftd::client
