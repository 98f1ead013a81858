#include "tests/support/analysis/science.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/frame/detector.hpp"
#include "storage/formats/open_raw_file.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {

Design quiet_design(const std::string& sequence) {
  Design design;
  design.sequence = sequence;
  design.background_ions = 0;
  design.stray_pulses = 1000;
  if (!sequence.empty()) {
    const auto elements = static_cast<std::uint32_t>(sequence.size());
    design.scans = (design.scans + elements - 1) / elements * elements;
  }
  return design;
}

Decoded decode(const Frame& frame, const std::string& sequence, DemuxMethod method,
               std::size_t threads) {
  Workers workers(threads);
  return Demultiplexer(Sequence(sequence), {.method = method}, workers)
      .decode(frame.counts,
              {frame.axes.bin_width_ns, counts_per_ion(frame), clipping_ceiling(frame, 0)});
}

std::vector<Results> analyse_parts(const RunInfo& info, const std::vector<Record>& records,
                                   const AnalysisSettings& settings, std::size_t threads) {
  Pipeline pipeline(settings, threads);
  std::vector<Results> parts;
  const auto add = [&](const Record& record) {
    check_record(record, info);
    std::ranges::move(pipeline.add(1, record).results, std::back_inserter(parts));
  };
  add(info);
  for (const Record& record : records) add(record);
  add(RunEnd{});
  return parts;
}

Results analyse(const RunInfo& info, const std::vector<Frame>& frames,
                const AnalysisSettings& settings, std::size_t threads) {
  return analyse_parts(info, {frames.begin(), frames.end()}, settings, threads).at(0);
}

std::pair<RunInfo, std::vector<Frame>> real_file(const std::string& path) {
  const auto file = open_raw_file(data(path));
  std::vector<Frame> frames;
  while (auto frame = file->next()) frames.push_back(std::move(*frame));
  return {file->info(), frames};
}

std::pair<RunInfo, std::vector<Frame>> real_run(const std::string& name) {
  return real_file("raw/" + name + ".uimf");
}

std::vector<Row> rows_near(const Results& results, double mz, double ppm) {
  std::vector<Row> rows;
  std::ranges::copy_if(results.rows, std::back_inserter(rows),
                       [&](const Row& row) { return std::abs(row.ion.mz / mz - 1) < ppm / 1e6; });
  std::ranges::stable_sort(rows, std::greater{}, [](const Row& row) { return row.ion.intensity; });
  return rows;
}

Row row_near(const Results& results, double mz, double ppm) {
  const auto rows = rows_near(results, mz, ppm);
  if (rows.empty()) fail(Fault::not_found, "no row near m/z ", mz);
  return rows.front();
}

double ccs_of(const Row& row) {
  if (!row.ccs.a2) fail(Fault::not_found, "m/z ", row.ion.mz, " has no CCS: ", row.ccs.reason);
  return *row.ccs.a2;
}

Frame multiplexed(const Frame& plain, const std::string& sequence, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto elements = static_cast<std::uint32_t>(sequence.size());
  const std::uint32_t element_scans = (plain.counts.scans() + elements - 1) / elements;
  const std::uint32_t scans = element_scans * elements;
  const double pulse = counts_per_ion(plain) / 2;
  std::vector<Cell> cells;
  for (std::uint32_t element = 0; element < elements; ++element) {
    if (sequence[element] == '0') continue;
    const bool rested = sequence[(element + elements - 1) % elements] == '0';
    const double size = (rested ? 1.25 : 0.75) + std::uniform_real_distribution(-0.1, 0.1)(random);
    for (std::uint32_t scan = 0; scan < plain.counts.scans(); ++scan) {
      for (auto i = plain.counts.starts[scan]; i < plain.counts.starts[scan + 1]; ++i) {
        const int ions =
            std::poisson_distribution<int>(size * plain.counts.values[i] / pulse)(random);
        cells.push_back({(scan + element * element_scans) % scans, plain.counts.bins[i],
                         rounded_count(ions * pulse)});
      }
    }
  }
  Frame frame = plain;
  frame.counts_per_ion.reset();

  frame.counts = counts_from_cells(scans, std::move(cells));
  return frame;
}

