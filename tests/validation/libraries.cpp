#include "tests/support/real/libraries.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "acquisition/studies/library/identity_doubts.hpp"
#include "acquisition/support/statistics.hpp"
#include "storage/formats/libraries/library_sheet.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "storage/formats/tables/lists.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/real/recutting.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

constexpr std::array known_product_mzs{291.1356, 351.1438, 449.1782, 453.1884, 881.3285};

void unheard(const std::string& /*warning*/) {}

/// The results of the crowded sample's frames, after a run of the tune mix.
class ProductsBench {
 public:
  explicit ProductsBench(const std::string& mix_file, std::ptrdiff_t first_field = 0) {
    auto [mix, frames] = real_file(mix_file);
    mix.sample.role = Role::calibrant;
    lab_.run(mix, {frames.begin() + first_field, frames.end()});
    info.calibrant_runs = {lab_.runs};
    info.targets = read_targets(data("tables/natural_products_targets.csv"), unheard);
  }
  Results run(const std::vector<Frame>& own) { return lab_.run(info, own); }

  static const std::pair<RunInfo, std::vector<Frame>>& whole() {
    static const auto run = real_file(crowded_file);
    return run;
  }
  RunInfo info = whole().first;

 private:
  Laboratory lab_;
};

Lines library_from_replicates() {
  constexpr std::uint32_t hands = 4;
  std::array<std::vector<Frame>, hands> replicates;
  for (Frame& frame : dealt(ProductsBench::whole().second, hands))
    replicates.at((frame.number - 1) % hands).push_back(std::move(frame));
  ProductsBench bench(stepped_mix_file);
  std::vector<Results> runs;
  runs.reserve(hands);
  for (const auto& frames : replicates) runs.push_back(bench.run(frames));
  OwnLibrary library = build_library(std::span(runs).first(3), tune_mix());
  std::erase_if(library.ions,
                [](const LibraryIon& ion) { return !ion.is_entry || ion.group.name.empty(); });
  const auto count = [&](const auto& holds) {
    return static_cast<double>(std::ranges::count_if(library.ions, holds));
  };
  const auto is_known = [](const LibraryIon& ion) {
    return ion.accepted() && std::ranges::any_of(known_product_mzs, [&](double mz) {
             return std::abs(ion.group.mz - mz) < 0.005;
           });
  };

  const Scratch scratch;
  std::ostringstream text;
  write_library(text, Format::csv, library.ions);
  bench.info.targets.clear();
  bench.info.libraries = {read_library(scratch.write("own.csv", text.str()), unheard)};
  double rightly = 0;
  double wrongly = 0;
  for (const Row& row : bench.run(replicates.back()).rows) {
    if (row.identity.match.empty()) continue;
    const bool right =
        std::ranges::any_of(rows_near(runs.back(), row.ion.mz, 5), [&](const Row& same) {
          return same.target && same.target->name == row.identity.match &&
                 std::abs(same.ion.arrival_ms - row.ion.arrival_ms) < 0.1;
        });
    ++(right ? rightly : wrongly);
  }
  const auto entries = static_cast<double>(library.ions.size());
  return {{"own_library",
           crowded_file,
           "three replicates, and a fourth",
           {count_at_least("named entries", entries),
            exactly("known ions accepted", count(is_known), 5),
            exactly("of NCGC00381054", count([](const LibraryIon& ion) {
                      return ion.group.name == "NCGC00381054-01";
                    }),
                    0),
            exactly("entries not named in the fourth", entries - rightly, 0),
            exactly("other ions named", wrongly, 0)}}};
}

Lines stepped_against_single() {
  const std::vector<Frame>& frames = ProductsBench::whole().second;
  const Results stepped = ProductsBench(stepped_mix_file).run(frames);
  const auto line = [&](const std::string& subject, const Results& other, double target) {
    std::vector<double> percents;
    percents.reserve(known_product_mzs.size());
    for (const double mz : known_product_mzs) {
      const auto own = [&](const Results& results) {
        std::vector<Row> rows = rows_near(results, mz, 10);
        return ccs_of(*std::ranges::find_if(rows, &Row::drifted));
      };
      percents.push_back(100 * std::abs(own(stepped) / own(other) - 1));
    }
    return Line{"stepped_against_single",
                crowded_file,
                subject,
                {error_at_most("median difference (%)", median(percents), 2),
                 error_at_most("worst (%)", std::ranges::max(percents), 2, target)}};
  };
  return {line("one field, calibrated on the stepped tune mix's highest",
               ProductsBench(stepped_mix_file, 6).run({frames.back()}), 0.5),
          line("one field, calibrated the day before",
               ProductsBench(single_mix_file).run({frames.back()}), 0.5),
          line("stepped, with the tune mix cut to its fields",
               ProductsBench(stepped_mix_file, 1).run(frames), 0.1)};
}

Lines matches_of_compendium() {
  ProductsBench bench(stepped_mix_file);
  bench.info.targets.clear();
  bench.info.libraries = {compendium()};
  Tally unlikely;
  for (const LibraryEntry& entry : compendium().entries)
    unlikely.add(is_unlikely_size(entry.ccs_a2, entry.mz, std::max(1, entry.charge)));
  Lines lines;
  for (const bool stated : {false, true}) {
    if (stated) bench.info.mz_tolerance_ppm = 30;
    std::vector<double> errors_ppm;
    for (const Row& row : bench.run(ProductsBench::whole().second).rows) {
      if (!row.identity.match.empty() && row.ion.snr > 20)
        errors_ppm.push_back(std::abs(row.identity.candidates[0].mass_error_ppm));
    }
    lines.push_back({"library_matches",
                     crowded_file,
                     stated ? "with --ppm 30" : "by the run's accuracy",
                     {shown("matches above S/N 20", static_cast<double>(errors_ppm.size())),
                      stated ? shown("worst (ppm)", std::ranges::max(errors_ppm), 1)
                             : error_at_most("worst (ppm)", std::ranges::max(errors_ppm), 1)}});
  }
  lines.push_back({"library_matches",
                   "libraries/compendium.csv",
                   "entries",
                   {share_at_most("of an unlikely size", unlikely)}});
  return lines;
}

}  // namespace

Checks library_checks() {
  return {library_from_replicates, stepped_against_single, matches_of_compendium};
}

}  // namespace driftd::test
