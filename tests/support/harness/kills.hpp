#pragma once

#include <cstdint>
#include <string>

namespace driftd::test {

/// Sends simulated runs while the daemon is killed `kills` times at seeded moments. Returns how
/// its results and events differ from those of an undisturbed daemon: empty if they do not.
std::string differences_after_kills(std::uint64_t seed, int kills);

}  // namespace driftd::test
