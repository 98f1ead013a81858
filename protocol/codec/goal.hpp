#pragma once

#include "acquisition/live/goal.hpp"
#include "driftd/v1/events.pb.h"

namespace driftd {

v1::Goal to_wire(const Goal& value);

}  // namespace driftd
