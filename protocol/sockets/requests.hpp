#pragma once

#include <algorithm>

#include "driftd/v1/control.pb.h"

namespace driftd {

/// What names a run, or one injection of it, in a request.
inline std::string address_of(std::uint64_t run_id, std::uint32_t part) {
  return std::to_string(run_id) + (part != 0 ? "/" + std::to_string(part) : "");
}
inline std::string address_of(const v1::Run& run) {
  return address_of(run.id(), run.part());
}

inline constexpr std::uint32_t most_items_in_reply = 1000;

/// The most items that one reply lists, for the `limit` of a request. 0 asks for as many as may be.
inline std::uint32_t reply_limit(std::uint32_t asked) {
  return asked == 0 ? most_items_in_reply : std::min(asked, most_items_in_reply);
}

/// Such a request needs the right to control, and must not be repeated blindly.
inline bool changes_anything(const v1::Request& request) {
  const v1::CalibrationsRequest& calibrations = request.calibrations();
  return request.has_reprocess() || request.has_test_outlets() || request.targets().has_targets() ||
         calibrations.id() != 0 || calibrations.has_import() || request.libraries().has_load() ||
         !request.libraries().remove().empty() || !request.alerts().acknowledge().empty();
}

/// Such a request may look through every stored run.
inline bool searches(const v1::Request& request) {
  return request.has_search() || request.has_find_runs();
}

/// Such a request reads frames or many runs, and is not worth repeating while it is being answered.
inline bool takes_long(const v1::Request& request) {
  return request.has_extract() || request.has_view() || request.has_report() ||
         request.has_wells() || request.has_campaign() || searches(request);
}

}  // namespace driftd
