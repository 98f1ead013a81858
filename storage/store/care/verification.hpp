#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace driftd {

/// Long work calls this often. It throws to give the work up.
using CarryOn = std::function<void()>;

struct Verification {
  std::uint64_t records = 0;
  std::uint64_t values = 0;
  /// A sentence for each thing that is wrong.
  std::vector<std::string> damage;
};

/// Reads every page of the index, and every value and record against its checksum. A daemon may be
/// acquiring meanwhile.
Verification verify_store(const std::filesystem::path& state, const CarryOn& carry_on);

/// Such as "a result of run 7".
std::string name_of_entry(const std::string& table, std::string_view key);

}  // namespace driftd
