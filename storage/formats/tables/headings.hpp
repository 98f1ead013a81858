#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace driftd {

/// The names that a column may have, best first. They are compared as column_key gives them, and
/// one that starts with * matches the end of a heading.
using ColumnNames = std::vector<std::string_view>;

/// Lower-case letters and digits only, without a unit in brackets: "CCS (Å²)" gives "ccs".
std::string column_key(std::string_view heading);

/// Removes the first of the words that the key starts with, and returns whether there was one.
bool take_front(std::string_view& key, std::initializer_list<std::string_view> words);

bool heading_matches(std::string_view heading, std::string_view name);

/// Whether a heading that is none of the names holds one as a word, or is one mistyped.
bool heading_resembles(std::string_view heading, const ColumnNames& names);

/// The unit in a heading's brackets, or in a cell of its own, in one plain spelling: "(Å²)" gives
/// "a2", and "µs" gives "us".
std::string unit_in_heading(std::string_view heading);
std::string unit_key(std::string_view text);
/// Whether a cell holds a unit and nothing else.
bool is_unit(std::string_view cell);

}  // namespace driftd
