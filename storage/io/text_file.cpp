#include "storage/io/text_file.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <memory>
#include <vector>

#include "acquisition/support/error.hpp"
#include "acquisition/support/text.hpp"
#include "storage/io/file_kind.hpp"

namespace driftd {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t largest_text = std::size_t{256} << 20U;

std::string converted(std::string_view bytes, const char* encoding, const std::string& name) {
  iconv_t handle = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(handle) == -1) {
    fail(Fault::bad_file, name, ": this system cannot read ", encoding, "; save it as UTF-8");
  }
  const std::unique_ptr<void, int (*)(iconv_t)> closer(handle, iconv_close);
  std::string text(3 * bytes.size(), '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  if (iconv(handle, &in, &in_left, &out, &out_left) == static_cast<std::size_t>(-1)) {
    fail(Fault::bad_file, name, ": byte ", bytes.size() - in_left, " is not valid ", encoding,
         "; save the file as UTF-8");
  }
  text.resize(text.size() - out_left);
  return text;
}

std::size_t line_at(std::string_view text, std::size_t offset) {
  return 1 + static_cast<std::size_t>(std::ranges::count(text.substr(0, offset), '\n'));
}

/// Windows-1252 has five bytes that stand for nothing.
std::string from_code_page(std::string bytes, const std::string& name) {
  std::ranges::replace_if(
      bytes, [](char c) { return "\x81\x8d\x8f\x90\x9d"sv.find(c) != std::string_view::npos; },
      '?');
  return converted(bytes, "CP1252", name);
}

/// For bytes that are not all UTF-8. Text in a code page hardly ever has a valid character of
/// several bytes, so where there are such, the others are strays.
std::string mended(std::string_view bytes, const std::string& name, const Warn& warn) {
  std::size_t sound = 0;
  std::vector<std::size_t> strays;
  for (std::size_t at = 0; at < bytes.size();) {
    const std::size_t length = utf8_length(bytes.substr(at));
    if (length == 0) strays.push_back(at);
    sound += static_cast<std::size_t>(length > 1);
    at += std::max<std::size_t>(1, length);
  }
  if (sound < strays.size() || strays.empty()) {
    if (std::ranges::count(bytes.substr(0, 4096), '\0') > 2)
      fail(Fault::bad_file, name, ": not a text file");
    warn(name +
         ": not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8");
    return from_code_page(std::string(bytes), name);
  }
  warn(concat(name, ", line ", line_at(bytes, strays.front()),
              ": a byte is not UTF-8, and is read as Windows-1252"));
  std::string text;
  std::size_t done = 0;
  for (const std::size_t at : strays) {
    text.append(bytes.substr(done, at - done)).append(from_code_page({bytes[at]}, name));
    done = at + 1;
  }
  return text.append(bytes.substr(done));
}

std::string as_utf8(std::string_view bytes, const std::string& name, const Warn& warn) {
  constexpr std::array<std::pair<std::string_view, const char*>, 4> marks{
      {{"\xff\xfe\0\0"sv, "UTF-32LE"},
       {"\0\0\xfe\xff"sv, "UTF-32BE"},
       {"\xff\xfe", "UTF-16LE"},
       {"\xfe\xff", "UTF-16BE"}}};
  for (const auto& [mark, encoding] : marks) {
    if (bytes.starts_with(mark)) return converted(bytes, encoding, name);
  }
  // Without a mark, UTF-16 shows in the zero half of its first letter.
  if (bytes.size() >= 2 && bytes.size() % 2 == 0 && (bytes[0] == 0) != (bytes[1] == 0)) {
    return converted(bytes, bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE", name);
  }
  return valid_utf8(bytes) == bytes ? std::string(bytes) : mended(bytes, name, warn);
}

}  // namespace

std::string decode_text(std::string_view bytes, const std::string& name, const Warn& warn) {
  const std::string utf8 = as_utf8(bytes, name, warn);
  std::string_view rest = utf8;
  while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
  // DOS ends a file with Ctrl-Z, and some instruments pad theirs with zeros.
  while (rest.ends_with('\x1a') || rest.ends_with('\0')) rest.remove_suffix(1);
  if (std::ranges::count(rest, '\0') > 2) fail(Fault::bad_file, name, ": not a text file");
  if (const std::size_t zero = rest.find('\0'); zero != std::string_view::npos)
    warn(concat(name, ", line ", line_at(rest, zero), ": it has a zero byte, which is read as ?"));
  std::string text;
  text.reserve(rest.size());
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] != '\r') {
      text += rest[i] != 0 ? rest[i] : '?';
    } else if (i + 1 == rest.size() || rest[i + 1] != '\n') {
      text += '\n';
    }
  }
  return text;
}

std::string read_text(const std::filesystem::path& path, const Warn& warn) {
  if (const FileKind kind = kind_of_file(path); kind != FileKind::msp)
    refuse_kind(path, kind, "a table or a text");
  std::ifstream file(path, std::ios::binary);
  if (!file) fail(Fault::bad_file, path.string(), ": ", std::generic_category().message(errno));
  std::string bytes;
  std::array<char, 1U << 16U> buffer{};
  while (file.read(buffer.data(), buffer.size()).gcount() > 0) {
    bytes.append(buffer.data(), static_cast<std::size_t>(file.gcount()));
    if (bytes.size() > largest_text) fail(Fault::bad_file, path.string(), ": over 256 MB of text");
  }
  if (file.bad()) fail(Fault::bad_file, path.string(), ": it cannot be read");
  return decode_text(bytes, path.string(), warn);
}

}  // namespace driftd
