#pragma once

#include "acquisition/run/library.hpp"
#include "driftd/v1/run.pb.h"

namespace driftd {

v1::Library to_wire(const Library& library);
/// The values are not checked.
Library from_wire(const v1::Library& wire);

}  // namespace driftd
