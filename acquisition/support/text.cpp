#include "acquisition/support/text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace driftd {

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const auto first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::vector<std::string> split_at(std::string_view text, std::string_view separators) {
  std::vector<std::string> pieces;
  for (std::size_t start = 0; start <= text.size() && !text.empty();) {
    const std::size_t end = std::min(text.size(), text.find_first_of(separators, start));
    pieces.emplace_back(trimmed(text.substr(start, end - start)));
    start = end + 1;
  }
  return pieces;
}

std::string joined_by(const std::vector<std::string>& pieces, std::string_view separator) {
  std::string text;
  for (const std::string& piece : pieces)
    text.append(&piece == pieces.data() ? "" : separator).append(piece);
  return text;
}

std::optional<double> parse_number(std::string_view text) {
  text = trimmed(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc{} || stop != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::string decimals(double value, int digits) {
  std::array<char, 400> buffer{};
  const auto written = std::to_chars(buffer.data(), buffer.data() + buffer.size(), value,
                                     std::chars_format::fixed, digits);
  return {buffer.data(), written.ptr};
}

std::string escaped_markup(std::string_view text) {
  std::string escaped;
  for (const char c : printable(valid_utf8(text))) {
    const bool special = c == '&' || c == '<' || c == '>' || c == '"';
    escaped += special ? concat("&#", static_cast<int>(c), ";") : std::string(1, c);
  }
  return escaped;
}

std::size_t utf8_length(std::string_view text) {
  const auto byte = [&](std::size_t i) {
    return i < text.size() ? static_cast<unsigned char>(text[i]) : 0U;
  };
  const unsigned lead = byte(0);
  if (lead < 0x80) return text.empty() ? 0 : 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  // The second byte's range excludes overlong forms, surrogates and what lies beyond Unicode.
  unsigned lowest = 0x80;
  unsigned highest = 0xbf;
  if (lead == 0xe0) lowest = 0xa0;
  if (lead == 0xf0) lowest = 0x90;
  if (lead == 0xed) highest = 0x9f;
  if (lead == 0xf4) highest = 0x8f;
  if (byte(1) < lowest || byte(1) > highest) return 0;
  const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  for (std::size_t i = 2; i < length; ++i) {
    if ((byte(i) & 0xc0U) != 0x80) return 0;
  }
  return length;
}

std::string_view first_character(std::string_view text) {
  return text.substr(0, std::max<std::size_t>(1, utf8_length(text)));
}

std::string valid_utf8(std::string_view text) {
  std::string valid;
  valid.reserve(text.size());
  while (!text.empty()) {
    const std::size_t length = utf8_length(text);
    valid += length == 0 ? "\ufffd" : text.substr(0, length);
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return valid;
}

std::string_view start_within(std::string_view text, std::size_t bytes) {
  std::size_t end = 0;
  while (end < text.size()) {
    const std::size_t next = end + first_character(text.substr(end)).size();
    if (next > bytes) break;
    end = next;
  }
  return text.substr(0, end);
}

std::string with_sign(double value, int digits) {
  return concat(value > 0 ? "+" : "", decimals(value, digits));
}

std::string printable(std::string_view text) {
  constexpr std::string_view hex = "0123456789abcdef";
  std::string safe;
  while (!text.empty()) {
    const std::string_view one = first_character(text);
    text.remove_prefix(one.size());
    // Terminals obey U+0080 to U+009F too, and some readers of logs break lines at the last two.
    if (utf8_length(one) > 0 && one >= " " && (one < "\x7f" || one > "\u009f") && one != "\u2028" &&
        one != "\u2029") {
      safe += one;
      continue;
    }
    for (const unsigned char byte : one) safe += {'\\', 'x', hex[byte >> 4U], hex[byte & 15U]};
  }
  return safe;
}

}  // namespace driftd
