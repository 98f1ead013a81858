#pragma once

#include <utility>

#include "tests/support/harness/programs.hpp"

namespace driftd::test {

/// Runs `driftctl autoccs` with the configuration in `folder`.
Finished autoccs(const fs::path& folder, const Scratch& out, const Words& more);

/// The flags for each of AutoCCS's own examples.
Words single_field_flags(const fs::path& folder, const std::string& task);
Words slim_flags(const fs::path& folder);
Words stepped_field_flags(const fs::path& folder);

/// Our CCS and AutoCCS's for every feature of an example. Throws if the tables differ in shape.
std::vector<std::pair<double, double>> calibrated_ccs_pairs(const fs::path& folder,
                                                            const Scratch& out);

}  // namespace driftd::test
