#pragma once

#include "daemon/page/http_server.hpp"
#include "daemon/requests/control.hpp"

namespace driftd::page {

/// Throws the bad_setting Error that a Site would for its form.
void check_address(const std::string& address);

/// The live page, /metrics and /healthz. They only read, except to acknowledge an alert.
class Site {
 public:
  /// `address` is HOST:PORT on loopback, "off", or empty for the usual port or else a free one.
  /// Throws a bad_setting Error.
  explicit Site(const std::string& address);

  /// Empty if it is off.
  [[nodiscard]] std::string url() const;
  /// `healthy` may be called from any thread. The arguments must outlive stop().
  void serve(Control& control, std::function<bool()> healthy);
  void stop();

 private:
  std::string host_ = "127.0.0.1";
  std::unique_ptr<HttpServer> server_;
};

}  // namespace driftd::page
