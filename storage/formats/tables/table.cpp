#include "storage/formats/tables/table.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "acquisition/support/text.hpp"
#include "storage/formats/tables/msp.hpp"
#include "storage/formats/tables/workbook.hpp"
#include "storage/io/file_kind.hpp"

namespace driftd {
namespace {

constexpr std::size_t rows_before_header = 40;

std::size_t known_columns(const TextRow& row, const TableLayout& layout) {
  return static_cast<std::size_t>(
      std::ranges::count_if(layout.columns, [&](const ColumnNames& names) {
        return std::ranges::find_first_of(row.cells, names, heading_matches) != row.cells.end();
      }));
}

/// Without the marks that only group digits or decorate.
std::string bare_number(std::string_view cell) {
  std::string bare;
  while (!cell.empty()) {
    const std::string_view character = first_character(cell);
    cell.remove_prefix(character.size());
    const bool three_digits_follow =
        cell.size() >= 3 && std::min(cell.size(), cell.find_first_not_of("0123456789")) == 3;
    const bool groups = character == " " || character == "'" || character == "\u00a0" ||
                        character == "\u202f" || character == "\u2019";
    if (character == "\u2212") {
      bare += '-';
    } else if (!groups || !(three_digits_follow || (bare.empty() && character == "'"))) {
      bare += character;
    }
  }
  return bare;
}

/// Whether `mark` could be grouping the digits of `whole` in threes.
bool groups_digits(std::string_view whole, char mark) {
  if (whole.starts_with('-') || whole.starts_with('+')) whole.remove_prefix(1);
  const std::size_t first = whole.find(mark);
  if (first == 0 || first > 3 || whole.starts_with('0') || (whole.size() - first) % 4 != 0)
    return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    const bool at_mark = i >= first && (i - first) % 4 == 0;
    if (at_mark ? whole[i] != mark : (whole[i] < '0' || whole[i] > '9')) return false;
  }
  return true;
}

std::optional<double> read_with_mark(std::string text, char decimal) {
  const char grouping = decimal == '.' ? ',' : '.';
  if (text.find(grouping) != std::string::npos) {
    const std::size_t end = std::min(text.size(), text.find(decimal));
    if (!groups_digits(std::string_view(text).substr(0, end), grouping) ||
        text.find(grouping, end) != std::string::npos) {
      return std::nullopt;
    }
    std::erase(text, grouping);
  }
  std::ranges::replace(text, decimal, '.');
  return parse_number(text);
}

bool all_numbers(const TextRow& row) {
  return std::ranges::all_of(row.cells, [](const std::string& cell) {
    return read_with_mark(bare_number(cell), '.') || read_with_mark(bare_number(cell), ',');
  });
}

struct Header {
  std::size_t row = 0;
  /// 0 for the first row of a file of numbers.
  std::size_t known = 0;
};

std::optional<Header> header_among(const std::vector<TextRow>& rows, const TableLayout& layout) {
  std::optional<Header> best;
  for (std::size_t i = 0; i < std::min(rows.size(), rows_before_header); ++i) {
    const std::size_t known = known_columns(rows[i], layout);
    const bool numbers =
        rows[i].cells.size() == layout.without_header.size() && all_numbers(rows[i]);
    if (known > (best ? best->known : 0) || (numbers && !best)) best = {i, known};
  }
  return best;
}

bool is_total(const TextRow& row) {
  constexpr auto words = std::to_array<std::string_view>(
      {"total", "totals", "grandtotal", "subtotal", "sum", "mean", "average", "median", "count"});
  const auto first =
      std::ranges::find_if(row.cells, [](const std::string& cell) { return !cell.empty(); });
  return first != row.cells.end() && std::ranges::count(words, column_key(*first)) > 0;
}

}  // namespace

Table::Table(const std::filesystem::path& path, const TableLayout& layout, const Warn& warn)
    : name_(path.string()) {
  const FileKind kind = kind_of_file(path);
  if (kind == FileKind::xlsx) {
    choose_sheet(path, layout, warn);
  } else if (kind == FileKind::msp && layout.from_msp) {
    take_rows(rows_of_msp(read_text(path, warn)), 0, layout);
  } else {
    refuse_kind(path, kind, "the table that is needed here");
    split(read_text(path, warn), layout);
  }
  for (TextRow& row : rows_) {
    if (row.unclosed) fail(Fault::bad_file, place(row), ": a quote is not closed");
    // MZmine ends each row with an NA under no heading.
    if (row.cells.size() == headings_.size() + 1 && row.cells.back() == "NA") row.cells.pop_back();
    if (row.cells.size() > headings_.size()) {
      fail(Fault::bad_file, place(row), ": it has ", row.cells.size(), " cells under ",
           headings_.size(),
           " headings; put quotes around a name or a number that holds the separator");
    }
  }
  // Files that were joined repeat their header.
  std::erase_if(rows_, [&](const TextRow& row) { return row.cells == headings_; });
  take_out_units_and_totals(warn);
  learn_decimal_mark(layout);
}

