#pragma once

// The page, with its scripts and styles built in.

#include <functional>
#include <string>

#include "daemon/campaigns/campaigns.hpp"
#include "driftd/v1/control.pb.h"
#include "storage/store/store.hpp"

namespace driftd::page {

std::string json_of(const google::protobuf::Message& message);

/// The page that asks the daemon for its data. Its scripts are at /page.js.
const std::string& live_page();
const std::string& scripts();

/// The same page with one run's data inside it. `carry_on` is called between frames.
std::string report(const Store& store, Campaigns& campaigns, const std::string& run,
                   const std::function<void()>& carry_on);

}  // namespace driftd::page
