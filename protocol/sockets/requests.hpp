#pragma once

#include "driftd/v1/control.pb.h"

namespace driftd {

/// Such a request needs the right to control, and must not be repeated blindly.
inline bool changes_anything(const v1::Request& request) {
  const v1::CalibrationsRequest& calibrations = request.calibrations();
  return request.has_reprocess() || request.targets().has_targets() || calibrations.id() != 0 ||
         calibrations.has_import() || !request.alerts().acknowledge().empty();
}

}  // namespace driftd
