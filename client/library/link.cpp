#include "client/library/link.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <sstream>
#include <system_error>
#include <thread>
#include <utility>

namespace driftd::client {

Link::Link(Connection connection, Channel channel)
    : connection_(std::move(connection)),
      channel_(channel),
      socket_(context_,
              channel == Channel::publish ? zmq::socket_type::sub : zmq::socket_type::dealer) {
  prepare_socket(socket_);
  // What is sent is bounded by the credit window, or is one request at a time.
  socket_.set(zmq::sockopt::sndhwm, 0);
  socket_.set(zmq::sockopt::rcvhwm, channel == Channel::publish ? 100 : 0);
  // libzmq aborts if a full queue outlives its connection and meets the next one.
  if (channel == Channel::publish) socket_.set(zmq::sockopt::immediate, true);
  if (!connection_.server_key.empty()) {
    if (connection_.server_key.size() != 40 || connection_.keys.secret_key.size() != 40) {
      throw Failure(
          v1::Error::CODE_BAD_SETTING,
          "CURVE needs the daemon's public key of 40 characters, and a key of the client's own");
    }
    socket_.set(zmq::sockopt::curve_serverkey, connection_.server_key);
    socket_.set(zmq::sockopt::curve_publickey, connection_.keys.public_key);
    socket_.set(zmq::sockopt::curve_secretkey, connection_.keys.secret_key);
  }
  connect();
}

void Link::connect() {
  if (connected_) return;
  try {
    socket_.connect(connection_.endpoints.address(channel_));
    connected_ = true;
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch)
    // A state folder with a long path must exist first. The callers send again after a silence.
  } catch (const zmq::error_t& error) {
    throw Failure(v1::Error::CODE_BAD_SETTING,
                  "cannot connect to " + connection_.endpoints.describe() + ": " + error.what());
  }
}

void Link::disconnect() {
  if (std::exchange(connected_, false)) socket_.disconnect(connection_.endpoints.address(channel_));
}

void Link::renew() {
  silent_ = {};
  disconnect();
  connect();
}

void Link::renew_after(Clock::duration silence) {
  constexpr int most_doublings = 4;
  if (silent_ < silence * (1 << std::min(renewals_, most_doublings))) return;
  ++renewals_;
  renew();
}

void Link::send(const std::string& bytes) {
  connect();
  socket_.send(zmq::buffer(bytes), zmq::send_flags::dontwait);
}

std::optional<zmq::message_t> Link::receive(Clock::time_point deadline) {
  connect();
  const auto start = Clock::now();
  const auto wait = std::chrono::ceil<Milliseconds>(deadline - start);
  socket_.set(zmq::sockopt::rcvtimeo,
              static_cast<int>(std::clamp<std::int64_t>(wait.count(), 0, 1'000'000)));
  try {
    zmq::message_t part;
    do {
      if (socket_.recv(part)) continue;
      silent_ += Clock::now() - start;
      return std::nullopt;
    } while (part.more());
    silent_ = {};
    renewals_ = 0;
    return part;
  } catch (const zmq::error_t& error) {
    if (error.num() != EINTR) throw;
    return std::nullopt;
  }
}

void Link::give_up(Milliseconds waited) {
  disconnect();
  const auto file = connection_.endpoints.file(channel_);
  std::ostringstream message;
  message << "no answer from driftd at " << connection_.endpoints.describe() << " within "
          << std::chrono::duration<double>(waited).count() << " s; ";
  if (file.empty()) {
    message << "check that it runs, and that it allows this key";
  } else if (::access(file.c_str(), W_OK) != 0 && errno == EACCES) {
    message << "this user may not use its sockets, and needs to be in the daemon's group";
  } else if (file.parent_path() == ServiceFolders{}.sockets) {
    message << "start the service with 'sudo systemctl start driftd'";
  } else {
    message << "start it, or give the --state that it uses";
  }
  throw Failure(v1::Error::CODE_UNREACHABLE, message.str());
}

}  // namespace driftd::client
