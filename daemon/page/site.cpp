#include "daemon/page/site.hpp"

#include <google/protobuf/util/json_util.h>

#include "daemon/page/document.hpp"
#include "daemon/page/metrics.hpp"
#include "protocol/sockets/requests.hpp"

namespace driftd::page {
namespace {

constexpr std::uint16_t usual_port = 8570;
constexpr const char* plain_text = "text/plain; charset=utf-8";

/// HOST:PORT as its two parts, without the brackets of an IPv6 address.
std::pair<std::string, std::string> host_and_port(std::string text) {
  std::string port;
  if (const auto colon = text.rfind(':'); colon != std::string::npos && !text.ends_with(']')) {
    port = text.substr(colon + 1);
    text.resize(colon);
  }
  std::erase_if(text, [](char c) { return c == '[' || c == ']'; });
  return {lower_case(text) == "localhost" ? "127.0.0.1" : text, port};
}

// A foreign page can make a browser send requests here, and by rebinding its name read the answers.
// Either shows in these two fields. Any port will do, since a tunnel changes it.
bool from_here(const HttpRequest& request) {
  return is_loopback(host_and_port(request.host).first) &&
         (request.origin.empty() || request.origin == "http://" + request.host);
}

HttpResponse get(const std::string& path, Control& control, const std::function<bool()>& healthy) {
  if (path == "/" || path.starts_with("/run/"))
    return {200, "text/html; charset=utf-8", live_page()};
  if (path == "/page.js") return {200, "text/javascript; charset=utf-8", scripts()};
  if (path == "/metrics") return {200, "text/plain; version=0.0.4", metrics_of(control.status())};
  if (path != "/healthz") return {404, plain_text, "There is no such page.\n"};
  return healthy() ? HttpResponse{200, plain_text, "ok\n"}
                   : HttpResponse{503, plain_text, "stuck, or the disk is full\n"};
}

std::function<HttpResponse()> guarded(std::function<HttpResponse()> make) {
  return [make = std::move(make)]() -> HttpResponse {
    try {
      return make();
    } catch (const std::exception& error) {
      return {500, plain_text, error.what()};
    }
  };
}

void route(const HttpRequest& request, const HttpServer::Respond& respond, Control& control,
           const std::function<bool()>& healthy) {
  const auto refuse = [&](unsigned status, const char* why) {
    respond([=] { return HttpResponse{status, plain_text, why}; });
  };
  if (!from_here(request))
    return refuse(403, "The page answers only to this machine's own addresses.\n");
  const std::string path = request.target.substr(0, request.target.find('?'));
  if (request.method == "GET" || request.method == "HEAD") {
    return respond(guarded([path, &control, &healthy] { return get(path, control, healthy); }));
  }
  if (request.method != "POST" || path != "/ask") return refuse(405, "Only /ask takes a POST.\n");
  v1::Request asked;
  if (!request.content_type.starts_with("application/json") ||
      !google::protobuf::util::JsonStringToMessage(request.body, &asked).ok()) {
    return refuse(400, "The body must be a Request, as application/json.\n");
  }
  // Every user of this machine can reach the page, so it gives out no frames and changes little.
  if (asked.has_records() || asked.alerts().new_baseline() ||
      (changes_anything(asked) && !asked.has_alerts())) {
    return refuse(403, "That needs the control socket.\n");
  }
  control.handle(std::move(asked), true, [respond](v1::Reply reply) {
    respond(guarded([reply = std::move(reply)] {
      return HttpResponse{200, "application/json", json_of(reply)};
    }));
  });
}

std::pair<std::string, std::uint16_t> place_of(const std::string& address) {
  const auto [named, port_text] = host_and_port(parse_number(address) ? ":" + address : address);
  const std::string host = named.empty() ? "127.0.0.1" : named;
  const double port = port_text.empty() ? usual_port : parse_number(port_text).value_or(-1);
  if (!is_loopback(host) || port < 0 || port > UINT16_MAX) {
    fail(Fault::bad_setting, "http is '", address,
         "', and must be off or a loopback address such as "
         "127.0.0.1:8570; reach the page from elsewhere through an SSH tunnel");
  }
  return {host, static_cast<std::uint16_t>(port)};
}

}  // namespace

void check_address(const std::string& address) {
  if (address != "off" && !address.empty()) place_of(address);
}

Site::Site(const std::string& address) {
  if (address == "off") return;
  if (address.empty()) {
    try {
      server_ = std::make_unique<HttpServer>(host_, usual_port);
    } catch (const Error&) {
      server_ = std::make_unique<HttpServer>(host_, 0);
    }
    return;
  }
  const auto [host, port] = place_of(address);
  server_ = std::make_unique<HttpServer>(host_ = host, port);
}

std::string Site::url() const {
  return server_ ? concat("http://", host_ == "::1" ? "[::1]" : host_, ":", server_->port(), "/")
                 : "";
}

void Site::serve(Control& control, std::function<bool()> healthy) {
  if (!server_) return;
  server_->start([&control, healthy = std::move(healthy)](const HttpRequest& request,
                                                          HttpServer::Respond respond) {
    route(request, respond, control, healthy);
  });
}

void Site::stop() {
  if (server_) server_->stop();
}

}  // namespace driftd::page
