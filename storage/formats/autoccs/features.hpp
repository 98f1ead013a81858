#pragma once

#include "acquisition/run/ion.hpp"
#include "storage/formats/tables/sheet_writer.hpp"
#include "storage/io/text_file.hpp"

namespace driftd::autoccs {

/// The features that MZmine or Agilent's software found in one file.
struct Features {
  /// A charge of 0 is taken as 1, and flagged. From a CEF file, they have a slot for each isotope.
  std::vector<Ion> ions;
  /// The file as a table, with a row for each ion.
  std::vector<std::string> headings;
  std::vector<std::vector<std::string>> cells;
};

/// CEF if `cef`, and otherwise MZmine's CSV. Throws a bad_file Error that names the place.
Features read_features(const std::filesystem::path& path, bool cef, const Warn& warn);

/// Writes one line of a table. Numbers keep their spelling, and other text stays text.
void write_cells(std::ostream& out, const std::vector<std::string>& cells, char separator);
/// With every digit that it has, or empty if it is not finite.
std::string in_full(double value);

}  // namespace driftd::autoccs
