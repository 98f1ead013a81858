#pragma once

// The requests that read a run's frames. Each may take long, and throws an Error.

#include <functional>

#include "driftd/v1/control.pb.h"
#include "storage/store/store.hpp"

namespace driftd::views {

/// Called between frames. It throws to give up.
using CarryOn = std::function<void()>;

/// Sets its times to take the frames that start from `start_s` on and before `end_s`, though those
/// be rounded. The frame at `start_s` is always among them.
void confine(v1::Region& region, double start_s, double end_s);

v1::Extract extract(const Store& store, const v1::ExtractRequest& request, const CarryOn& carry_on);
v1::Preview view(const Store& store, const v1::ViewRequest& request, std::size_t most_frames = 8);

}  // namespace driftd::views
