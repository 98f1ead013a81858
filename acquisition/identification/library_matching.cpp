#include "acquisition/identification/library_matching.hpp"

#include <algorithm>

namespace driftd {

void identify(Results& results, const Libraries& libraries, double tolerance_ppm,
              double min_isotope_score) {
  if (libraries.empty()) return;
  const LibraryIndex::Query query{results.setting.polarity, results.setting.gas, tolerance_ppm,
                                  min_isotope_score, results.chromatographic};
  for (const auto& library : libraries) {
    std::ranges::move(library->trends(query.gas), std::back_inserter(results.trends));
    for (Row& row : results.rows) {
      if (row.drifted()) library->append_candidates(row.ion, query, row.identity.candidates);
    }
  }
  weigh_identities(results);
  constexpr std::size_t most_candidates = 50;
  for (Row& row : results.rows) {
    row.identity.candidates.resize(std::min(row.identity.candidates.size(), most_candidates));
  }
}

void weigh_identities(Results& results) {
  for (Row& row : results.rows)
    weigh_identity(row.identity, row.ion, row.ccs, results.trends, row.elution);
}

}  // namespace driftd
