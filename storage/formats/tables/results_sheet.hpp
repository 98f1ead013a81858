#pragma once

#include <sstream>

#include "driftd/v1/results.pb.h"
#include "storage/formats/tables/sheet_writer.hpp"

namespace driftd {

/// Results as a sheet of one row for each ion and conformer. docs/results.md explains the columns.
class ResultsSheet {
 public:
  struct Layout {
    /// A long table starts with the rows that matter most.
    bool ranked = false;
    /// Rows come from many runs: each says which and when, and a table waits for all.
    bool dated = false;
  };
  ResultsSheet(std::ostream& out, Format format)
      : ResultsSheet(out, format, Layout{false, false}) {}
  ResultsSheet(std::ostream& out, Format format, Layout layout);

  void add(const v1::Results& results);
  /// Adding flushes too, except that a table waits for the rest of a chromatogram.
  void flush();
  void finish();
  /// Whether any rows have been put in another order.
  [[nodiscard]] bool reordered() const { return reordered_; }

 private:
  SheetWriter writer_;
  Format format_;
  Layout layout_;
  /// Each row with its rank, lowest first.
  std::vector<std::pair<std::pair<int, double>, std::vector<Value>>> held_;
  bool reordered_ = false;
};

/// A header, and a line for each row of each of the results.
template <class Parts>
std::string csv_of(const Parts& parts) {
  std::ostringstream out;
  ResultsSheet sheet(out, Format::csv);
  for (const v1::Results& part : parts) sheet.add(part);
  sheet.finish();
  return out.str();
}

/// "positive", "calibrant" and so on: an enumeration's name without its first word, or empty for
/// one that says "unknown".
std::string plain_name(const std::string& enumerator);

}  // namespace driftd
