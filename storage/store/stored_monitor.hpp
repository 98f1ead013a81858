#pragma once

#include <string>
#include <utility>

#include "acquisition/drift/monitor.hpp"
#include "storage/store/store.hpp"

// What the monitor remembers, in the table `meta`. What is damaged is learnt again.

namespace driftd {

/// Each gives a key and its value. A panel has its own, since most runs change only one.
std::pair<std::string, std::string> monitor_entry(const MonitorState& state);
std::pair<std::string, std::string> panel_entry(const Panels& panels, std::size_t place);

MonitorState stored_monitor(const Store& store);
Panels stored_panels(const Store& store);

}  // namespace driftd
