#include "client/library/subscriber.hpp"

#include <algorithm>
#include <utility>

#include "client/library/link.hpp"

namespace driftd::client {

Subscriber::Subscriber(const Connection& connection, std::optional<std::uint64_t> after)
    : link_(std::make_unique<Link>(connection, Channel::publish)), control_(connection) {
  link_->socket().set(zmq::sockopt::subscribe, "");
  position_ = after.value_or(0);
  if (after) return;
  const v1::Status status = control_.status();
  position_ = status.last_event();
  take_status(status);
}

Subscriber::Subscriber(const Connection& connection, std::uint64_t after, std::uint64_t store_id)
    : Subscriber(connection, after) {
  store_id_ = store_id;
}

Subscriber::~Subscriber() = default;

void Subscriber::narrow_to(const std::vector<std::string>& topics) {
  for (const std::string& topic : std::exchange(topics_, topics))
    link_->socket().set(zmq::sockopt::unsubscribe, topic);
  topics_.emplace_back("heartbeat");
  for (const std::string& topic : topics_) link_->socket().set(zmq::sockopt::subscribe, topic);
  link_->socket().set(zmq::sockopt::unsubscribe, "");
  fetched_.clear();
  behind_ = false;
}

bool Subscriber::take_status(const v1::Status& status) {
  heartbeat_s_ = status.heartbeat_s();
  const std::uint64_t before = std::exchange(store_id_, status.store_id());
  if (before == 0 || before == store_id_) return false;
  position_ = 0;
  link_->renew();  // What is queued may be of the store before.
  return true;
}

void Subscriber::fetch() {
  constexpr Milliseconds patience(2000);
  v1::Request request;
  request.mutable_events()->set_after(position_);
  try {
    v1::Reply reply = control_.ask(request, patience);
    // Only a status can say whose events they are.
    request.mutable_status();
    if (take_status(control_.ask(request, patience).status())) return;
    for (v1::Event& event : *reply.mutable_events()) fetched_.push_back(std::move(event));
    behind_ = reply.more();
  } catch (const Failure&) {
    // The next heartbeat shows that the daemon is back, and what is missing.
    behind_ = false;
  }
}

std::optional<v1::Event> Subscriber::consider(v1::Event event) {
  if (!topics_.empty()) {
    if (event.has_heartbeat()) heartbeat_s_ = event.heartbeat().heartbeat_s();
    return event;
  }
  if (event.has_heartbeat()) {
    // It may have waited in the queue since the store before, so only a fresh status counts.
    const v1::Status& status = event.heartbeat();
    behind_ = status.last_event() > position_ || status.store_id() != store_id_;
    heartbeat_s_ = status.heartbeat_s();
  }
  if (event.number() == 0) return event;
  behind_ = event.number() > position_ + 1;
  if (event.number() != position_ + 1) return std::nullopt;
  ++position_;
  return event;
}

std::optional<v1::Event> Subscriber::next(Milliseconds timeout) {
  const auto deadline = Clock::now() + timeout;
  while (true) {
    while (fetched_.empty() && behind_) fetch();
    if (!fetched_.empty()) {
      v1::Event event = std::move(fetched_.front());
      fetched_.pop_front();
      position_ = event.number();
      return event;
    }
    const auto silence = std::chrono::ceil<Milliseconds>(
        std::chrono::duration<double>(2 + 3 * std::clamp(heartbeat_s_, 0.0, 60.0)));
    const auto until = std::min(deadline, Clock::now() + silence);
    const auto message = link_->receive(until);
    if (!message) {
      link_->renew_after(silence);
      const bool signalled = Clock::now() + Milliseconds(2) < until;
      if (signalled || until == deadline) return std::nullopt;
      continue;
    }
    v1::Event event;
    if (!event.ParseFromArray(message->data(), static_cast<int>(message->size()))) continue;
    if (auto wanted = consider(std::move(event))) return wanted;
  }
}

}  // namespace driftd::client
