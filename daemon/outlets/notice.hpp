#pragma once

#include <optional>
#include <string>

#include "driftd/v1/events.pb.h"
#include "storage/formats/configuration/configuration.hpp"

namespace driftd::outlets {

/// What a webhook or a command is told. docs/outlets.md shows each body.
struct Notice {
  /// "alert", "run", "test" or "all_is_well".
  std::string type;
  /// It holds no user's text.
  std::string title;
  std::string detail;
  v1::Event event;
};

/// Nothing for an event that the outlet does not want.
std::optional<Notice> notice_of(const v1::Event& event, const OutletSettings& settings);
Notice test_notice(double unix_s);
Notice all_is_well_notice(double unix_s);

std::string body_of(const Notice& notice, OutletBody body, std::uint64_t store_id);

}  // namespace driftd::outlets