double ghost_share(const Counts& decoded) {
  double real = 0;
  for (auto i = decoded.starts[60]; i < decoded.starts[260]; ++i) real += decoded.values[i];
  return 1 - real / decoded.total();
}

Detection detect(DemuxMethod method, double ions, int frames, int runs) {
  Detection detection;
  for (int run = 0; run < runs; ++run) {
    Design design;
    design.sequence = four_bits;
    // As much noise as the real multiplexed frame has.
    design.background_ions = 12000;
    design.stray_pulses = 2000;
    // Gathered near whole masses, it would make true ions that the sample does not list.
    design.background_spread_da = 1;
    Instrument instrument(design, 100 + static_cast<std::uint64_t>(run));
    const auto sample = simulation::random_sample(100, ions, ions, static_cast<std::uint64_t>(run));
    // Every real spectrum has strong ions, and with them the ghosts that a method must not report.
    auto all = simulation::random_sample(23, 300, 3000, 1000 + static_cast<std::uint64_t>(run));
    const auto near_strong = [all](const Species& weak) {
      return std::ranges::any_of(
          all, [&](const Species& strong) { return std::abs(strong.mz - weak.mz) < 5; });
    };
    const std::size_t strong = all.size();
    std::ranges::remove_copy_if(sample, std::back_inserter(all), near_strong);
    std::vector<Frame> acquired;
    acquired.reserve(static_cast<std::size_t>(frames));
    for (int i = 0; i < frames; ++i) acquired.push_back(instrument.acquire(all, {}));
    const Results results = analyse({.sequence = four_bits, .demux_method = method}, acquired);

    // A row whose tallest peak is an isotope of a species, at its arrival time, is that species.
    std::vector<double> seen(all.size());
    for (const Row& row : results.rows) {
      const auto species = std::ranges::find_if(all, [&](const Species& one) {
        const double isotope = (row.ion.tallest_mz() - one.mz) * one.charge / 1.00335;
        return isotope > -0.5 && isotope < 8 &&
               std::abs(isotope - std::round(isotope)) < 6e-5 * one.mz * one.charge &&
               std::abs(row.ion.arrival_ms - instrument.arrival_ms(one, {})) <
                   2 * instrument.width_ms(one, {});
      });
      ++detection.reported;
      if (species == all.end()) ++detection.spurious;
      if (species != all.end())
        seen[static_cast<std::size_t>(species - all.begin())] += row.ion.intensity;
    }
    for (std::size_t i = strong; i < all.size(); ++i) {
      ++detection.present;
      if (seen[i] == 0) continue;
      ++detection.found;
      detection.intensity += seen[i];
      detection.true_intensity += ions * frames * 8 * design.mean_pulse;
    }
  }
  return detection;
}

void run_scenario(const simulation::Scenario& scenario, const AnalysisSettings& settings,
                  const std::function<void(const Outcome&)>& take) {
  Pipeline pipeline(settings);
  std::uint64_t run_id = 0;
  play(scenario, [&](Record record) {
    if (std::holds_alternative<RunInfo>(record)) ++run_id;
    const Outcome outcome = pipeline.add(run_id, std::move(record));
    if (!outcome.results.empty()) take(outcome);
    return true;
  });
}

simulation::Scenario light_campaign(std::uint32_t samples) {
  simulation::Scenario scenario;
  scenario.design.background_ions = 300;
  scenario.design.stray_pulses = 100;
  scenario.samples = samples;
  scenario.frames = 3;
  scenario.compounds = 5;
  scenario.campaign = "campaign";
  return scenario;
}

}  // namespace driftd::test
