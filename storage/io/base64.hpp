#pragma once

#include <span>
#include <string>
#include <string_view>

namespace driftd {

std::string to_base64(std::span<const std::byte> bytes);
/// Passes over white space. Throws a bad_file Error for any other stray character.
std::string from_base64(std::string_view text);

}  // namespace driftd
