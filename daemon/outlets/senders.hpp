#pragma once

// The two ways to send a body. Each blocks for at most the outlet's time limit, or until
// `stopping`, and throws an Error that holds no secret unless the receiver took the body.

#include <atomic>
#include <string>

#include "acquisition/support/error.hpp"
#include "storage/formats/configuration/configuration.hpp"

namespace driftd::outlets {

/// The answer of a webhook that did not take the body.
struct WebhookRefusal : Error {
  WebhookRefusal(const std::string& message, bool final, double wait_s)
      : Error(Fault::unreachable, message), for_good(final), retry_after_s(wait_s) {}

  /// It is the body that is at fault, and not the address or the receiver.
  bool for_good;
  double retry_after_s;
};

void post_to_webhook(const OutletSettings& settings, const std::string& body,
                     const std::atomic<bool>& stopping);
void run_command(const OutletSettings& settings, const std::string& body,
                 const std::atomic<bool>& stopping);

}  // namespace driftd::outlets
