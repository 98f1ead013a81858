#include "daemon/sockets/relay.hpp"

#include <unistd.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <tuple>
#include <utility>
#include <vector>

#include "acquisition/support/error.hpp"

namespace driftd {
namespace {

using Local = boost::asio::local::stream_protocol;
using Failed = const boost::system::error_code&;

std::string path_in(const std::string& address) {
  return address.substr(std::string_view("ipc://").size());
}

// NOLINTBEGIN(misc-no-recursion): each call comes from the loop, not from the one before.
/// One peer. It lives until both directions have ended.
class Bridge : public std::enable_shared_from_this<Bridge> {
 public:
  explicit Bridge(Local::socket peer) : peer_(std::move(peer)), inner_(peer_.get_executor()) {}

  void start(const Local::endpoint& inner) {
    inner_.async_connect(inner, [self = shared_from_this()](Failed error) {
      if (error) return;
      self->carry(self->peer_, self->inner_, self->inward_);
      self->carry(self->inner_, self->peer_, self->outward_);
    });
  }

 private:
  void carry(Local::socket& from, Local::socket& to, std::vector<char>& room) {
    const auto written = [&, self = shared_from_this()](Failed error, std::size_t) {
      // What a peer that has gone had written must still go in, but nothing can once libzmq has.
      if (!error || &to == &peer_) carry(from, to, room);
    };
    from.async_read_some(boost::asio::buffer(room), [&, written](Failed error, std::size_t size) {
      if (!error) return boost::asio::async_write(to, boost::asio::buffer(room, size), written);
      boost::system::error_code ignored;
      std::ignore = to.shutdown(
          &to == &peer_ ? Local::socket::shutdown_both : Local::socket::shutdown_send, ignored);
    });
  }

  Local::socket peer_;
  Local::socket inner_;
  std::vector<char> inward_ = std::vector<char>(std::size_t{256} << 10U);
  std::vector<char> outward_ = std::vector<char>(512);
};

}  // namespace

struct Relay::Listener : std::enable_shared_from_this<Listener> {
  Local::acceptor acceptor;
  Local::endpoint inner;
  boost::asio::steady_timer pause;

  Listener(boost::asio::io_context& loop, const std::string& outer, const std::string& target)
      : acceptor(loop, Local::endpoint(outer)), inner(target), pause(loop) {}

  void accept() {
    acceptor.async_accept([weak = weak_from_this()](Failed error, Local::socket peer) {
      const auto self = weak.lock();
      if (!self) return;
      if (!error) std::make_shared<Bridge>(std::move(peer))->start(self->inner);
      // With no descriptor left, trying again at once would spin.
      self->pause.expires_after(std::chrono::milliseconds(error ? 100 : 0));
      self->pause.async_wait([weak](Failed) {
        if (const auto again = weak.lock()) again->accept();
      });
    });
  }
};
// NOLINTEND(misc-no-recursion)

Relay::Relay(boost::asio::io_context& loop, const std::string& outer, const std::string& inner) {
  ::unlink(path_in(outer).c_str());
  try {
    listener_ = std::make_shared<Listener>(loop, path_in(outer), path_in(inner));
  } catch (const boost::system::system_error& error) {
    fail(Fault::bad_setting, "cannot listen on ", outer, ": ", error.what());
  }
  listener_->accept();
}

Relay::~Relay() = default;

}  // namespace driftd
