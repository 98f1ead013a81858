#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/sockets/relay.hpp"
#include "daemon/support/counters.hpp"
#include "protocol/sockets/async_socket.hpp"
#include "protocol/sockets/endpoints.hpp"
#include "storage/formats/configuration/configuration.hpp"

namespace driftd {

/// Decides who reaches the sockets: by file permissions on the Unix ones, and by CURVE keys over
/// TCP. Only the loop's thread may use it.
class Gatekeeper {
 public:
  /// `counters` must outlive it.
  Gatekeeper(boost::asio::io_context& loop, zmq::context_t& context,
             const Configuration& configuration, Counters& counters);
  ~Gatekeeper();
  Gatekeeper(const Gatekeeper&) = delete;
  Gatekeeper& operator=(const Gatekeeper&) = delete;

  /// Binds the socket in the state folder, and over TCP if that is configured.
  void open(zmq::socket_t& socket, Channel channel);

  /// So that no client takes the daemon for running. The destructor does it too.
  void remove_files() const;

  /// Takes new lists of keys. They also hold for what connected senders and controllers send next.
  void set_keys(const TcpSettings& tcp);

  enum class Right { send, read, control };
  /// Whether the peer that sent `part` has the right.
  [[nodiscard]] bool allows(zmq::message_t& part, Right right) const;

 private:
  [[nodiscard]] bool lists(const std::string& key, Right right) const;
  void authenticate(AsyncSocket::Parts request);

  boost::asio::io_context& loop_;
  Counters& counters_;
  Endpoints local_;
  /// Where the one-way socket lies behind its relay.
  Endpoints inner_;
  std::optional<Relay> relay_;
  bool group_access_;
  TcpSettings tcp_;
  std::string secret_key_;
  AsyncSocket authenticator_;
};

}  // namespace driftd
