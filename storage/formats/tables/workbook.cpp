// The parts of a workbook are those of ECMA-376, part 1.
#include "storage/formats/tables/workbook.hpp"

#include <zip.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <memory>

#include "acquisition/frame/sparse_scans.hpp"
#include "acquisition/support/text.hpp"
#include "storage/io/xml.hpp"

namespace driftd {
namespace {

using Element = XmlReader::Element;

class Package {
 public:
  explicit Package(const std::filesystem::path& path)
      : path_(path), zip_(zip_open(path.c_str(), ZIP_RDONLY, nullptr), zip_discard) {
    if (!zip_) fail(Fault::bad_file, path.string(), ": the workbook is damaged or cut short");
  }

  [[nodiscard]] bool has(const std::string& part) const {
    return zip_name_locate(zip_.get(), part.c_str(), ZIP_FL_NOCASE) >= 0;
  }

  void read(
      const std::string& part, XmlReader::Start start,
      XmlReader::End end = [](std::string_view, std::string_view) {}) {
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
        zip_fopen(zip_.get(), part.c_str(), ZIP_FL_NOCASE), zip_fclose);
    if (!file) fail(Fault::bad_file, path_.string(), ": the workbook has no readable ", part);
    const auto fill = [&](void* buffer, unsigned size) {
      spend(size);
      return static_cast<int>(zip_fread(file.get(), buffer, size));
    };
    XmlReader(path_ / part, fill, std::move(start), std::move(end)).read_all();
  }

  /// A small file can unpack to any size.
  void spend(std::size_t bytes) {
    spent_ += bytes;
    if (spent_ > std::size_t{1} << 30U) fail(Fault::bad_file, path_.string(), ": it is too large");
  }

 private:
  std::filesystem::path path_;
  std::unique_ptr<zip_t, void (*)(zip_t*)> zip_;
  std::size_t spent_ = 0;
};

/// Excel writes a character that XML cannot hold, and a carriage return, as _x000D_.
std::string unescaped(std::string_view text) {
  constexpr std::size_t length = 7;
  std::string plain;
  while (!text.empty()) {
    unsigned code = 0;
    const bool escape =
        text.size() >= length && text.starts_with("_x") && text[length - 1] == '_' &&
        std::from_chars(&text[2], &text[length - 1], code, 16).ptr == &text[length - 1];
    if (!escape) plain += text.front();
    text.remove_prefix(escape ? length : 1);
    if (!escape) continue;
    // A line ends once, however it was written. The other control characters mean nothing.
    if (code == '\r' && !text.starts_with('\n') && !text.starts_with("_x000A_")) plain += '\n';
    if (code == '\n' || code == '\t' || (code >= 0x20 && code < 0x7f))
      plain += static_cast<char>(code);
    if (code < 0xa0 || (code >= 0xd800 && code < 0xe000)) continue;
    if (code >= 0x800) plain += static_cast<char>(0xe0U | code >> 12U);
    plain += static_cast<char>(code >= 0x800 ? 0x80U | (code >> 6U & 0x3fU) : 0xc0U | code >> 6U);
    plain += static_cast<char>(0x80U | (code & 0x3fU));
  }
  return plain;
}

/// Whether a number's format shows a day or a year. Its quotes and brackets hold no codes.
bool shows_date(std::string_view format) {
  for (std::size_t at = 0; at < format.size(); ++at) {
    if (std::string_view("dDyY").find(format[at]) != std::string_view::npos) return true;
    if (format[at] == '\\')
      ++at;
    else if (format[at] == '"' || format[at] == '[')
      at = std::min(format.size(), format.find(format[at] == '"' ? '"' : ']', at + 1));
  }
  return false;
}

/// For each style of a cell, whether it is a date's.
std::vector<bool> date_styles(Package& package) {
  const std::string part = "xl/styles.xml";
  std::vector<bool> dates;
  if (!package.has(part)) return dates;
  std::map<std::uint32_t, bool> own_formats;
  bool of_cells = false;
  package.read(
      part,
      [&](const Element& element) {
        const std::uint32_t id = rounded_count(element.number("numFmtId").value_or(0));
        of_cells = of_cells || element.name() == "cellXfs";
        if (element.name() == "numFmt") own_formats[id] = shows_date(element["formatCode"]);
        if (element.name() != "xf" || !of_cells) return;
        const bool built_in = (id >= 14 && id <= 17) || id == 22 || (id >= 27 && id <= 31) ||
                              id == 36 || (id >= 50 && id <= 58);
        dates.push_back(own_formats.contains(id) ? own_formats[id] : built_in);
      },
      [&](std::string_view name, std::string_view) { of_cells = of_cells && name != "cellXfs"; });
  return dates;
}

std::vector<std::string> shared_strings(Package& package) {
  const std::string part = "xl/sharedStrings.xml";
  std::vector<std::string> strings;
  if (!package.has(part)) return strings;
  bool phonetic = false;
  package.read(
      part,
      [&](const Element& element) {
        if (element.name() == "si") strings.emplace_back();
        phonetic = phonetic || element.name() == "rPh";
      },
      [&](std::string_view name, std::string_view text) {
        if (name == "t" && !phonetic && !strings.empty()) strings.back() += text;
        phonetic = phonetic && name != "rPh";
      });
  return strings;
}

/// From 0, for a place such as AB12.
std::optional<std::size_t> column_in(std::string_view place) {
  std::size_t number = 0;
  for (const char letter :
       place.substr(0, std::min<std::size_t>(3, place.find_first_of("0123456789"))))
    number = number * 26 + static_cast<std::size_t>(std::clamp(letter, 'A', 'Z') - 'A' + 1);
  return number == 0 ? std::nullopt : std::optional(number - 1);
}

/// As it was typed: 195.0877, where the file has 195.08770000000001.
std::string shortest_number(const std::string& text, double added) {
  const auto number = parse_number(text);
  if (!number) return text;
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.begin(), digits.end(), *number + added,
                                       std::chars_format::general, 15)
                             .ptr};
}

