#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

namespace driftd::page {

struct HttpRequest {
  std::string method;
  std::string target;
  std::string host;
  std::string origin;
  std::string content_type;
  std::string body;
};

struct HttpResponse {
  unsigned status = 200;
  std::string content_type;
  std::string body;
};

/// Serves HTTP on a thread of its own, at a low priority. A client that stalls is dropped.
class HttpServer {
 public:
  /// May be called from any thread, once. The response is then made on the server's own.
  using Respond = std::function<void(std::function<HttpResponse()>)>;
  using Handler = std::function<void(const HttpRequest&, Respond)>;

  /// Listens at once; port 0 takes a free one. Throws a bad_setting Error.
  HttpServer(const std::string& address, std::uint16_t port);
  ~HttpServer();
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;

  [[nodiscard]] std::uint16_t port() const;
  void start(Handler handler);
  /// The handler is not called after this.
  void stop();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace driftd::page
