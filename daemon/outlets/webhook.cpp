#include <curl/curl.h>

#include <memory>

#include "acquisition/support/error.hpp"
#include "daemon/outlets/senders.hpp"

namespace driftd::outlets {
namespace {

std::size_t ignore_answer(char* /*bytes*/, std::size_t size, std::size_t count, void* /*unused*/) {
  return size * count;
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
  set(CURLOPT_WRITEFUNCTION, ignore_answer);
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_TIMEOUT_MS, static_cast<long>(1000 * settings.timeout_s));

  // Its longer messages would name the address.
  if (const CURLcode code = perform(transfer.get(), stopping); code != CURLE_OK)
    fail(Fault::unreachable, "the webhook failed: ", curl_easy_strerror(code));
  long status = 0;
  curl_easy_getinfo(transfer.get(), CURLINFO_RESPONSE_CODE, &status);
  if (status / 100 != 2) fail(Fault::unreachable, "the webhook answered with HTTP status ", status);
}

}  // namespace driftd::outlets
