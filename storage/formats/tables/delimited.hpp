#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace driftd {

struct TextRow {
  /// From 1, where the row starts.
  std::size_t line = 0;
  std::vector<std::string> cells;
  /// A quote was opened and never closed, so the row swallowed the rest of the file.
  bool unclosed = false;
};

/// Trimmed, also of the no-break and zero-width spaces that come with text pasted from the web.
std::string tidied(std::string_view cell);

/// Splits text into at most `limit` rows of trimmed cells, with quotes as in RFC 4180. Rows without
/// any text are left out. A space as `separator` stands for any run of spaces and tabs.
std::vector<TextRow> split_rows(std::string_view text, char separator,
                                std::size_t limit = SIZE_MAX);

}  // namespace driftd
