#include "storage/io/base64.hpp"

#include <algorithm>
#include <boost/beast/core/detail/base64.hpp>

#include "acquisition/support/error.hpp"

namespace driftd {

namespace base64 = boost::beast::detail::base64;

std::string to_base64(std::span<const std::byte> bytes) {
  std::string text(base64::encoded_size(bytes.size()), '\0');
  text.resize(base64::encode(text.data(), bytes.data(), bytes.size()));
  return text;
}

std::string from_base64(std::string_view text) {
  std::string packed(text);
  std::erase_if(packed,
                [](char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t' || c == '='; });
  std::string bytes(base64::decoded_size(packed.size()) + 3, '\0');
  const auto [written, read] = base64::decode(bytes.data(), packed.data(), packed.size());
  if (read != packed.size()) fail(Fault::bad_file, "an array is not valid base 64");
  bytes.resize(written);
  return bytes;
}

}  // namespace driftd
