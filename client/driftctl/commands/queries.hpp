#pragma once

#include <string>
#include <vector>

#include "client/library/control.hpp"

namespace driftd::ctl {

/// The latest `limit` runs, oldest first; of one campaign unless that is empty.
std::vector<v1::Run> latest_runs(client::Control& control, std::size_t limit,
                                 const std::string& campaign);

}  // namespace driftd::ctl
