#pragma once

#include <cstdint>
#include <optional>
#include <ostream>
#include <span>
#include <string>
#include <vector>

#include "acquisition/support/text.hpp"

namespace driftd {

enum class Format { table, csv, jsonl };

inline constexpr Names<Format, 3> format_names{
    {{Format::table, "table"}, {Format::csv, "csv"}, {Format::jsonl, "jsonl"}}};

/// One cell. By default it is unknown: empty in a table, and null in JSON.
class Value {
 public:
  Value() = default;
  /// An empty text is unknown.
  static Value text(std::string text);
  static Value number(std::optional<double> number, int digits);
  static Value whole(std::optional<std::int64_t> number);
  static Value count(std::uint64_t number);
  static Value truth(bool truth);
  /// Joined by semicolons, and an array in JSON.
  static Value list(std::vector<std::string> items);
  static Value numbers(std::span<const double> numbers, int digits);
  static Value numbers(std::span<const float> numbers, int digits);

  [[nodiscard]] bool numeric() const { return kind_ == Kind::number; }
  [[nodiscard]] const std::string& plain() const { return plain_; }
  [[nodiscard]] std::string csv() const;
  [[nodiscard]] std::string json() const;

 private:
  enum class Kind { unknown, text, number, truth, list, numbers };
  Value(Kind kind, std::string plain) : kind_(kind), plain_(std::move(plain)) {}

  Kind kind_ = Kind::unknown;
  std::string plain_;
  std::vector<std::string> items_;
};

std::string json_string(std::string_view text);

/// Writes rows as an aligned table, as CSV or as JSON Lines. Users' text stays text in each: it
/// cannot steer a terminal or run as a spreadsheet's formula.
class SheetWriter {
 public:
  /// A heading that starts with + is detail, which the table leaves out to stay readable.
  SheetWriter(std::ostream& out, Format format, std::vector<std::string> headings);

  /// Makes the table show a column of detail from now on.
  void show(const std::string& heading);
  /// The same, next to another column. Only a table for people changes its order.
  void show_after(const std::string& heading, const std::string& other);
  /// One value for each heading.
  void add(std::vector<Value> row);

  /// Writes what is held back. A table is aligned over the rows since the last call.
  void flush();
  /// Also makes sure that there is a header. Throws a bad_file Error if anything failed to be
  /// written.
  void finish();

 private:
  [[nodiscard]] std::size_t column_of(const std::string& heading) const;
  void write_header();
  void write_table();

  std::ostream& out_;
  Format format_;
  std::vector<std::string> headings_;
  std::vector<bool> detail_;
  std::vector<std::size_t> order_;
  std::vector<std::vector<Value>> held_;
  bool started_ = false;
};

}  // namespace driftd
