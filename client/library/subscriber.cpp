#include "client/library/subscriber.hpp"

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
  store_id_ = status.store_id();
}

Subscriber::~Subscriber() = default;

void Subscriber::fetch() {
  v1::Request request;
  request.mutable_events()->set_after(position_);
  try {
    v1::Reply reply = control_.ask(std::move(request), Milliseconds(2000));
    for (v1::Event& event : *reply.mutable_events()) fetched_.push_back(std::move(event));
    behind_ = reply.more();
  } catch (const Failure&) {
    // The next heartbeat shows that the daemon is back, and what is missing.
    behind_ = false;
  }
}

std::optional<v1::Event> Subscriber::consider(v1::Event event) {
  if (event.has_heartbeat()) {
    const v1::Status& status = event.heartbeat();
    if (const auto before = std::exchange(store_id_, status.store_id());
        before != 0 && before != store_id_) {
      position_ = 0;
    }
    behind_ = status.last_event() > position_;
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
    if (fetched_.empty() && behind_) fetch();
    if (!fetched_.empty()) {
      v1::Event event = std::move(fetched_.front());
      fetched_.pop_front();
      position_ = event.number();
      return event;
    }
    const auto message = link_->receive(deadline);
    if (!message) return std::nullopt;
    v1::Event event;
    if (!event.ParseFromArray(message->data(), static_cast<int>(message->size()))) continue;
    if (auto wanted = consider(std::move(event))) return wanted;
  }
}

}  // namespace driftd::client
