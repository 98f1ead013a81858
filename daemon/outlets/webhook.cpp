#include <curl/curl.h>

#include <algorithm>
#include <boost/algorithm/string.hpp>
#include <memory>

#include "acquisition/support/text.hpp"
#include "daemon/outlets/senders.hpp"

namespace driftd::outlets {
namespace {

constexpr std::size_t longest_reason = 200;
constexpr double longest_wait_s = 6 * 3600;

// Its room is reserved, since nothing may throw through libcurl.
std::size_t keep_start(char* bytes, std::size_t size, std::size_t count, void* kept) {
  auto& answer = *static_cast<std::string*>(kept);
  answer.append(bytes, std::min(size * count, answer.capacity() - answer.size()));
  return size * count;
}

/// Slack names its reason in a word or two. Other receivers may quote the secret address.
std::string reason_in(std::string answer, const OutletSettings& settings) {
  constexpr std::size_t shortest_secret = 4;
  boost::trim(answer);
  if (answer.empty() || answer.starts_with('<')) return "";
  std::vector<std::string> secrets;
  boost::split(secrets, concat(settings.webhook, " ", settings.authorization),
               boost::is_any_of(" :/?&=@"));
  for (const std::string& secret : secrets) {
    if (secret.size() >= shortest_secret) boost::replace_all(answer, secret, "…");
  }
  return ": " + printable(valid_utf8(answer.substr(0, longest_reason)));
}

CURLcode perform(CURL* transfer, const std::atomic<bool>& stopping) {
  constexpr int look_every_ms = 50;
  const std::unique_ptr<CURLM, CURLMcode (*)(CURLM*)> loop(curl_multi_init(), curl_multi_cleanup);
  if (!loop || curl_multi_add_handle(loop.get(), transfer) != CURLM_OK) return CURLE_OUT_OF_MEMORY;
  int count = 0;
  while (curl_multi_perform(loop.get(), &count) == CURLM_OK && count > 0 && !stopping)
    curl_multi_poll(loop.get(), nullptr, 0, look_every_ms, nullptr);
  const CURLMsg* done = curl_multi_info_read(loop.get(), &count);
  const CURLcode code = done != nullptr ? done->data.result : CURLE_ABORTED_BY_CALLBACK;
  curl_multi_remove_handle(loop.get(), transfer);
  return code;
}

}  // namespace

void post_to_webhook(const OutletSettings& settings, const std::string& body,
                     const std::atomic<bool>& stopping) {
  static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
  const std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers(
      curl_slist_append(nullptr, settings.body == OutletBody::mail
                                     ? "Content-Type: message/rfc822"
                                     : "Content-Type: application/json"),
      curl_slist_free_all);
  const std::unique_ptr<CURL, void (*)(CURL*)> transfer(curl_easy_init(), curl_easy_cleanup);
  if (started != CURLE_OK || !transfer || !headers)
    fail(Fault::unreachable, "libcurl cannot start");
  if (!settings.authorization.empty())
    curl_slist_append(headers.get(), ("Authorization: " + settings.authorization).c_str());
  const auto set = [&](CURLoption option, auto value) {
    if (const CURLcode code = curl_easy_setopt(transfer.get(), option, value); code != CURLE_OK)
      fail(Fault::unreachable, "the webhook cannot be set up: ", curl_easy_strerror(code));
  };
  // libcurl verifies the certificate and the host's name, and follows no redirection.
  set(CURLOPT_URL, settings.webhook.c_str());
  if (!settings.ca_file.empty()) set(CURLOPT_CAINFO, settings.ca_file.c_str());
  set(CURLOPT_HTTPHEADER, headers.get());
  set(CURLOPT_USERAGENT, "driftd/" DRIFTD_VERSION);
  set(CURLOPT_POSTFIELDS, body.c_str());
  std::string answer;
  answer.reserve(40 * longest_reason);
  set(CURLOPT_WRITEFUNCTION, keep_start);
  set(CURLOPT_WRITEDATA, &answer);
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_TIMEOUT_MS, static_cast<long>(1000 * settings.timeout_s));

  // Its longer messages would name the address.
  if (const CURLcode code = perform(transfer.get(), stopping); code != CURLE_OK)
    fail(Fault::unreachable, "the webhook failed: ", curl_easy_strerror(code));
  long status = 0;
  curl_easy_getinfo(transfer.get(), CURLINFO_RESPONSE_CODE, &status);
  if (status / 100 == 2) return;
  curl_off_t wait_s = 0;
  curl_easy_getinfo(transfer.get(), CURLINFO_RETRY_AFTER, &wait_s);
  const bool revoked = status == 401 || status == 403 || status == 404 || status == 410;
  throw WebhookRefusal(concat("the webhook answered with HTTP status ", status,
                              reason_in(std::move(answer), settings),
                              revoked ? "; its address or its key may have been revoked" : ""),
                       status == 400 || status == 413 || status == 422,
                       std::clamp(static_cast<double>(wait_s), 0.0, longest_wait_s));
}

}  // namespace driftd::outlets
