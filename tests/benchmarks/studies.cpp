#include "acquisition/studies/feature_table.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/harness/programs.hpp"
#include "tests/support/simulated/chromatograms.hpp"

namespace driftd::test {
namespace {

/// Writes the files of a study, and returns the command that aligns them.
Words study_of(int runs, const Scratch& scratch) {
  driftctl({"simulate", "study", "--samples", concat(runs), "--output", scratch / ""});
  Words words{"align",           "--sample-sheet",         scratch / "sheet.csv",
              "--calibrant-run", scratch / "tunemix.uimf", "--fill-gaps"};
  for (const auto& file : fs::directory_iterator(scratch / "runs")) words.push_back(file.path());
  return words;
}

double seconds_to_align(const Words& words) {
  return seconds_once([&] {
    if (const Finished done = driftctl(words); done.status != 0) throw std::runtime_error(done.err);
  });
}

/// One run's features, each time with other errors, and without a tenth of them.
std::vector<Results> replicates_of(const Results& run, std::size_t count) {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  std::vector<Results> runs(count, run);
  for (Results& one : runs) {
    const double shift_s = 5 * normal(random);
    std::erase_if(one.rows, [&](const Row&) { return random() % 10 == 0; });
    for (Row& row : one.rows) {
      row.ion.mz *= 1 + 3e-6 * normal(random);
      row.ion.arrival_ms *= 1 + 0.001 * normal(random);
      if (row.elution) row.elution->retention_s += shift_s + 0.5 * normal(random);
    }
  }
  return runs;
}

}  // namespace

void bench_studies() {
  const Scratch few;
  const Scratch many;
  const Words ten = study_of(10, few);
  const Words hundred = study_of(100, many);
  std::vector<double> tens_s;
  std::vector<double> ratios;
  // They take turns, since a machine's speed wanders.
  for (int turn = 0; turn < 3; ++turn) {
    const double before_s = seconds_to_align(ten);
    const double hundred_s = seconds_to_align(hundred);
    tens_s.push_back((before_s + seconds_to_align(ten)) / 2);
    ratios.push_back(hundred_s / tens_s.back());
  }
  figure("a simulated study of 10 runs, from files to the filled table", percentile(tens_s, 0.5),
         "s");
  at_most("  of 100 runs, against that", percentile(ratios, 0.5), "times", 12);

  simulation::Chromatogram truth = simulation::random_chromatogram(2000, 480, 1);
  truth.fragments = false;
  const Results run = join_chromatograms(analyse_records(records_of(truth, 1))).at(0);
  const std::vector<Results> runs = replicates_of(run, 100);
  const double linking_s = seconds_for([&] { align_runs(std::span(runs).first(10), {}); });
  figure("linking alone, of 10 runs of 2,000 features", linking_s, "s");
  figure("  of 100 runs, against that", seconds_for([&] { align_runs(runs, {}); }) / linking_s,
         "times");
}

}  // namespace driftd::test
