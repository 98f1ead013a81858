#include "acquisition/pipeline/results.hpp"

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

}  // namespace driftd
