#include <algorithm>
#include <cmath>

#include "storage/formats/tables/lists.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

/// What is asked of the reference ions of one run.
struct Demands {
  /// Tune ions are one conformer each, and peptides are not.
  bool one_row = true;
  double worst_percent = 1;
  double mean_percent = 0.5;
  std::optional<double> mz_ppm = 5;
  double window_ppm = 30;
};

/// The results in which a reference ion is judged.
using ResultsFor = std::function<Results(const Calibrant& ion)>;

// Every row of the ion's m/z and charge counts, unless it formed after the tube.
Lines lines_of(const std::string& file, const std::string& how, const std::vector<Calibrant>& ions,
               const Demands& demands, const ResultsFor& results_for) {
  Lines lines;
  double mean = 0;
  for (const Calibrant& ion : ions) {
    auto rows = rows_near(results_for(ion), ion.mz, demands.window_ppm);
    std::erase_if(rows,
                  [&](const Row& row) { return !row.drifted() || row.ion.charge != ion.charge; });
    const auto error_of = [&](const Row& row) {
      return 100 * std::abs(row.ccs.a2.value_or(NAN) / ion.ccs_a2 - 1);
    };
    const double strongest = rows.empty() ? NAN : error_of(rows[0]);
    double worst = strongest;
    for (const Row& row : rows) worst = std::fmax(worst, error_of(row));
    const auto count = static_cast<double>(rows.size());
    mean += strongest / static_cast<double>(ions.size());
    Line line{"standards",
              file,
              concat(how, ", m/z ", decimals(ion.mz, 2)),
              {demands.one_row ? exactly("rows", count, 1) : count_at_most("rows", count),
               error_at_most("CCS error of the strongest (%)", strongest, 2, demands.worst_percent),
               demands.one_row ? error_at_most("of the worst (%)", worst, 2, demands.worst_percent)
                               : shown("of the worst (%)", worst, 2)}};
    if (demands.mz_ppm) {
      const double mz = rows.empty() ? NAN : rows[0].raw_mz.value_or(rows[0].ion.mz);
      line.figures.push_back(
          error_at_most("raw m/z error (ppm)", 1e6 * (mz / ion.mz - 1), 1, demands.mz_ppm));
    }
    lines.push_back(std::move(line));
  }
  lines.push_back(
      {"standards",
       file,
       how + ", mean",
       {error_at_most("CCS error of the strongest (%)", mean, 2, demands.mean_percent)}});
  return lines;
}

/// Each ion is judged with a calibration on the others.
Lines left_out(const std::string& file, const std::vector<Calibrant>& ions, const Demands& demands,
               const std::function<void(RunInfo&)>& adjust = {}) {
  const auto run = real_file(file);
  return lines_of(file, "left out", ions, demands, [&](const Calibrant& ion) {
    RunInfo info = run.first;
    info.calibrants = ions;
    std::erase(info.calibrants, ion);
    if (adjust) adjust(info);
    return analyse(info, run.second);
  });
}

/// Those within the range of the real runs.
std::vector<Calibrant> tune_ions(Polarity polarity) {
  auto ions = tune_mix();
  std::erase_if(ions,
                [&](const Calibrant& ion) { return ion.polarity != polarity || ion.mz > 1700; });
  return ions;
}

Lines stepped_mix() {
  auto [info, frames] = real_file(stepped_mix_file);
  info.calibrants = tune_mix();
  const Results results = analyse(info, frames);
  return lines_of(stepped_mix_file, "one length for all", tune_ions(Polarity::positive),
                  {.worst_percent = 0.3, .mean_percent = 0.14},
                  [&](const Calibrant&) -> const Results& { return results; });
}

Lines next_day() {
  Laboratory laboratory;
  auto [calibrant, calibrant_frames] = real_file(single_mix_file);
  calibrant.sample.role = Role::calibrant;
  laboratory.run(calibrant, calibrant_frames);
  auto [info, frames] = real_file(stepped_mix_file);
  info.calibrant_runs = {1};
  const Results& results = laboratory.run(info, {frames.back()});
  return lines_of(stepped_mix_file, "last field, by the day before", tune_ions(Polarity::positive),
                  {.worst_percent = 0.6, .mean_percent = 0.3},
                  [&](const Calibrant&) -> const Results& { return results; });
}

Lines slim() {
  auto ions = read_calibrants(data("tables/slim_taa_calibrants.txt"), {});
  // The two heaviest are not in the run.
  ions.resize(5);
  return left_out("raw/slim_taa_helium.uimf", ions,
                  {.worst_percent = 2, .mean_percent = 1, .mz_ppm = {}, .window_ppm = 70},
                  [](RunInfo& info) {
                    info.gas = "He";
                    info.calibration = {CalibrationModel::polynomial, 2, 400};
                  });
}

}  // namespace

Checks standard_checks() {
  return {[] { return left_out(negative_mix_file, tune_ions(Polarity::negative), {}); },
          [] { return left_out(single_mix_file, tune_ions(Polarity::positive), {}); },
          stepped_mix,
          next_day,
          [] {
            return left_out(
                multiplexed_file, read_calibrants(data("tables/peptides_ccs.csv"), {}),
                {.one_row = false, .mean_percent = 0.4, .mz_ppm = {}, .window_ppm = 60});
          },
          slim};
}

}  // namespace driftd::test
