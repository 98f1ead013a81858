#pragma once

#include <cstdint>
#include <filesystem>

#include "storage/store/care/verification.hpp"

namespace driftd {

/// The oldest runs, up to the first that is unfinished or is not before both limits.
struct OldRuns {
  std::uint64_t before_id = UINT64_MAX;
  double before_unix_s = 1e18;
};

struct Archiving {
  std::uint64_t runs = 0;
  /// Of the last that was moved.
  std::uint64_t last_id = 0;
};

/// Moves runs, with their results, events and frames, into `target`, a new state folder that also
/// gets all calibrations and alerts. Nothing is removed before that copy has been verified, and a
/// kill leaves every run in one of the two at least. A daemon may be acquiring meanwhile. Throws a
/// not_found Error if no run is that old.
Archiving archive_runs(const std::filesystem::path& state, const std::filesystem::path& target,
                       const OldRuns& old, const CarryOn& carry_on);

}  // namespace driftd
