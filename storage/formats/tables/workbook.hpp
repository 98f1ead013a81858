#pragma once

#include <filesystem>

#include "storage/formats/tables/delimited.hpp"

namespace driftd {

struct Worksheet {
  std::string name;
  /// A row's line is its number in the sheet. Numbers have all their digits, and dates are the
  /// days since the end of 1899.
  std::vector<TextRow> rows;
};

/// The sheets of an .xlsx file that are visible and hold anything. Throws a bad_file Error.
std::vector<Worksheet> read_workbook(const std::filesystem::path& path);

}  // namespace driftd
