#include "acquisition/identification/library_matching.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/calibration/mass/mass_correction.hpp"

namespace driftd {
namespace {

double entry_mz(const Row& row, const Candidate& candidate) {
  return row.ion.mz / (1 + candidate.mass_error_ppm / 1e6);
}

/// Of the clearest ions that are targets, or else of those that an entry's CCS agrees with.
std::vector<MassReference> likely_errors(const Results& results, bool of_targets) {
  constexpr std::size_t most_errors = 50;
  std::vector<MassReference> errors;
  for (const Row& row : results.rows) {
    if (of_targets && row.target && row.drifted())
      errors.push_back(reference_from(row.ion, row.target->expected_mz));
    if (!of_targets && !row.identity.match.empty())
      errors.push_back(reference_from(row.ion, entry_mz(row, row.identity.candidates[0])));
  }
  std::ranges::stable_sort(errors, {}, &MassReference::sd_ppm);
  errors.resize(std::min(errors.size(), most_errors));
  return errors;
}

void narrow_to_accuracy(Results& results, double widest_ppm) {
  const MassWindow window = library_window(results, likely_errors(results, true),
                                           likely_errors(results, false), widest_ppm);
  if (!window.sd_ppm) return;
  for (Row& row : results.rows) {
    if (row.identity.candidates.empty()) continue;
    std::vector<Candidate> kept;
    for (Candidate& one : row.identity.candidates) {
      const double mz = entry_mz(row, one);
      const double off =
          (window.centre.corrected(row.ion.mz) / mz - 1) * 1e6 / window.ppm_for(row.ion, mz);
      if (std::abs(off) > 1) continue;
      one.mass_score += score_of_miss(off) - score_of_miss(one.mass_error_ppm / widest_ppm);
      kept.push_back(std::move(one));
    }
    row.identity.candidates = std::move(kept);
    weigh_identity(row.identity, row.ion, row.ccs, results.trends, row.elution);
  }
}

}  // namespace

void identify(Results& results, const Libraries& libraries, double tolerance_ppm,
              double min_isotope_score, bool stated) {
  if (libraries.empty()) return;
  const LibraryIndex::Query query{results.likely_polarity(), results.setting.gas, tolerance_ppm,
                                  min_isotope_score, results.chromatographic};
  for (const auto& library : libraries) {
    std::ranges::move(library->trends(query.gas), std::back_inserter(results.trends));
    for (Row& row : results.rows) {
      if (row.drifted()) library->append_candidates(row.ion, query, row.identity.candidates);
    }
  }
  weigh_identities(results);
  if (!stated) narrow_to_accuracy(results, tolerance_ppm);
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
