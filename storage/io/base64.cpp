#include "storage/io/base64.hpp"

#include <algorithm>
#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/binary_from_base64.hpp>
#include <boost/archive/iterators/transform_width.hpp>

#include "acquisition/support/error.hpp"

namespace driftd {

namespace dataflow = boost::archive::iterators;

std::string to_base64(std::span<const std::byte> bytes) {
  using Letters = dataflow::base64_from_binary<dataflow::transform_width<const char*, 6, 8>>;
  const auto* first = reinterpret_cast<const char*>(bytes.data());
  std::string text((bytes.size() + 2) / 3 * 4, '=');
  std::copy(Letters(first), Letters(first + bytes.size()), text.begin());
  return text;
}

std::string from_base64(std::string_view text) {
  using Bytes = dataflow::transform_width<dataflow::binary_from_base64<const char*>, 8, 6>;
  std::string letters(text);
  std::erase_if(letters,
                [](char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t' || c == '='; });
  std::string bytes(letters.size() * 3 / 4, '\0');
  try {
    // A letter that completes no byte would otherwise go unread, and so unchecked.
    if (!letters.empty()) *dataflow::binary_from_base64<const char*>(&letters.back());
    std::copy_n(Bytes(letters.c_str()), bytes.size(), bytes.begin());
  } catch (const dataflow::dataflow_exception&) {
    fail(Fault::bad_file, "an array is not valid base 64");
  }
  return bytes;
}

}  // namespace driftd
