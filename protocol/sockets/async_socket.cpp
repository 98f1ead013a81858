#include "protocol/sockets/async_socket.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <iterator>
#include <utility>
#include <zmq_addon.hpp>

#include "protocol/sockets/endpoints.hpp"

namespace driftd {

// ZeroMQ's descriptor signals only that something changed, and any use of the socket can swallow
// that signal. So the socket is asked after every use, and the descriptor is waited on only once
// the socket has said that it is empty.
struct AsyncSocket::State : std::enable_shared_from_this<State> {
  zmq::socket_t socket;
  boost::asio::posix::stream_descriptor descriptor;
  Handler handler;
  bool paused = false;
  bool waiting = false;
  bool posted = false;

  State(boost::asio::io_context& loop, zmq::context_t& context, zmq::socket_type type)
      : socket(context, type), descriptor(loop, socket.get(zmq::sockopt::fd)) {}
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  // The descriptor is ZeroMQ's to close.
  ~State() { descriptor.release(); }

  // NOLINTBEGIN(misc-no-recursion): each call comes from the loop, not from the one before.
  void look_soon() {
    if (std::exchange(posted, true)) return;
    boost::asio::post(descriptor.get_executor(), [weak = weak_from_this()] {
      if (const auto self = weak.lock()) {
        self->posted = false;
        self->look();
      }
    });
  }

  // One message at a time, so that a busy socket cannot starve the others.
  void look() {
    const bool readable = (socket.get(zmq::sockopt::events) & ZMQ_POLLIN) != 0;
    if (readable && handler && !paused) {
      Parts parts;
      if (zmq::recv_multipart(socket, std::back_inserter(parts), zmq::recv_flags::dontwait)) {
        handler(std::move(parts));
      }
      look_soon();
    } else if (!std::exchange(waiting, true)) {
      descriptor.async_wait(boost::asio::posix::descriptor_base::wait_read,
                            [weak = weak_from_this()](const boost::system::error_code& error) {
                              const auto self = weak.lock();
                              if (!self || error) return;
                              self->waiting = false;
                              self->look();
                            });
    }
  }
  // NOLINTEND(misc-no-recursion)
};

AsyncSocket::AsyncSocket(boost::asio::io_context& loop, zmq::context_t& context,
                         zmq::socket_type type)
    : state_(std::make_shared<State>(loop, context, type)) {
  prepare_socket(state_->socket);
  state_->look_soon();
}

AsyncSocket::~AsyncSocket() = default;

zmq::socket_t& AsyncSocket::socket() {
  return state_->socket;
}

void AsyncSocket::receive(Handler handler) {
  state_->handler = std::move(handler);
  state_->look_soon();
}

void AsyncSocket::pause(bool paused) {
  if (std::exchange(state_->paused, paused) != paused) state_->look_soon();
}

bool AsyncSocket::send(Parts parts) {
  const bool sent =
      zmq::send_multipart(state_->socket, parts, zmq::send_flags::dontwait).has_value();
  state_->look_soon();
  return sent;
}

bool AsyncSocket::send(const std::vector<std::string>& leading, const std::string& body) {
  state_->look_soon();
  constexpr auto more = zmq::send_flags::dontwait | zmq::send_flags::sndmore;
  for (const std::string& part : leading) {
    if (!state_->socket.send(zmq::buffer(part), more)) return false;
  }
  return state_->socket.send(zmq::buffer(body), zmq::send_flags::dontwait).has_value();
}

}  // namespace driftd
