#include "acquisition/run/results.hpp"

#include <algorithm>

namespace driftd {

void Results::warn(const std::string& warning) {
  if (!warning.empty() && std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
}

Flags Results::flags_of(const Row& row) const {
  Flags all = flags;
  all.add(row.ion.flags);
  all.add(row.ccs.flags);
  return all;
}

std::vector<Results> join_chromatograms(std::vector<Results> parts) {
  std::vector<Results> joined;
  for (Results& part : parts) {
    if (!part.chromatographic || joined.empty() || joined.back().run_id != part.run_id ||
        joined.back().part >= part.part) {
      joined.push_back(std::move(part));
      continue;
    }
    Results& whole = joined.back();
    whole.part = part.part;
    whole.frames += part.frames;
    whole.flags.add(part.flags);
    for (const std::string& warning : part.warnings) whole.warn(warning);
    std::ranges::move(part.steps, std::back_inserter(whole.steps));
    std::ranges::move(part.trace, std::back_inserter(whole.trace));
    std::ranges::move(part.rows, std::back_inserter(whole.rows));
  }
  for (Results& whole : joined) {
    std::ranges::stable_sort(whole.rows, {}, [](const Row& row) { return row.ion.mz; });
  }
  return joined;
}

}  // namespace driftd
