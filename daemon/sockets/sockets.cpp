#include "daemon/sockets/sockets.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <utility>

#include "protocol/codec/errors.hpp"
#include "protocol/codec/parsing.hpp"

namespace driftd {
namespace {

// What a message costs beside its bytes, so that a flood of tiny ones is bounded too.
constexpr std::size_t overhead_bytes = 2048;

Envelope envelope_of(const AsyncSocket::Parts& parts) {
  Envelope envelope;
  for (std::size_t i = 0; i + 1 < parts.size() && i < 4; ++i) {
    envelope.emplace_back(parts[i].to_string_view().substr(0, 255));
  }
  return envelope;
}

void set_limits(AsyncSocket& socket, std::size_t largest, int incoming, int outgoing) {
  // ZeroMQ drops the connection of a peer that exceeds this. A message that is only somewhat too
  // large gets through, and so gets an answer.
  socket.socket().set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(largest + largest / 8));
  socket.socket().set(zmq::sockopt::rcvhwm, incoming);
  socket.socket().set(zmq::sockopt::sndhwm, outgoing);
  // Time for the last acknowledgements and events to leave.
  socket.socket().set(zmq::sockopt::linger, 300);
}

}  // namespace

Sockets::Sockets(boost::asio::io_context& loop, const Configuration& configuration,
                 Counters& counters)
    : loop_(loop),
      counters_(counters),
      gatekeeper_(loop, context_, configuration, counters),
      ingest_(loop, context_, zmq::socket_type::router),
      one_way_(loop, context_, zmq::socket_type::pull),
      publish_(loop, context_, zmq::socket_type::pub),
      control_(loop, context_, zmq::socket_type::router),
      replies_(loop, control_, counters) {
  configure(configuration);
  set_limits(ingest_, max_ingest_bytes, 4, 4096);
  set_limits(one_way_, max_ingest_bytes, 4, 1);
  set_limits(publish_, 4096, 64, 100);
  set_limits(control_, max_request_bytes, 4, 16);
  gatekeeper_.open(ingest_.socket(), Channel::ingest);
  gatekeeper_.open(one_way_.socket(), Channel::one_way);
  gatekeeper_.open(publish_.socket(), Channel::publish);
  gatekeeper_.open(control_.socket(), Channel::control);
}

void Sockets::configure(const Configuration& configuration) {
  queue_limit_ = static_cast<std::size_t>(configuration.ingest.queue_mb * 1e6);
  gatekeeper_.set_keys(configuration.tcp);
  throttle();
}

void Sockets::serve(Recorder& recorder, Control& control) {
  ingest_.receive(
      [this, &recorder](AsyncSocket::Parts parts) { take(recorder, std::move(parts), false); });
  one_way_.receive(
      [this, &recorder](AsyncSocket::Parts parts) { take(recorder, std::move(parts), true); });
  control_.receive([this, &control](AsyncSocket::Parts parts) { ask(control, std::move(parts)); });
}

void Sockets::stop_reading() {
  stopped_ = true;
  control_.pause(true);
  throttle();
}

void Sockets::throttle() {
  ingest_.pause(stopped_ || queued_bytes_ >= queue_limit_);
  one_way_.pause(stopped_ || queued_bytes_ >= queue_limit_);
}

void Sockets::take(Recorder& recorder, AsyncSocket::Parts parts, bool one_way) {
  if (!gatekeeper_.allows(parts.back(), Gatekeeper::Right::send)) {
    counters_.add(Count::keys_refused);
    return;
  }
  const auto message = std::make_shared<zmq::message_t>(std::move(parts.back()));
  const std::size_t cost = message->size() + overhead_bytes;
  queued_bytes_ += cost;
  throttle();
  const auto answer = [this, cost, one_way,
                       envelope = envelope_of(parts)](const v1::IngestReply& reply) {
    boost::asio::post(loop_, [this, cost, one_way, envelope, body = reply.SerializeAsString()] {
      queued_bytes_ -= cost;
      throttle();
      if (!one_way) ingest_.send(envelope, body);
    });
  };
  recorder.submit(message->to_string_view(), message, one_way, answer);
}

void Sockets::ask(Control& control, AsyncSocket::Parts parts) {
  if (!gatekeeper_.allows(parts.back(), Gatekeeper::Right::read)) {
    counters_.add(Count::keys_refused);
    return;
  }
  const auto respond = [this, envelope = envelope_of(parts)](const v1::Reply& reply) {
    boost::asio::post(
        loop_, [this, envelope, token = reply.token(), body = reply.SerializeAsString()]() mutable {
          replies_.send(envelope, token, std::move(body));
        });
  };
  try {
    control.handle(parse_request(parts.back().to_string_view()),
                   gatekeeper_.allows(parts.back(), Gatekeeper::Right::control), respond);
  } catch (const Error& error) {
    counters_.add(Count::requests_refused);
    v1::Reply reply;
    *reply.mutable_error() = to_wire(error);
    respond(reply);
  }
}

void Sockets::publish(const v1::Event& event) {
  const auto* field = v1::Event::descriptor()->FindFieldByNumber(event.body_case());
  if (field == nullptr) return;
  boost::asio::post(loop_, [this, field, body = event.SerializeAsString()] {
    publish_.send({field->name()}, body);
  });
}

}  // namespace driftd
