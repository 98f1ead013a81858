#pragma once

#include <string>

#include "driftd/v1/events.pb.h"

namespace driftd::page {

/// In Prometheus's text format. It holds no user's text.
std::string metrics_of(const v1::Status& status);

}  // namespace driftd::page
