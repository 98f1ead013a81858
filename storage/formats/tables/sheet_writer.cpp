#include "storage/formats/tables/sheet_writer.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <utility>

namespace driftd {
namespace {

std::size_t characters(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::count_if(
      text, [](char c) { return (static_cast<unsigned char>(c) & 0xc0U) != 0x80; }));
}

}  // namespace

Value Value::text(std::string text) {
  return text.empty() ? Value() : Value(Kind::text, std::move(text));
}

Value Value::number(std::optional<double> number, int digits) {
  return number && std::isfinite(*number) ? Value(Kind::number, decimals(*number, digits))
                                          : Value();
}

Value Value::whole(std::optional<std::int64_t> number) {
  return number ? Value(Kind::number, std::to_string(*number)) : Value();
}

Value Value::count(std::uint64_t number) {
  return {Kind::number, std::to_string(number)};
}

Value Value::truth(bool truth) {
  return {Kind::truth, truth ? "yes" : "no"};
}

Value Value::list(std::vector<std::string> items) {
  Value value(Kind::list, "");
  for (const std::string& item : items) value.plain_ += (value.plain_.empty() ? "" : ";") + item;
  value.items_ = std::move(items);
  return value;
}

Value Value::numbers(std::span<const float> numbers, int digits) {
  return Value::numbers(std::vector<double>(numbers.begin(), numbers.end()), digits);
}

Value Value::numbers(std::span<const double> numbers, int digits) {
  Value value(Kind::numbers, "");
  for (const double number : numbers)
    value.plain_ +=
        (value.plain_.empty() ? "" : ";") + decimals(std::isfinite(number) ? number : 0, digits);
  return value;
}

std::string Value::csv() const {
  if (numeric() || plain_.empty()) return plain_;
  const std::string_view start = trimmed(plain_).substr(0, 1);
  const bool formula = start.find_first_of("=+-@") == 0 || plain_[0] == '\t' || plain_[0] == '\r';
  std::string cell = formula ? "'" + plain_ : plain_;
  // Where a spreadsheet splits on semicolons or tabs, what follows one would start a cell.
  if (cell.find_first_of(",;\"\t\r\n") == std::string::npos) return cell;
  std::string quoted = "\"";
  for (const char c : cell) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

std::string Value::json() const {
  switch (kind_) {
    case Kind::unknown:
      return "null";
    case Kind::text:
      return json_string(plain_);
    case Kind::number:
      return plain_;
    case Kind::truth:
      return plain_ == "yes" ? "true" : "false";
    case Kind::numbers: {
      std::string array = '[' + plain_ + ']';
      std::ranges::replace(array, ';', ',');
      return array;
    }
    default:
      std::string array = "[";
      for (const std::string& item : items_)
        array += (array.size() > 1 ? "," : "") + json_string(item);
      return array + ']';
  }
}

std::string json_string(std::string_view text) {
  std::string json = "\"";
  const std::string valid = valid_utf8(text);
  for (std::string_view rest = valid; !rest.empty();) {
    const std::string_view one = first_character(rest);
    rest.remove_prefix(one.size());
    if (one == "\"" || one == "\\") json += '\\';
    if (printable(one) == one) {
      json += one;
      continue;
    }
    // What could steer a terminal or break a line is written as its code point.
    unsigned code =
        static_cast<unsigned char>(one[0]) & (0x7fU >> (one.size() > 1 ? one.size() : 0));
    for (const unsigned char byte : one.substr(1)) code = code << 6U | (byte & 0x3fU);
    json += concat("\\u", std::hex, std::setw(4), std::setfill('0'), code);
  }
  return json + '"';
}

SheetWriter::SheetWriter(std::ostream& out, Format format, std::vector<std::string> headings)
    : out_(out), format_(format), headings_(std::move(headings)) {
  for (std::string& heading : headings_) {
    order_.push_back(order_.size());
    detail_.push_back(heading.starts_with('+'));
    if (detail_.back()) heading.erase(0, 1);
  }
}

void SheetWriter::write_header() {
  if (format_ != Format::csv || std::exchange(started_, true)) return;
  for (std::size_t i = 0; i < headings_.size(); ++i)
    out_ << (i > 0 ? "," : "") << Value::text(headings_[i]).csv();
  out_ << '\n';
}

std::size_t SheetWriter::column_of(const std::string& heading) const {
  return static_cast<std::size_t>(std::ranges::find(headings_, heading) - headings_.begin());
}

void SheetWriter::show(const std::string& heading) {
  detail_.at(column_of(heading)) = false;
}

void SheetWriter::show_after(const std::string& heading, const std::string& other) {
  show(heading);
  std::erase(order_, column_of(heading));
  order_.insert(std::ranges::find(order_, column_of(other)) + 1, column_of(heading));
}

void SheetWriter::add(std::vector<Value> row) {
  row.resize(headings_.size());
  if (format_ == Format::table) {
    held_.push_back(std::move(row));
    return;
  }
  write_header();
  std::string line = format_ == Format::jsonl ? "{" : "";
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (i > 0) line += ',';
    line += format_ == Format::csv ? row[i].csv() : json_string(headings_[i]) + ':' + row[i].json();
  }
  out_ << line << (format_ == Format::jsonl ? "}\n" : "\n");
}

void SheetWriter::write_table() {
  std::vector<std::string> lines(held_.size() + 1);
  for (const std::size_t column : order_) {
    if (detail_[column]) continue;
    std::vector<std::string> cells{printable(headings_[column])};
    for (const auto& row : held_) cells.push_back(printable(row[column].plain()));
    const std::size_t width = characters(*std::ranges::max_element(cells, {}, characters));
    const bool numeric =
        std::ranges::any_of(held_, [&](const auto& row) { return row[column].numeric(); });
    for (std::size_t i = 0; i < lines.size(); ++i) {
      const std::string padding(width - characters(cells[i]), ' ');
      lines[i] += (numeric ? padding + cells[i] : cells[i] + padding) + "  ";
    }
  }
  if (std::exchange(started_, true)) out_ << '\n';
  for (const std::string& line : lines)
    out_ << line.substr(0, line.find_last_not_of(' ') + 1) << '\n';
  held_.clear();
}

void SheetWriter::flush() {
  if (!held_.empty()) write_table();
  out_.flush();
}

void SheetWriter::finish() {
  if (format_ == Format::table && !started_) write_table();
  write_header();
  flush();
  if (!out_) fail(Fault::bad_file, "the output could not be written in full");
}

}  // namespace driftd
