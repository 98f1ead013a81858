#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "storage/store/care/verification.hpp"

namespace driftd {

struct Rebuilding {
  std::uint64_t runs = 0;
  std::uint64_t records = 0;
  /// A sentence each: what was wrong, and what is gone for good.
  std::vector<std::string> damage;
  std::vector<std::string> losses;
  /// The runs that the daemon will analyse from their frames when it first starts.
  std::vector<std::uint64_t> owed;
};

/// Makes `target`, which must not exist, a sound state folder with all that can be read from the
/// index and the journal of `state`, or worked out from the rest. It changes nothing in `state`,
/// which no daemon may be using.
Rebuilding rebuild_store(const std::filesystem::path& state, const std::filesystem::path& target,
                         const CarryOn& carry_on);

/// Such as "3, 5 to 9". The numbers must rise.
std::string ranges_of(const std::vector<std::uint64_t>& numbers);

}  // namespace driftd
