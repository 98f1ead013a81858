#pragma once

#include <zmq.hpp>

#include "tests/support/harness/programs.hpp"

namespace driftd::test {

/// A plain ZeroMQ socket to the daemon, with none of the client library's good manners.
class RawPeer {
 public:
  RawPeer(const Daemon& daemon, Channel channel, zmq::socket_type type)
      : endpoints_(daemon.state()), socket_(context_, type) {
    socket_.set(zmq::sockopt::linger, 0);
    socket_.set(zmq::sockopt::rcvtimeo, static_cast<int>(patience.count()));
    socket_.connect(endpoints_.address(channel));
  }

  zmq::socket_t& socket() { return socket_; }
  void send(const std::string& bytes) { socket_.send(zmq::buffer(bytes)); }
  void send(const std::string& key, std::uint64_t sequence, v1::IngestMessage message) {
    message.set_run_key(key);
    message.set_sequence(sequence);
    send(message.SerializeAsString());
  }

  template <class Message = v1::IngestReply>
  Message receive() {
    zmq::message_t part;
    do {
      if (!socket_.recv(part)) throw std::runtime_error("no answer");
    } while (part.more());
    Message message;
    message.ParseFromString(part.to_string());
    return message;
  }

  v1::IngestReply exchange(const std::string& key, std::uint64_t sequence,
                           v1::IngestMessage message) {
    send(key, sequence, std::move(message));
    return receive();
  }

 private:
  Endpoints endpoints_;
  zmq::context_t context_;
  zmq::socket_t socket_;
};

}  // namespace driftd::test
