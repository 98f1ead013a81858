#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>
#include <zmq.hpp>

namespace boost::asio {
class io_context;
}

namespace driftd {

/// Joins a ZeroMQ socket to an Asio loop. Only the loop's thread may use it, and it never blocks.
class AsyncSocket {
 public:
  using Parts = std::vector<zmq::message_t>;
  using Handler = std::function<void(Parts)>;

  AsyncSocket(boost::asio::io_context& loop, zmq::context_t& context, zmq::socket_type type);
  ~AsyncSocket();
  AsyncSocket(const AsyncSocket&) = delete;
  AsyncSocket& operator=(const AsyncSocket&) = delete;

  /// For setting options and binding.
  zmq::socket_t& socket();

  /// Calls `handler` with each message that arrives.
  void receive(Handler handler);

  /// While paused, messages stay in ZeroMQ's queue, and then in the sender's.
  void pause(bool paused);

  /// Returns false if the message was dropped because the socket could not take it.
  bool send(Parts parts);
  /// The same for a body behind some leading parts. It is copied only if it is taken.
  bool send(const std::vector<std::string>& leading, const std::string& body);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace driftd
