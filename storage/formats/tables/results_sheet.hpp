#pragma once

#include <ostream>

#include "driftd/v1/results.pb.h"
#include "storage/formats/tables/sheet_writer.hpp"

namespace driftd {

/// Results as a sheet of one row for each ion and conformer. docs/results.md explains the columns.
class ResultsSheet {
 public:
  ResultsSheet(std::ostream& out, Format format);

  void add(const v1::Results& results);
  /// Adding flushes too, except that a table waits for the rest of a chromatogram.
  void flush() { writer_.flush(); }
  void finish() { writer_.finish(); }

 private:
  SheetWriter writer_;
  Format format_;
};

/// "positive", "calibrant" and so on: an enumeration's name without its prefix, or empty for
/// one that says "unknown".
std::string plain_name(const std::string& enumerator);

}  // namespace driftd
