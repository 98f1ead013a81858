#pragma once

#include <memory>
#include <string>

namespace boost::asio {
class io_context;
}

namespace driftd {

/// Listens on one Unix socket, and joins each peer to another.
///
/// When a peer closes a Unix socket while libzmq is holding it back, libzmq takes that for an error
/// and discards what the peer had written. Through this, libzmq sees what it would over TCP: all
/// the bytes, and then their end. Only the loop's thread may use it.
class Relay {
 public:
  /// Both are ipc:// addresses. Throws a bad_setting Error.
  Relay(boost::asio::io_context& loop, const std::string& outer, const std::string& inner);
  ~Relay();
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;

 private:
  struct Listener;
  std::shared_ptr<Listener> listener_;
};

}  // namespace driftd
