#include "storage/io/text_file.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <memory>

#include "acquisition/support/error.hpp"
#include "acquisition/support/text.hpp"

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

std::string as_utf8(std::string_view bytes, const std::string& name, const Warn& warn) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xd0\xcf\x11\xe0")) {
    fail(Fault::bad_file, name, ": this is a workbook or an archive; save the sheet as CSV");
  }
  if (bytes.starts_with("SQLite format"))
    fail(Fault::bad_file, name,
         ": this is a run, not a table; a run of calibrants goes with --calibrant-run");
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
  if (valid_utf8(bytes) == bytes) return std::string(bytes);
  if (bytes.find('\0') != std::string_view::npos) fail(Fault::bad_file, name, ": not a text file");
  warn(name + ": not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8");
  return converted(bytes, "CP1252", name);
}

}  // namespace

std::string decode_text(std::string_view bytes, const std::string& name, const Warn& warn) {
  const std::string utf8 = as_utf8(bytes, name, warn);
  std::string_view rest = utf8;
  while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
  // DOS ends a file with Ctrl-Z, and some instruments pad theirs with zeros.
  while (rest.ends_with('\x1a') || rest.ends_with('\0')) rest.remove_suffix(1);
  if (rest.find('\0') != std::string_view::npos) fail(Fault::bad_file, name, ": not a text file");
  std::string text;
  text.reserve(rest.size());
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] != '\r') {
      text += rest[i];
    } else if (i + 1 == rest.size() || rest[i + 1] != '\n') {
      text += '\n';
    }
  }
  return text;
}

std::string read_text(const std::filesystem::path& path, const Warn& warn) {
  std::error_code unknown;
  if (std::filesystem::is_directory(path, unknown))
    fail(Fault::bad_file, path.string(), ": a folder, not a file");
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
