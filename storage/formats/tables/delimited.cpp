#include "storage/formats/tables/delimited.hpp"

#include <algorithm>

namespace driftd {
namespace {

class Splitter {
 public:
  Splitter(std::string_view text, char separator) : text_(text), separator_(separator) {}

  [[nodiscard]] bool done() const { return at_ >= text_.size(); }

  TextRow row() {
    TextRow row{line_};
    const bool comment = text_.substr(at_).starts_with("# ");
    do {
      row.cells.push_back(cell(row, comment));
      ++at_;
    } while (at_ <= text_.size() && text_[at_ - 1] != '\n');
    ++line_;
    if (comment) row.cells.clear();
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
    return row;
  }

 private:
  [[nodiscard]] bool separates(char c) const {
    return c == separator_ || (separator_ == ' ' && c == '\t');
  }

  std::string cell(TextRow& row, bool comment) {
    while (!done() && (text_[at_] == ' ' || (separator_ == ' ' && text_[at_] == '\t'))) ++at_;
    std::string value;
    // Spreadsheets are sometimes told to keep a cell as text by ="007".
    if (text_.substr(at_).starts_with("=\"")) ++at_;
    if (!done() && text_[at_] == '"' && !comment) row.unclosed = !quoted(value);
    for (; !done() && text_[at_] != '\n' && !separates(text_[at_]); ++at_) value += text_[at_];
    return tidied(value);
  }

  bool quoted(std::string& value) {
    for (++at_; !done(); ++at_) {
      if (text_[at_] == '"') {
        ++at_;
        if (done() || text_[at_] != '"') return true;
      }
      if (text_[at_] == '\n') ++line_;
      value += text_[at_];
    }
    return false;
  }

  std::string_view text_;
  char separator_;
  std::size_t at_ = 0;
  std::size_t line_ = 1;
};

}  // namespace

std::string tidied(std::string_view cell) {
  for (bool changed = true; changed;) {
    const std::size_t before = cell.size();
    for (const std::string_view blank : {" ", "\t", "\n", "\u00a0", "\u200b", "\u202f", "\ufeff"}) {
      while (cell.starts_with(blank)) cell.remove_prefix(blank.size());
      while (cell.ends_with(blank)) cell.remove_suffix(blank.size());
    }
    changed = cell.size() != before;
  }
  return std::string(cell);
}

std::vector<TextRow> split_rows(std::string_view text, char separator, std::size_t limit) {
  std::vector<TextRow> rows;
  for (Splitter splitter(text, separator); !splitter.done() && rows.size() < limit;) {
    TextRow row = splitter.row();
    if (!row.cells.empty()) rows.push_back(std::move(row));
  }
  return rows;
}

}  // namespace driftd
