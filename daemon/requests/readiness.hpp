#pragma once

#include "daemon/analysis/analyst.hpp"
#include "driftd/v1/control.pb.h"

namespace driftd {

/// `disk_trouble` says why no frame can be stored, or is empty. Throws an Error for a bad request.
v1::Readiness readiness_for(const v1::ReadyRequest& request, const Store& store,
                            const Analyst& analyst, const std::string& disk_trouble);

}  // namespace driftd
