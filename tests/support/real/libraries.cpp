#include "tests/support/real/libraries.hpp"

#include <cmath>

#include "acquisition/identification/trend.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {

const Library& compendium() {
  static const Library library =
      read_library(data("libraries/compendium.csv"), [](const std::string&) {});
  return library;
}

std::map<std::string, std::vector<CurvePoint>> classes_of(const Library& library) {
  std::map<std::string, std::vector<CurvePoint>> classes;
  for (const LibraryEntry& entry : library.entries) {
    if (entry.chemical_class.empty()) continue;
    classes[entry.chemical_class].push_back({entry.mz, entry.ccs_a2 / entry.charge});
  }
  return classes;
}

double share_within_bands(const Library& library) {
  constexpr std::size_t folds = 10;
  double tried = 0;
  double held = 0;
  for (const auto& [name, points] : classes_of(library)) {
    for (std::size_t fold = 0; fold < folds; ++fold) {
      std::vector<CurvePoint> rest;
      for (std::size_t i = 0; i < points.size(); ++i) {
        if (i % folds != fold) rest.push_back(points[i]);
      }
      const auto trend = best_trend(rest);
      for (std::size_t i = fold; trend && i < points.size(); i += folds, ++tried) {
        const TrendBand band = band_at(*trend, points[i].x);
        if (std::abs(points[i].y - band.centre) <= band.prediction) ++held;
      }
    }
  }
  return held / tried;
}

}  // namespace driftd::test
