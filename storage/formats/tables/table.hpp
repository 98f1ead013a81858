#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "acquisition/support/error.hpp"
#include "storage/formats/tables/delimited.hpp"
#include "storage/formats/tables/headings.hpp"
#include "storage/io/text_file.hpp"

namespace driftd {

struct TableLayout {
  /// The header is the first row with the most of these.
  std::vector<ColumnNames> columns;
  /// The headings to assume for a file of numbers with no header, if such a file is allowed.
  std::vector<std::string> without_header = {};
  /// Whether an MSP library is such a table.
  bool from_msp = false;
};

/// The one reader of tables that people type or save, as text or as .xlsx. It finds the separator,
/// the header and the decimal mark, and takes out a row of units or of totals. Every failure is a
/// bad_file Error with the file, and the line and column if any.
class Table {
 public:
  Table(const std::filesystem::path& path, const TableLayout& layout, const Warn& warn);

  using Column = std::optional<std::size_t>;
  [[nodiscard]] Column find(const ColumnNames& names) const;
  [[nodiscard]] std::size_t require(const ColumnNames& names) const;

  /// Warns of each column that is not in the layout, and looks like one of it that is missing.
  void warn_of_ignored(const TableLayout& layout, const Warn& warn) const;
  /// As unit_key gives it, from the heading or the row of units; empty if there is none.
  [[nodiscard]] std::string unit(Column column) const { return column ? units_[*column] : ""; }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::vector<std::string>& headings() const { return headings_; }
  [[nodiscard]] const std::vector<TextRow>& rows() const { return rows_; }

  /// As it stands in the file; empty for no column.
  [[nodiscard]] static std::string_view cell(const TextRow& row, Column column);
  /// Also empty for N/A and the like.
  [[nodiscard]] static std::string text(const TextRow& row, Column column);
  [[nodiscard]] std::optional<double> number(const TextRow& row, Column column) const;
  /// Of a part of that cell, such as what stands before a unit.
  [[nodiscard]] std::optional<double> number(const TextRow& row, Column column,
                                             std::string_view value) const;
  [[nodiscard]] double required_number(const TextRow& row, std::size_t column) const;
  /// Reads 2, +2, 2+ and 2-, with the sign.
  [[nodiscard]] std::optional<int> charge(const TextRow& row, Column column) const;
  /// Reads yes, true, x and 1, and their opposites.
  [[nodiscard]] bool yes(const TextRow& row, Column column) const;

  [[nodiscard]] std::string place(const TextRow& row, Column column = {}) const;

  /// Returns read(), and gives any Error from it the place.
  template <class Read>
  auto at(const TextRow& row, Column column, const Read& read) const {
    try {
      return read();
    } catch (const Error& error) {
      if (error.fault() == Fault::bad_file) throw;
      fail(Fault::bad_file, place(row, column), ": ", error.what());
    }
  }

 private:
  void split(std::string_view text, const TableLayout& layout);
  void choose_sheet(const std::filesystem::path& path, const TableLayout& layout, const Warn& warn);
  /// `rows` has the header at `header`, or else only numbers from there on.
  void take_rows(std::vector<TextRow> rows, std::size_t header, const TableLayout& layout);
  [[noreturn]] void refuse_without_header(bool empty, const TableLayout& layout) const;
  void take_out_units_and_totals(const Warn& warn);
  void learn_decimal_mark(const TableLayout& layout);

  std::string name_;
  std::vector<std::string> headings_;
  std::vector<std::string> units_;
  std::vector<TextRow> rows_;
  /// The decimal marks that the file's unambiguous numbers use.
  bool uses_point_ = false;
  bool uses_comma_ = false;
};

}  // namespace driftd