void Table::split(std::string_view text, const TableLayout& layout) {
  std::optional<Header> best;
  char separator = 0;
  for (const char candidate : {'\t', ';', ',', '|', ' '}) {
    const auto rows = split_rows(text, candidate, rows_before_header);
    const auto header = header_among(rows, layout);
    if (!header || (best && header->known <= best->known)) continue;
    // Split on spaces, a title or a row with another separator could pass for a header.
    const auto separated = [](const std::string& cell) {
      return cell.find_first_of(";,|") != std::string::npos;
    };
    if (candidate == ' ' && header->known > 0 &&
        ((best && best->known > 0) || std::ranges::any_of(rows[header->row].cells, separated))) {
      continue;
    }
    std::tie(best, separator) = std::pair(header, candidate);
  }
  if (!best) refuse_without_header(trimmed(text).empty(), layout);
  take_rows(split_rows(text, separator), best->row, layout);
}

void Table::choose_sheet(const std::filesystem::path& path, const TableLayout& layout,
                         const Warn& warn) {
  std::vector<Worksheet> sheets = read_workbook(path);
  std::optional<Header> best;
  Worksheet* chosen = nullptr;
  for (Worksheet& sheet : sheets) {
    const auto header = header_among(sheet.rows, layout);
    if (header && (!best || header->known > best->known))
      std::tie(best, chosen) = std::pair(header, &sheet);
  }
  if (chosen == nullptr) refuse_without_header(sheets.empty(), layout);
  if (sheets.size() > 1) warn(concat(name_, ": of its sheets, only '", chosen->name, "' is read"));
  take_rows(std::move(chosen->rows), best->row, layout);
  // Its numbers always have a point, whatever the spreadsheet shows.
  uses_point_ = true;
  // A note beside the table is in no column.
  for (TextRow& row : rows_) row.cells.resize(std::min(row.cells.size(), headings_.size()));
  std::erase_if(rows_, [](const TextRow& row) {
    return std::ranges::all_of(row.cells, &std::string::empty);
  });
}

void Table::take_rows(std::vector<TextRow> rows, std::size_t header, const TableLayout& layout) {
  const bool headless = known_columns(rows[header], layout) == 0;
  headings_ = headless ? layout.without_header : rows[header].cells;
  rows.erase(rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(header + (headless ? 0 : 1)));
  rows_ = std::move(rows);
}

void Table::refuse_without_header(bool empty, const TableLayout& layout) const {
  std::string wanted;
  for (const ColumnNames& names : layout.columns)
    wanted += concat(wanted.empty() ? "" : ", ", names[0]);
  fail(Fault::bad_file, name_, empty ? ": it is empty; it needs" : ": no row is",
       " a header with columns such as ", wanted);
}

void Table::take_out_units_and_totals(const Warn& warn) {
  for (const std::string& heading : headings_) units_.push_back(unit_in_heading(heading));
  // In a table of one column, a name such as U or S could pass for a unit.
  if (rows_.size() > 1 && headings_.size() > 1 && rows_[0].cells.size() > 1 &&
      std::ranges::all_of(rows_[0].cells, is_unit)) {
    for (std::size_t i = 0; i < rows_[0].cells.size(); ++i) {
      if (units_[i].empty()) units_[i] = unit_key(rows_[0].cells[i]);
    }
    rows_.erase(rows_.begin());
  }
  for (; rows_.size() > 1 && is_total(rows_.back()); rows_.pop_back())
    warn(place(rows_.back()) + ": it is taken for a row of totals, and left out");
}

void Table::warn_of_ignored(const TableLayout& layout, const Warn& warn) const {
  const auto is_of = [](const std::string& heading, const ColumnNames& names) {
    return std::ranges::any_of(names,
                               [&](std::string_view one) { return heading_matches(heading, one); });
  };
  for (std::size_t i = 0; i < headings_.size(); ++i) {
    const std::string& heading = headings_[i];
    if (std::ranges::any_of(layout.columns,
                            [&](const ColumnNames& names) { return is_of(heading, names); }))
      continue;
    for (const ColumnNames& names : layout.columns) {
      if (!heading_resembles(heading, names) ||
          std::ranges::any_of(headings_,
                              [&](const std::string& other) { return is_of(other, names); })) {
        continue;
      }
      warn(concat(name_, ": column ", i + 1, " (", heading, ") is ignored; if it holds the ",
                  names[0], ", name it '", names[0], "'"));
      break;
    }
  }
}

void Table::learn_decimal_mark(const TableLayout& layout) {
  for (std::size_t column = 0; column < headings_.size(); ++column) {
    if (known_columns({0, {headings_[column]}}, layout) == 0) continue;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const std::string_view value = cell(rows_[i], column);
      if (value.find_first_of(uses_point_ ? "," : ".,") == std::string_view::npos) continue;
      const std::string bare = bare_number(value);
      const bool point = read_with_mark(bare, '.').has_value();
      const bool comma = read_with_mark(bare, ',').has_value();
      uses_point_ = uses_point_ || (point && !comma);
      uses_comma_ = uses_comma_ || (comma && !point);
    }
  }
}

