#pragma once

#include <functional>
#include <ostream>

#include "tests/support/scoreboard/floors.hpp"

namespace driftd::test {

/// Whether any constant was fitted on the data of this name.
using Fitted = std::function<bool(const std::string& data)>;

/// Prints the lines as one table, and then what fails. Returns whether nothing does.
bool print_scoreboard(std::span<const Line> lines, const Floors& floors, const Fitted& fitted,
                      std::ostream& out);

/// The page, with the Markdown table after each `<!-- table: NAME -->` made anew from the lines.
/// Throws if a table has no such mark, or a mark no lines.
std::string with_tables(const std::string& page, std::span<const Line> lines, const Fitted& fitted);

}  // namespace driftd::test
