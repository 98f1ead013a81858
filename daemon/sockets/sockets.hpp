#pragma once

#include <cstddef>
#include <string>

#include "daemon/requests/control.hpp"
#include "daemon/sockets/gatekeeper.hpp"
#include "daemon/sockets/reply_queue.hpp"

namespace driftd {

/// The daemon's four ZeroMQ sockets. Only the loop's thread may use it, unless a method says more.
class Sockets {
 public:
  /// Binds them. `loop` and `counters` must outlive it.
  Sockets(boost::asio::io_context& loop, const Configuration& configuration, Counters& counters);

  /// Starts to read. The arguments must stop calling back before this is destroyed.
  void serve(Recorder& recorder, Control& control);
  void configure(const Configuration& configuration);
  /// Reads no more, but still sends.
  void stop_reading();
  void remove_files() const { gatekeeper_.remove_files(); }

  /// Any thread may call this. It never waits for a subscriber.
  void publish(const v1::Event& event);

 private:
  void take(Recorder& recorder, AsyncSocket::Parts parts, bool one_way);
  void ask(Control& control, AsyncSocket::Parts parts);
  void throttle();

  boost::asio::io_context& loop_;
  Counters& counters_;
  zmq::context_t context_;
  Gatekeeper gatekeeper_;
  AsyncSocket ingest_;
  AsyncSocket one_way_;
  AsyncSocket publish_;
  AsyncSocket control_;
  ReplyQueue replies_;
  std::size_t queue_limit_ = 0;
  std::size_t queued_bytes_ = 0;
  bool stopped_ = false;
};

}  // namespace driftd
