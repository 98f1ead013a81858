#pragma once

#include <vector>

#include "acquisition/identification/trend.hpp"
#include "acquisition/run/ion.hpp"
#include "acquisition/run/library.hpp"

namespace driftd {

/// The log of the likelihood of a miss, given in tolerances. One is three standard deviations.
constexpr double score_of_miss(double tolerances) {
  return -4.5 * tolerances * tolerances;
}

/// A library made ready for searching. It never changes, so any thread may use it.
class LibraryIndex {
 public:
  /// The library must have passed check_library.
  explicit LibraryIndex(Library library);

  [[nodiscard]] const Library& library() const { return library_; }
  /// The trends of the classes and subclasses with enough entries in that gas.
  [[nodiscard]] std::vector<Trend> trends(const Gas& gas) const;

  struct Query {
    Polarity polarity = Polarity::unknown;
    Gas gas;
    double tolerance_ppm = 30;
    double min_isotope_score = 0.4;
    /// Retention times count.
    bool chromatographic = false;
  };
  void append_candidates(const Ion& ion, const Query& query, std::vector<Candidate>& found) const;

 private:
  Library library_;
  /// The m/z of each entry, rising as the entries do.
  std::vector<double> mz_;
  std::vector<std::pair<Gas, Trend>> trends_;
};

}  // namespace driftd
