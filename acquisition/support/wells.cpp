#include "acquisition/support/wells.hpp"

#include <algorithm>

#include "acquisition/support/text.hpp"

namespace driftd {

std::string well_name(std::uint32_t row, std::uint32_t column) {
  std::string name;
  for (; row > 0; row = (row - 1) / 26) name.insert(0, 1, static_cast<char>('A' + (row - 1) % 26));
  return name + std::to_string(column);
}

std::string canonical_well(std::string_view text) {
  const std::string lower = lower_case(trimmed(text));
  const std::size_t letters = lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz");
  const std::size_t digits = lower.find_first_not_of(" -_:", letters);
  if (letters == 0 || letters > 2 || digits == std::string::npos || lower.size() - digits > 3 ||
      lower.find_first_not_of("0123456789", digits) != std::string::npos)
    return std::string(text);
  std::uint32_t row = 0;
  for (const char letter : lower.substr(0, letters))
    row = 26 * row + static_cast<std::uint32_t>(letter - 'a' + 1);
  return well_name(row, static_cast<std::uint32_t>(std::stoul(lower.substr(digits))));
}

}  // namespace driftd