Table::Column Table::find(const ColumnNames& names) const {
  for (const std::string_view name : names) {
    const auto is_it = [&](const std::string& heading) { return heading_matches(heading, name); };
    const auto first = std::ranges::find_if(headings_, is_it);
    if (first == headings_.end()) continue;
    const auto second = std::find_if(first + 1, headings_.end(), is_it);
    if (second != headings_.end() && !name.starts_with('*')) {
      fail(Fault::bad_file, name_, ": columns ", first - headings_.begin() + 1, " (", *first,
           ") and ", second - headings_.begin() + 1, " (", *second, ") both mean ", names[0],
           "; rename one");
    }
    return static_cast<std::size_t>(first - headings_.begin());
  }
  return std::nullopt;
}

std::size_t Table::require(const ColumnNames& names) const {
  if (const Column column = find(names)) return *column;
  std::string have;
  for (const std::string& heading : headings_) have += concat(have.empty() ? "" : ", ", heading);
  fail(Fault::bad_file, name_, ": there is no column named ", names[0], " among: ", have);
}

std::string_view Table::cell(const TextRow& row, Column column) {
  return column && *column < row.cells.size() ? std::string_view(row.cells[*column]) : "";
}

std::string Table::text(const TextRow& row, Column column) {
  constexpr std::array<std::string_view, 8> nothing{"n/a",  "na",   "nan", "null",
                                                    "none", "#n/a", "--",  "\u2014"};
  std::string_view value = cell(row, column);
  // Our own exports keep a spreadsheet from running a name as a formula in this way.
  if (value.size() > 1 && value[0] == '\'' &&
      std::string_view("=+-@").find(value[1]) != std::string_view::npos) {
    value.remove_prefix(1);
  }
  return value.size() <= 4 && std::ranges::count(nothing, lower_case(value)) > 0
             ? ""
             : std::string(value);
}

std::optional<double> Table::number(const TextRow& row, Column column) const {
  return number(row, column, text(row, column));
}

std::optional<double> Table::number(const TextRow& row, Column column,
                                    std::string_view value) const {
  if (value.empty() || value == "-") return std::nullopt;
  if (!uses_comma_) {
    if (const auto plain = parse_number(value)) return plain;
  }
  const auto with_point = read_with_mark(bare_number(value), '.');
  const auto with_comma = read_with_mark(bare_number(value), ',');
  if (!with_point && !with_comma) {
    fail(Fault::bad_file, place(row, column), ": '", value, "' is not a number");
  }
  if (!with_point || !with_comma || with_point == with_comma)
    return with_point ? with_point : with_comma;
  // 1,234 and 1.234 go by the file's other numbers. Where those say nothing or disagree, only the
  // usual decimal point is believed; under decimal commas, so is nothing with a point.
  const bool has_point = value.find('.') != std::string::npos;
  if (has_point && (uses_point_ || !uses_comma_)) return with_point;
  if (!has_point && uses_point_ != uses_comma_) return uses_point_ ? with_point : with_comma;
  fail(Fault::bad_file, place(row, column), ": '", value, "' may be ", decimals(*with_point, 3),
       " or ", decimals(*with_comma, 3),
       "; write it with one more decimal and no thousands separator");
}

double Table::required_number(const TextRow& row, std::size_t column) const {
  const auto value = number(row, column);
  if (!value) fail(Fault::bad_file, place(row, column), ": the number is missing");
  return *value;
}

std::optional<int> Table::charge(const TextRow& row, Column column) const {
  std::string value = bare_number(text(row, column));
  if (value.empty()) return std::nullopt;
  if (value.back() == '+' || value.back() == '-') {
    value = concat(value.back(), value.size() == 1 ? "1" : value.substr(0, value.size() - 1));
  }
  std::ranges::replace(value, ',', '.');
  const auto signed_charge = parse_number(value);
  if (!signed_charge || *signed_charge != std::round(*signed_charge) ||
      std::abs(*signed_charge) > 999) {
    fail(Fault::bad_file, place(row, column), ": '", cell(row, column), "' is not a charge");
  }
  return static_cast<int>(*signed_charge);
}

bool Table::yes(const TextRow& row, Column column) const {
  const std::string value = lower_case(text(row, column));
  for (const std::string_view word : {"yes", "y", "true", "x", "1"}) {
    if (value == word) return true;
  }
  for (const std::string_view word : {"", "no", "n", "false", "0", "-"}) {
    if (value == word) return false;
  }
  fail(Fault::bad_file, place(row, column), ": '", cell(row, column), "' is neither yes nor no");
}

std::string Table::place(const TextRow& row, Column column) const {
  std::string where = concat(name_, ", line ", row.line);
  if (column) where += concat(", column ", *column + 1, " (", headings_[*column], ")");
  return where;
}

}  // namespace driftd
