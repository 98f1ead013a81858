#pragma once

// The two ways to send a body. Each blocks for at most the outlet's time limit, or until
// `stopping`, and throws an Error that holds no secret unless the receiver took the body.

#include <atomic>
#include <string>

#include "storage/formats/configuration/configuration.hpp"

namespace driftd::outlets {

void post_to_webhook(const OutletSettings& settings, const std::string& body,
                     const std::atomic<bool>& stopping);
void run_command(const OutletSettings& settings, const std::string& body,
                 const std::atomic<bool>& stopping);

}  // namespace driftd::outlets
