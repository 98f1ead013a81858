#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "storage/store/store.hpp"

namespace driftd::outlets {

/// Finds, among the events that wait for an outlet, those that raised a critical alert which has
/// been neither acknowledged nor cleared since. It reads each event once.
class UrgentAlerts {
 public:
  /// The first such event after `position`.
  std::optional<std::uint64_t> first_after(const Store& store, std::uint64_t position);

 private:
  std::uint64_t read_until_ = 0;
  /// By the alert's id, which rises with the event's number.
  std::map<std::uint64_t, std::uint64_t> events_;
};

}  // namespace driftd::outlets