/// The cells of the styles in `from_1904` count days from that year, and are given from 1900.
std::vector<TextRow> rows_of(Package& package, const std::string& part,
                             const std::vector<std::string>& strings,
                             const std::vector<bool>& from_1904) {
  constexpr double days_to_1904 = 1462;
  std::vector<TextRow> rows;
  TextRow row;
  std::size_t next_column = 0;
  std::string type;
  std::string value;
  bool formula = false;
  std::size_t style = 0;
  const auto start = [&](const Element& element) {
    if (element.name() == "row") {
      row = {rounded_count(element.number("r").value_or(static_cast<double>(row.line) + 1))};
      next_column = 0;
    } else if (element.name() == "c") {
      next_column = column_in(element["r"]).value_or(next_column) + 1;
      type = element["t"];
      style = rounded_count(element.number("s").value_or(0));
      value.clear();
    }
    formula = element.name() == "f" || (formula && element.name() != "c");
  };
  const auto end_cell = [&] {
    if (type == "s") {
      const std::size_t index = rounded_count(xml_number("a text's number", value));
      if (index >= strings.size()) fail(Fault::bad_file, "a cell names a text that is not there");
      value = strings[index];
    } else if (type.empty() || type == "n") {
      if (formula && value.empty()) value = "a formula that was never calculated";
      value =
          shortest_number(value, style < from_1904.size() && from_1904[style] ? days_to_1904 : 0);
    }
    value = tidied(unescaped(value));
    if (value.empty() || next_column == 0) return;
    package.spend(value.size() + 32 * (next_column - std::min(next_column, row.cells.size())));
    row.cells.resize(std::max(row.cells.size(), next_column));
    row.cells[next_column - 1] = value;
  };
  const auto end = [&](std::string_view name, std::string_view text) {
    if (name == "v" || name == "t") value += text;
    if (name == "c") end_cell();
    if (name == "row" && !row.cells.empty()) rows.push_back(row);
  };
  package.read(part, start, end);
  return rows;
}

}  // namespace

std::vector<Worksheet> read_workbook(const std::filesystem::path& path) {
  Package package(path);
  std::map<std::string, std::string, std::less<>> parts;
  package.read("xl/_rels/workbook.xml.rels", [&](const Element& element) {
    const std::string_view target = element["Target"];
    parts[std::string(element["Id"])] =
        target.starts_with('/') ? std::string(target.substr(1)) : concat("xl/", target);
  });
  std::vector<std::pair<std::string, std::string>> visible;
  bool counts_from_1904 = false;
  package.read("xl/workbook.xml", [&](const Element& element) {
    if (element.name() == "workbookPr")
      counts_from_1904 = element["date1904"] == "1" || element["date1904"] == "true";
    if (element.name() == "sheet" && (element["state"].empty() || element["state"] == "visible"))
      visible.emplace_back(element["name"], parts[std::string(element["id"])]);
  });
  const std::vector<std::string> strings = shared_strings(package);
  const auto from_1904 = counts_from_1904 ? date_styles(package) : std::vector<bool>{};
  std::vector<Worksheet> sheets;
  for (const auto& [name, part] : visible) {
    if (auto rows = rows_of(package, part, strings, from_1904); !rows.empty())
      sheets.push_back({name, std::move(rows)});
  }
  return sheets;
}

}  // namespace driftd
