#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "acquisition/frame/conditions.hpp"
#include "acquisition/run/run_info.hpp"

namespace driftd {

/// The start of an injection, or with no sample, the end of one. It must come before the frames
/// that it governs.
struct InjectionMark {
  double time_s = 0;
  std::optional<Sample> sample;

  bool operator==(const InjectionMark&) const = default;
};

struct MoreTargets {
  std::vector<Target> targets;

  bool operator==(const MoreTargets&) const = default;
};

/// Stands for records that were lost or refused.
struct Gap {
  std::uint64_t records = 0;
  std::string reason;

  bool operator==(const Gap&) const = default;
};

struct RunEnd {
  /// How many frames the sender sent, if it says.
  std::optional<std::uint64_t> frames;
  bool aborted = false;
  std::string reason;

  bool operator==(const RunEnd&) const = default;
};

/// A run is a RunInfo, any number of the others, and a RunEnd.
using Record = std::variant<RunInfo, Frame, Reading, InjectionMark, MoreTargets, Gap, RunEnd>;

/// Throws an Error that names what is wrong. `run` is the record's run, or the record itself.
void check_record(const Record& record, const RunInfo& run);

}  // namespace driftd
