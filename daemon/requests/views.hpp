#pragma once

// The requests that read a run's frames. Each may take long, and throws an Error.

#include <functional>

#include "driftd/v1/control.pb.h"
#include "storage/store/store.hpp"

namespace driftd::views {

/// Called between frames. It throws to give up.
using CarryOn = std::function<void()>;

v1::Extract extract(const Store& store, const v1::ExtractRequest& request, const CarryOn& carry_on);
v1::Preview view(const Store& store, const v1::ViewRequest& request, std::size_t most_frames = 8);

}  // namespace driftd::views
