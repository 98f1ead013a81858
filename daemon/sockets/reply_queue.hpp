#pragma once

#include <deque>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "daemon/support/counters.hpp"
#include "driftd/v1/control.pb.h"
#include "protocol/sockets/async_socket.hpp"

namespace driftd {

/// The parts that lead a reply back to its sender: an identity, and an empty part after a REQ.
using Envelope = std::vector<std::string>;

/// Keeps the replies that a peer has yet to make room for, which ZeroMQ would drop. Beyond 32 MB
/// for one peer, each becomes a short refusal, and beyond 62,500 they are dropped. Both are
/// counted. Only the loop's thread may use it.
class ReplyQueue {
 public:
  /// The arguments must outlive it. `socket` is a ROUTER.
  ReplyQueue(boost::asio::io_context& loop, AsyncSocket& socket, Counters& counters);
  ~ReplyQueue();
  ReplyQueue(const ReplyQueue&) = delete;
  ReplyQueue& operator=(const ReplyQueue&) = delete;

  /// `body` is a Reply with that token.
  void send(const Envelope& envelope, std::uint64_t token, std::string body);

 private:
  struct Peer {
    std::deque<std::pair<Envelope, std::string>> replies;
    std::size_t bytes = 0;
  };
  struct Timer;
  void flush();
  /// Returns whether nothing is left for it.
  bool flush(Peer& peer);

  AsyncSocket& socket_;
  Counters& counters_;
  std::map<std::string, Peer> peers_;
  std::unique_ptr<Timer> timer_;
};

}  // namespace driftd
