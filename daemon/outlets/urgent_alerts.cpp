#include "daemon/outlets/urgent_alerts.hpp"

#include <algorithm>

#include "driftd/v1/events.pb.h"

namespace driftd::outlets {

std::optional<std::uint64_t> UrgentAlerts::first_after(const Store& store, std::uint64_t position) {
  const auto take = [&](std::string_view key, std::string_view value) {
    const v1::Alert alert = intact(value) ? unsealed<v1::Event>(value).alert() : v1::Alert{};
    if (alert.active() && !alert.acknowledged() &&
        alert.severity() == v1::Alert::SEVERITY_CRITICAL) {
      events_[alert.id()] = lmdb::number_in(key);
    } else {
      events_.erase(alert.id());
    }
    read_until_ = lmdb::number_in(key);
    return true;
  };
  store.read().scan(store.tables().events, lmdb::key_of({std::max(read_until_, position) + 1}),
                    take);
  std::erase_if(events_, [&](const auto& one) { return one.second <= position; });
  return events_.empty() ? std::nullopt : std::optional(events_.begin()->second);
}

}  // namespace driftd::outlets
