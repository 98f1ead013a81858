#include "acquisition/run/quality.hpp"

#include <algorithm>
#include <array>

namespace driftd {
namespace {

/// They say how a row was measured, and nothing against it.
constexpr std::array harmless_flags{Flag::saturated,     Flag::calibrant,     Flag::field_corrected,
                                    Flag::field_skipped, Flag::length_scaled, Flag::background,
                                    Flag::name_assumed,  Flag::name_unknown,  Flag::filled};

}  // namespace

Flags doubts_among(Flags flags) {
  for (const Flag flag : harmless_flags) flags.set(flag, false);
  return flags;
}

Quality quality_of(const Row& row, Flags flags, bool run_has_ccs) {
  // A peak from another program's list has no confidence, and is taken at its word.
  if (row.ion.confidence.value_or(1) < 0.5 || !row.drifted() || flags.has(Flag::undecoded) ||
      (run_has_ccs && !row.ccs.a2))
    return Quality::poor;
  return flags.has_only(harmless_flags) ? Quality::good : Quality::check;
}

void grade_rows(Results& results) {
  if (results.release.empty()) return;
  const bool has_ccs =
      std::ranges::any_of(results.rows, [](const Row& row) { return row.ccs.a2.has_value(); });
  for (Row& row : results.rows) {
    if (row.found()) row.quality = quality_of(row, results.flags_of(row), has_ccs);
  }
}

}  // namespace driftd
