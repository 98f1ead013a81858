#include "storage/io/xml.hpp"

#include <expat.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "acquisition/support/text.hpp"

namespace driftd {
namespace {

constexpr int stretch_bytes = 1 << 16;
constexpr std::size_t longest_text = std::size_t{256} << 20U;

std::string_view local_name(std::string_view name) {
  return name.substr(name.find(':') + 1);
}

/// By the start of a document: unless it names another encoding, or is UTF-16.
bool claims_utf8(std::string_view start) {
  if (start.substr(0, 4).find('\0') != std::string_view::npos) return false;
  const std::size_t end = start.substr(0, 200).find("?>");
  const std::string declaration =
      lower_case(start.substr(0, end == std::string_view::npos ? 0 : end));
  return declaration.find("encoding") == std::string::npos ||
         declaration.find("utf-8") != std::string::npos;
}

bool is_ascii(std::string_view text) {
  unsigned all = 0;
  for (const char c : text) all |= static_cast<unsigned char>(c);
  return all < 0x80;
}

/// Takes each byte that is not UTF-8 as Latin-1, in which Waters' converter writes its µ. Unless
/// `last`, what may be the start of a character stays in `bytes`.
std::string take_as_utf8(std::string& bytes, bool last) {
  std::string mended;
  std::string_view rest = bytes;
  while (!rest.empty()) {
    const std::size_t length = utf8_length(rest);
    if (length == 0 && rest.size() < 4 && !last) break;
    const auto byte = static_cast<unsigned char>(rest.front());
    if (length > 0) {
      mended += rest.substr(0, length);
    } else {
      mended += {static_cast<char>(0xc0U | byte >> 6U), static_cast<char>(0x80U | (byte & 0x3fU))};
    }
    rest.remove_prefix(std::max<std::size_t>(length, 1));
  }
  bytes.erase(0, bytes.size() - rest.size());
  return mended;
}

}  // namespace

double xml_number(std::string_view name, std::string_view text) {
  const auto value = parse_number(text);
  if (!value)
    fail(Fault::bad_file, name, " is '", trimmed(text).substr(0, 40), "', which is not a number");
  return *value;
}

std::string_view XmlReader::Element::operator[](std::string_view attribute) const {
  for (const char** pair = attributes_; *pair != nullptr; pair += 2) {
    if (attribute == local_name(pair[0])) return pair[1];
  }
  return {};
}

std::optional<double> XmlReader::Element::number(std::string_view attribute) const {
  const std::string_view text = (*this)[attribute];
  return text.empty() ? std::nullopt : std::optional(xml_number(attribute, text));
}

struct XmlReader::Parser {
  std::filesystem::path path;
  Start start;
  End end;
  Read read;
  std::unique_ptr<gzFile_s, int (*)(gzFile)> file{nullptr, gzclose};
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> expat{XML_ParserCreate(nullptr),
                                                                XML_ParserFree};
  double size = 1;
  std::string text;
  std::string failure;
  bool ended = false;
  /// Known from the first stretch.
  std::optional<bool> in_utf8;
  std::string unparsed;

  /// The stretch lies in Expat's own buffer.
  XML_Status parse(std::string_view stretch) {
    if (!in_utf8) in_utf8 = claims_utf8(stretch);
    if (!*in_utf8 || (unparsed.empty() && is_ascii(stretch)))
      return XML_ParseBuffer(expat.get(), static_cast<int>(stretch.size()),
                             static_cast<int>(ended));
    const std::string mended = take_as_utf8(unparsed.append(stretch), ended);
    return XML_Parse(expat.get(), mended.data(), static_cast<int>(mended.size()),
                     static_cast<int>(ended));
  }

  /// An exception must not pass through Expat's own frames.
  template <class Work>
  static void guarded(void* data, const Work& work) {
    Parser& self = *static_cast<Parser*>(data);
    try {
      if (self.failure.empty()) work(self);
    } catch (const std::exception& error) {
      self.failure = error.what();
      XML_StopParser(self.expat.get(), XML_FALSE);
    }
  }

  static void on_start(void* data, const char* name, const char** attributes) {
    guarded(data, [&](Parser& self) {
      self.text.clear();
      self.start({local_name(name), attributes});
    });
  }

  static void on_end(void* data, const char* name) {
    guarded(data, [&](Parser& self) {
      self.end(local_name(name), self.text);
      self.text.clear();
    });
  }

  static void on_text(void* data, const char* text, int length) {
    guarded(data, [&](Parser& self) {
      if (self.text.append(text, static_cast<std::size_t>(length)).size() > longest_text) {
        fail(Fault::bad_file, "an element holds over 256 MB");
      }
    });
  }

  static void on_doctype(void* data, const char* /*name*/, const char* /*system*/,
                         const char* /*id*/, int subset) {
    guarded(data, [&](Parser& /*self*/) {
      if (subset != 0) fail(Fault::bad_file, "it defines its own entities");
    });
  }
};

XmlReader::XmlReader(const std::filesystem::path& path, Start start, End end)
    : XmlReader(path, {}, std::move(start), std::move(end)) {
  parser_->file.reset(gzopen(path.c_str(), "rbe"));
  if (!parser_->file)
    fail(Fault::bad_file, path.string(), ": ", std::generic_category().message(errno));
  std::error_code unknown;
  parser_->size = static_cast<double>(std::filesystem::file_size(path, unknown)) + 1;
  parser_->read = [file = parser_->file.get()](void* buffer, unsigned size) {
    return gzread(file, buffer, size);
  };
}

XmlReader::XmlReader(const std::filesystem::path& name, Read read, Start start, End end)
    : parser_(new Parser{name, std::move(start), std::move(end), std::move(read)}) {
  XML_Parser expat = parser_->expat.get();
  XML_SetUserData(expat, parser_.get());
  XML_SetElementHandler(expat, Parser::on_start, Parser::on_end);
  XML_SetCharacterDataHandler(expat, Parser::on_text);
  XML_SetStartDoctypeDeclHandler(expat, Parser::on_doctype);
}

XmlReader::~XmlReader() = default;

bool XmlReader::advance() {
  Parser& parser = *parser_;
  if (parser.ended) return false;
  XML_Parser expat = parser.expat.get();
  void* buffer = XML_GetBuffer(expat, stretch_bytes);
  const int got = buffer != nullptr ? parser.read(buffer, stretch_bytes) : -1;
  parser.ended = got <= 0;
  if (got < 0) fail(Fault::bad_file, parser.path.string(), ": it cannot be read or decompressed");
  if (parser.parse({static_cast<const char*>(buffer), static_cast<std::size_t>(got)}) ==
      XML_STATUS_OK)
    return true;
  const bool cut_short = std::exchange(parser.ended, true);
  const std::string syntax =
      cut_short ? "the file is cut short" : XML_ErrorString(XML_GetErrorCode(expat));
  fail(Fault::bad_file, parser.path.string(), ", line ", XML_GetCurrentLineNumber(expat), ": ",
       parser.failure.empty() ? syntax : parser.failure);
}

void XmlReader::read_all() {
  while (advance()) {
  }
}

double XmlReader::progress() const {
  return static_cast<double>(gzoffset(parser_->file.get())) / parser_->size;
}

}  // namespace driftd
