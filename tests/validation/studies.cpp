#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"
#include "tests/support/real/planted_study.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

Lines study_lines(std::size_t field, std::uint64_t seed) {
  const PlantedStudy study(field, seed);
  std::vector<Results> results;
  const PlantedStudy::Score score = study.score(table_of(study, results));
  return {{"studies",
           crowded_file,
           concat("study ", seed),
           {shown("rows", score.unwanted.all),
            share_at_most("background or contaminant", score.unwanted, 2),
            share_at_most("strays", score.strays), shown("strong compounds", score.within.all),
            share_at_least("within 15% in every sample", score.within, 95),
            error_at_most("median error (%)", median(score.errors_percent), 1),
            count_at_most("false differences", score.false_differences.yes, 0)}}};
}

/// The same peaks, cut into moments in another way.
Lines steadiness() {
  const std::string file = "raw/shewanella_lc.uimf";
  auto [info, frames] = real_file(file);
  info.inlet = Inlet::chromatography;
  const auto features_from = [&, &run = info, &all = frames](std::ptrdiff_t first) {
    return join_chromatograms(analyse_parts(run, {all.begin() + first, all.begin() + first + 10}))
        .at(0);
  };
  const std::array runs{features_from(0), features_from(1)};
  Tally kept;
  Tally recurring;
  std::vector<double> changes;
  for (const Row& row : runs[0].rows) {
    if (row.quality != Quality::good) continue;
    std::vector<Row> same = rows_near(runs[1], row.ion.mz, 30);
    const auto apart = [&](const Row& other) {
      const Elution own = row.elution.value_or(Elution{0, 1});
      return in_quadrature(
          (other.ion.arrival_ms - row.ion.arrival_ms) / row.ion.fwhm_ms,
          (other.elution.value_or(Elution{}).retention_s - own.retention_s) / own.fwhm_s,
          other.ion.charge - row.ion.charge);
    };
    const auto other = std::ranges::min_element(same, {}, apart);
    const bool found = other != same.end() && apart(*other) < 1;
    recurring.add(found);
    if (!found || other->quality != Quality::good) continue;
    changes.push_back(100 * std::abs(other->ion.intensity / row.ion.intensity - 1));
    kept.add(changes.back() <= 20);
  }
  return {{"steady areas",
           file,
           "frames 1 to 10 against 2 to 11",
           {count_at_least("good in the first", recurring.all),
            share_at_least("also in the second", recurring),
            count_at_least("good in both", kept.all), share_at_least("within 20%", kept, 90),
            error_at_most("median change (%)", median(changes), 1)}}};
}

}  // namespace

Checks study_checks() {
  return {[] { return study_lines(4, 4); }, [] { return study_lines(1, 5); }, steadiness};
}

}  // namespace driftd::test
