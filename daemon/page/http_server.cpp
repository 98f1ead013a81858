#include "daemon/page/http_server.hpp"

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <optional>
#include <thread>
#include <tuple>

#include "acquisition/support/error.hpp"
#include "daemon/support/task_thread.hpp"

namespace driftd::page {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;

constexpr long most_connections = 128;
constexpr std::size_t longest_body = 16384;
constexpr std::chrono::seconds stall_limit(60);

// NOLINTBEGIN(misc-no-recursion): each call comes from the loop, not from the one before.
class Session : public std::enable_shared_from_this<Session> {
 public:
  Session(tcp::socket socket, std::shared_ptr<const HttpServer::Handler> handler)
      : socket_(std::move(socket)), timer_(socket_.get_executor()), handler_(std::move(handler)) {}

  void read() {
    parser_ = std::make_unique<http::request_parser<http::string_body>>();
    parser_->body_limit(longest_body);
    set_deadline();
    http::async_read(socket_, buffer_, *parser_,
                     [self = shared_from_this()](auto error, std::size_t) {
                       if (!error) self->handle();
                     });
  }

 private:
  void set_deadline() {
    timer_.expires_after(stall_limit);
    timer_.async_wait([weak = weak_from_this()](boost::system::error_code error) {
      if (const auto self = weak.lock(); self && !error) std::ignore = self->socket_.close(error);
    });
  }

  void handle() {
    const auto& request = parser_->get();
    const auto field = [&](http::field name) { return std::string(request[name]); };
    // The session must end on this thread, so the other one hands its share back.
    auto held = std::make_shared<std::shared_ptr<Session>>(shared_from_this());
    (*handler_)({std::string(request.method_string()), std::string(request.target()),
                 field(http::field::host), field(http::field::origin),
                 field(http::field::content_type), request.body()},
                [held, executor = socket_.get_executor()](std::function<HttpResponse()> make) {
                  asio::post(executor, [self = std::move(*held), make = std::move(make)] {
                    self->write(make());
                  });
                });
  }

  void write(HttpResponse answer) {
    response_ = {};
    response_.result(answer.status);
    response_.keep_alive(parser_->get().keep_alive());
    response_.set(http::field::content_type, answer.content_type);
    response_.set(http::field::cache_control, "no-store");
    response_.set("X-Content-Type-Options", "nosniff");
    response_.set(
        "Content-Security-Policy",
        "default-src 'self'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'");
    response_.body() = std::move(answer.body);
    response_.prepare_payload();
    if (parser_->get().method() == http::verb::head) response_.body().clear();
    set_deadline();
    http::async_write(socket_, response_, [self = shared_from_this()](auto error, std::size_t) {
      self->response_.body() = {};
      if (!error && self->response_.keep_alive()) self->read();
    });
  }

  tcp::socket socket_;
  asio::steady_timer timer_;
  std::shared_ptr<const HttpServer::Handler> handler_;
  boost::beast::flat_buffer buffer_;
  std::unique_ptr<http::request_parser<http::string_body>> parser_;
  http::response<http::string_body> response_;
};

}  // namespace

struct HttpServer::State {
  asio::io_context loop;
  tcp::acceptor acceptor{loop};
  asio::steady_timer pause{loop};
  /// Each session holds a share of it, which counts them.
  std::shared_ptr<const Handler> handler;
  std::thread thread;

  void accept() {
    acceptor.async_accept([this](boost::system::error_code error, tcp::socket socket) {
      if (!error && handler.use_count() <= most_connections) {
        std::make_shared<Session>(std::move(socket), handler)->read();
      }
      // Out of descriptors, accepting again at once would spin.
      pause.expires_after(std::chrono::milliseconds(error ? 100 : 0));
      pause.async_wait([this](boost::system::error_code) { accept(); });
    });
  }
};
// NOLINTEND(misc-no-recursion)

HttpServer::HttpServer(const std::string& address, std::uint16_t port)
    : state_(std::make_unique<State>()) {
  try {
    state_->acceptor = tcp::acceptor(state_->loop, {asio::ip::make_address(address), port});
  } catch (const boost::system::system_error& error) {
    fail(Fault::bad_setting, "the page cannot be served at ", address, ":", port, ": ",
         error.code().message(), "; give --http another address, or off");
  }
}

HttpServer::~HttpServer() {
  stop();
}

std::uint16_t HttpServer::port() const {
  return state_->acceptor.local_endpoint().port();
}

void HttpServer::start(Handler handler) {
  state_->handler = std::make_shared<const Handler>(std::move(handler));
  state_->accept();
  state_->thread = std::thread([this] {
    yield_to_acquisition();
    state_->loop.run();
  });
}

void HttpServer::stop() {
  state_->loop.stop();
  if (state_->thread.joinable()) state_->thread.join();
}

}  // namespace driftd::page
