#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "storage/store/store.hpp"

// Work on a whole store. Both only read it, and may run while a daemon is acquiring.
namespace driftd {

struct Verification {
  std::uint64_t records = 0;
  std::uint64_t values = 0;
  /// A sentence for each thing that is wrong.
  std::vector<std::string> damage;
};

/// Reads every record and every value of the index against its checksum.
Verification verify_store(const Store& store);

/// Makes `state`, which must not exist, a state folder with the store as it is at one moment.
/// It appears whole or not at all.
void back_up_store(const Store& store, const std::filesystem::path& state);

}  // namespace driftd
