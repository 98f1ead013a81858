#include <algorithm>
#include <cmath>
#include <set>

#include "storage/formats/uimf/sqlite.hpp"
#include "storage/io/xml.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/real/crowded.hpp"
#include "tests/support/simulated/other_instruments.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

Lines centroided_copy(std::size_t index) {
  const auto [info, frames] = real_file(crowded_file);
  const Results profile = analyse(info, {frames.at(index)});
  const Results copy = analyse(info, {centroided(frames.at(index))});
  std::vector<Ion> all;
  std::vector<Ion> good;
  for (const Row& row : copy.rows) {
    all.push_back(row.ion);
    if (row.quality == Quality::good) good.push_back(row.ion);
  }
  Tally found;
  Tally still_good;
  for (const Row& row : profile.rows) {
    if (row.quality != Quality::good) continue;
    found.add(is_among(row.ion, row.ion.arrival_ms, all));
    still_good.add(is_among(row.ion, row.ion.arrival_ms, good));
  }
  return {{"centroids",
           crowded_file,
           concat("frame ", index + 1),
           {shown("good in the profile", found.all),
            count_at_least("good in centroids", static_cast<double>(good.size()), 0.9 * found.all),
            share_at_least("found with their charge", found, 90),
            share_at_least("and good", still_good, 90)}}};
}

/// An ion that the instrument chose to fragment.
struct Precursor {
  double mz = 0;
  int charge = 0;
  double inverse_k0 = 0;
};

std::vector<Precursor> precursors_in_tdf(const std::string& run, const std::vector<Frame>& frames) {
  const sqlite::Database database(data(run) / "analysis.tdf",
                                  sqlite::Database::Mode::read_unlocked);
  auto query = database.prepare(
      "SELECT MonoisotopicMz, Charge, ScanNumber, Parent FROM Precursors WHERE Charge > 0");
  std::vector<Precursor> precursors;
  while (query.step()) {
    const Axes& axes = frames.at(static_cast<std::size_t>(query.integer(3) - 1)).axes;
    precursors.push_back(
        {std::stod(query.text(0)), static_cast<int>(query.integer(1)),
         must(axes.ramp).inverse_k0_at(std::stod(query.text(2)) * axes.scan_period_ms)});
  }
  return precursors;
}

std::vector<Precursor> precursors_in_mzml(const std::string& run) {
  std::vector<Precursor> precursors;
  Precursor latest;
  std::set<std::pair<double, int>> seen;
  const auto start = [&](const XmlReader::Element& element) {
    const std::string_view name = element["name"];
    if (name == "inverse reduced ion mobility") latest.inverse_k0 = must(element.number("value"));
    if (name == "selected ion m/z") latest.mz = must(element.number("value"));
    if (name != "charge state") return;
    latest.charge = static_cast<int>(must(element.number("value")));
    if (seen.emplace(latest.mz, latest.charge).second) precursors.push_back(latest);
  };
  XmlReader(data(run), start, [](std::string_view, std::string_view) {}).read_all();
  return precursors;
}

Lines chosen_precursors(const std::string& run) {
  const auto [info, frames] = real_file(run);
  const Results results = analyse(info, frames);
  Tally found;
  for (const Precursor& one :
       run.ends_with(".d") ? precursors_in_tdf(run, frames) : precursors_in_mzml(run)) {
    found.add(std::ranges::any_of(results.rows, [&](const Row& row) {
      const double isotopes = (row.ion.mz - one.mz) * one.charge / isotope_spacing_da;
      return row.ion.charge == one.charge && std::abs(isotopes) < 1.5 &&
             std::abs(std::remainder(isotopes, 1)) / one.charge < 25e-6 * one.mz &&
             std::abs(must(row.ion.inverse_k0) - one.inverse_k0) < 0.03;
    }));
  }
  return {{"features",
           run,
           "the instrument's precursors",
           {shown("sought", found.all), share_at_least("found", found, 80)}}};
}

Lines trapped_tune_ions(const std::string& run, bool calibrants,
                        std::optional<double> most_percent) {
  auto [info, frames] = real_file(run);
  if (calibrants) info.calibrants = tune_mix();
  const Results results = analyse(info, frames);
  double worst = 0;
  Tally covered;
  for (const Calibrant& tune : tune_mix()) {
    if (tune.polarity != Polarity::positive || tune.mz < 600 || tune.mz > 1300) continue;
    const Row row = row_near(results, tune.mz);
    worst = std::max(worst, 100 * std::abs(ccs_of(row) / tune.ccs_a2 - 1));
    covered.add(std::abs(ccs_of(row) - tune.ccs_a2) < 1.96 * row.ccs.sd_a2);
  }
  const bool warned = std::ranges::any_of(results.warnings, [](const std::string& one) {
    return one.find("off their reference") != std::string::npos;
  });
  return {{"trapped",
           run,
           results.method,
           {error_at_most("worst CCS error (%)", worst, 2, most_percent),
            exactly("within their intervals", covered.yes, 3),
            exactly("warned", warned ? 1 : 0, most_percent ? 0 : 1)}}};
}

}  // namespace

Checks instrument_checks() {
  return {[] { return centroided_copy(4); },
          [] { return centroided_copy(5); },
          [] { return chosen_precursors("bruker/formate_dda.d"); },
          [] { return chosen_precursors("bruker/egg_dda.mzML.gz"); },
          [] { return trapped_tune_ions("bruker/peptides_dia.d", false, 1); },
          [] { return trapped_tune_ions("bruker/peptides_dia.mzML", false, 1); },
          [] { return trapped_tune_ions("bruker/tune_ions.d", false, {}); },
          [] { return trapped_tune_ions("bruker/tune_ions.d", true, 0.3); }};
}

}  // namespace driftd::test
