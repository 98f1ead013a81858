#include "daemon/sockets/reply_queue.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/steady_timer.hpp>
#include <utility>

#include "protocol/codec/errors.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_unread_bytes = 32'000'000;

std::size_t cost_of(const std::string& body) {
  return body.size() + 512;
}

}  // namespace

struct ReplyQueue::Timer {
  boost::asio::steady_timer timer;
  bool set = false;
};

ReplyQueue::ReplyQueue(boost::asio::io_context& loop, AsyncSocket& socket, Counters& counters)
    : socket_(socket), counters_(counters), timer_(new Timer{boost::asio::steady_timer(loop)}) {
  socket.socket().set(zmq::sockopt::router_mandatory, true);
}

ReplyQueue::~ReplyQueue() = default;

void ReplyQueue::send(const Envelope& envelope, std::uint64_t token, std::string body) {
  Peer& peer = peers_[envelope.front()];
  if (peer.bytes > most_unread_bytes) {
    v1::Reply refusal;
    refusal.set_token(token);
    *refusal.mutable_error() = to_wire(Error(
        Fault::over_limit, "the request was handled, but too many earlier replies are unread"));
    if (body.size() > refusal.ByteSizeLong()) {
      counters_.add(Count::replies_dropped);
      body = refusal.SerializeAsString();
    }
  }
  constexpr std::size_t most_replies = most_unread_bytes / 512;
  if (peer.replies.size() >= most_replies) {
    counters_.add(Count::replies_dropped);
    return;
  }
  peer.bytes += cost_of(body);
  peer.replies.emplace_back(envelope, std::move(body));
  flush();
}

bool ReplyQueue::flush(Peer& peer) {
  try {
    for (; !peer.replies.empty(); peer.replies.pop_front()) {
      const auto& [envelope, body] = peer.replies.front();
      if (!socket_.send(envelope, body)) return false;
      peer.bytes -= cost_of(body);
    }
  } catch (const zmq::error_t& error) {
    if (error.num() != EHOSTUNREACH) throw;
  }
  return true;
}

// NOLINTNEXTLINE(misc-no-recursion): each call comes from the loop, not from the one before.
void ReplyQueue::flush() {
  for (auto peer = peers_.begin(); peer != peers_.end();)
    peer = flush(peer->second) ? peers_.erase(peer) : std::next(peer);
  if (peers_.empty() || std::exchange(timer_->set, true)) return;
  // A ROUTER cannot tell when one of its peers has room again.
  timer_->timer.expires_after(std::chrono::milliseconds(5));
  timer_->timer.async_wait([this](const boost::system::error_code& error) {
    if (error) return;
    timer_->set = false;
    flush();
  });
}

}  // namespace driftd
