#include "tests/support/simulated/chromatograms.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "acquisition/pipeline/pipeline.hpp"
#include "acquisition/simulation/samples.hpp"
#include "acquisition/studies/feature_table.hpp"

namespace driftd::test {
namespace {

using simulation::Chromatogram;
using simulation::Compound;

// Ten times the counting noise of pulses whose heights vary.
constexpr double strong_ions = 200;

/// The largest value within `reach` of each, in place and in linear time, as SciPy does it.
void slide_maximum(float* values, std::size_t count, std::size_t stride, std::size_t reach) {
  static thread_local std::vector<std::pair<float, std::size_t>> queue;
  queue.resize(count);
  std::size_t front = 0;
  std::size_t back = 0;
  for (std::size_t i = 0; i < count + reach; ++i) {
    if (i < count) {
      while (back > front && queue[back - 1].first <= values[i * stride]) --back;
      queue[back++] = {values[i * stride], i};
    }
    if (i < reach) continue;
    if (queue[front].second + 2 * reach < i) ++front;
    values[(i - reach) * stride] = queue[front].first;
  }
}

}  // namespace

std::vector<Record> records_of(const Chromatogram& chromatogram, std::uint64_t seed) {
  std::vector<Record> records;
  play(chromatogram, {{concat("run ", seed)}, "simulator", "N2", Polarity::positive, 1.7e9}, seed,
       [&](Record record) {
         records.push_back(std::move(record));
         return true;
       });
  return records;
}

std::vector<Results> analyse_records(const std::vector<Record>& records) {
  Pipeline pipeline;
  std::vector<Results> parts;
  for (const Record& record : records)
    std::ranges::move(pipeline.add(1, record).results, std::back_inserter(parts));
  return parts;
}

std::function<double(double)> gaussian_peak(double retention_s, double fwhm_s) {
  return
      [=](double time_s) { return std::exp2(-4 * std::pow((time_s - retention_s) / fwhm_s, 2)); };
}

TracedRun::TracedRun(const Sample& sample, const std::vector<Eluting>& contents, int frames,
                     std::uint64_t seed, std::uint32_t ceiling)
    : records{RunInfo{.sample = sample,
                      .gas = "N2",
                      .polarity = Polarity::positive,
                      .inlet = Inlet::chromatography}},
      areas(contents.size()) {
  const simulation::Design design{
      .accumulations = 10, .ceiling = ceiling, .background_ions = 0, .stray_pulses = 50};
  std::get<RunInfo>(records[0]).ceiling = ceiling;
  simulation::Instrument instrument(design, seed);
  for (int number = 0; number < frames; ++number) {
    std::vector<simulation::Species> present;
    for (std::size_t i = 0; i < contents.size(); ++i) {
      const double ions = contents[i].species.ions * contents[i].level(number + 0.5);
      areas[i] += ions * design.mean_pulse;
      if (ions > 0.01) present.emplace_back(contents[i].species).ions = ions;
    }
    Frame frame = instrument.acquire(present, {});
    frame.start_s = number;
    frame.duration_s = 1;
    records.emplace_back(std::move(frame));
  }
  records.emplace_back(RunEnd{frames});
}

Results TracedRun::results() const {
  return join_chromatograms(analyse_records(records)).at(0);
}

std::vector<const Row*> features_of(const Chromatogram& truth, const Results& results) {
  const simulation::Instrument instrument(truth.design, 1);
  std::vector<const Row*> features;
  for (const Compound& compound : truth.compounds) {
    const double retention_s = truth.retention_s(compound);
    const double arrival_ms =
        instrument.arrival_ms(compound.species, simulation::drifting_tube(retention_s));
    const Row*& found = features.emplace_back();
    auto row = std::ranges::lower_bound(results.rows, compound.species.mz * (1 - 3e-5), {},
                                        [](const Row& one) { return one.ion.mz; });
    for (; row != results.rows.end() && row->ion.mz < compound.species.mz * (1 + 3e-5); ++row) {
      if (std::abs(row->ion.arrival_ms / arrival_ms - 1) < 0.012 &&
          row->ion.charge == compound.species.charge &&
          std::abs(row->elution.value_or(Elution{}).retention_s - retention_s) <
              compound.fwhm_s / 2) {
        found = &*row;
      }
    }
  }
  return features;
}

ChromatogramScore score(const Chromatogram& truth, const Results& results) {
  const simulation::Instrument instrument(truth.design, 1);
  const auto features = features_of(truth, results);
  const auto stands_apart = [&](const Compound& own) {
    return std::ranges::none_of(truth.compounds, [&](const Compound& other) {
      return &other != &own && std::abs(other.retention_s - own.retention_s) < own.fwhm_s &&
             std::abs(instrument.arrival_ms(other.species, {}) -
                      instrument.arrival_ms(own.species, {})) <
                 2.355 * instrument.width_ms(own.species, {});
    });
  };
  double strong = 0;
  double fragments = 0;
  ChromatogramScore tally;
  for (std::size_t i = 0; i < features.size(); ++i) {
    const Compound& compound = truth.compounds[i];
    if (compound.species.ions < strong_ions) continue;
    ++strong;
    if (features[i] == nullptr) continue;
    ++tally.found;
    if (!stands_apart(compound)) continue;
    for (const simulation::Species& fragment : compound.fragments) {
      if (fragment.ions < strong_ions) continue;
      ++fragments;
      for (const FragmentSpectrum& spectrum : features[i]->spectra) {
        if (std::ranges::any_of(spectrum.mz,
                                [&](double mz) { return std::abs(mz / fragment.mz - 1) < 5e-5; }))
          ++tally.fragments_right;
      }
    }
  }
  std::set<const Row*> real(features.begin(), features.end());
  real.erase(nullptr);
  return {tally.found / strong,
          1 - static_cast<double>(real.size()) / static_cast<double>(results.rows.size()),
          tally.fragments_right / fragments};
}

double share_grouped_rightly(Chromatogram truth, int runs) {
  truth.fragments = false;
  std::vector<Results> all;
  all.reserve(static_cast<std::size_t>(runs));
  std::map<const Row*, std::size_t> compound_of;
  for (int run = 0; run < runs; ++run) {
    // Up to 3% of the run, which for 20 minutes is twice the tolerance.
    truth.warp_s = 0.03 * truth.duration_s * std::sin(2.4 * run);
    all.push_back(
        join_chromatograms(analyse_records(records_of(truth, static_cast<std::uint64_t>(run) + 1)))
            .at(0));
    const auto features = features_of(truth, all.back());
    for (std::size_t i = 0; i < features.size(); ++i) compound_of[features[i]] = i;
  }
  compound_of.erase(nullptr);
  std::vector<int> together(truth.compounds.size());
  for (const AlignedFeature& feature : align_runs(all, {}).features) {
    std::map<std::size_t, int> members;
    for (const Row* row : feature.rows) {
      if (compound_of.contains(row)) ++members[compound_of[row]];
    }
    const auto commonest =
        std::ranges::max_element(members, {}, &std::pair<const std::size_t, int>::second);
    if (commonest != members.end())
      together[commonest->first] = std::max(together[commonest->first], commonest->second);
  }
  double right = 0;
  for (const int count : together) right += count;
  return right / static_cast<double>(compound_of.size());
}

std::vector<Maximum> dense_maxima(const std::vector<Frame>& frames) {
  // DEIMoS's usual box of 37 by 9 by 37 cells.
  constexpr std::size_t reach_bins = 18;
  constexpr std::size_t reach_scans = 4;
  constexpr std::size_t reach_frames = 18;
  const std::size_t bins = frames[0].axes.bins;
  const std::size_t scans = frames[0].counts.scans();
  const auto each_point = [&](const auto& visit) {
    for (std::uint32_t frame = 0; frame < frames.size(); ++frame) {
      const Counts& counts = frames[frame].counts;
      for (std::uint32_t scan = 0; scan < scans; ++scan) {
        for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
          visit(Maximum{frame, scan, counts.bins[i], static_cast<float>(counts.values[i])},
                (frame * scans + scan) * bins + counts.bins[i]);
        }
      }
    }
  };
  std::vector<float> grid(frames.size() * scans * bins);
  each_point([&](const Maximum& point, std::size_t cell) { grid[cell] = point.height; });
  for (std::size_t row = 0; row < frames.size() * scans; ++row)
    slide_maximum(&grid[row * bins], bins, 1, reach_bins);
  for (std::size_t line = 0; line < frames.size() * bins; ++line) {
    slide_maximum(&grid[line / bins * scans * bins + line % bins], scans, bins, reach_scans);
  }
  for (std::size_t line = 0; line < scans * bins; ++line)
    slide_maximum(&grid[line], frames.size(), scans * bins, reach_frames);
  std::vector<Maximum> maxima;
  each_point([&](const Maximum& point, std::size_t cell) {
    if (grid[cell] == point.height) maxima.push_back(point);
  });
  std::ranges::stable_sort(maxima, std::greater{}, &Maximum::height);
  maxima.resize(200);
  return maxima;
}

std::vector<Maximum> without_spikes(std::vector<Maximum> maxima, const std::vector<Frame>& frames) {
  std::erase_if(maxima, [&](const Maximum& top) {
    const Counts& counts = frames[top.frame].counts;
    const auto level = [&](std::uint32_t step) {
      return counts.sum_near((top.scan + step) % counts.scans(), top.bin, 2);
    };
    return level(0) > 2 * (level(1) + level(counts.scans() - 1));
  });
  return maxima;
}

double share_explained(const std::vector<Maximum>& maxima, const std::vector<Frame>& frames,
                       const Results& results) {
  double explained = 0;
  for (const Maximum& maximum : maxima) {
    const Frame& frame = frames[maximum.frame];
    const double mz = frame.axes.mz_at(maximum.bin);
    const auto holds = [&](const Row& row) {
      const double isotope = std::round((mz - row.ion.mz) * row.ion.charge / 1.0029);
      // Background is there at all times.
      const Elution elution = row.elution.value_or(Elution{0, 0, -1e9, 1e9});
      const bool resolved =
          isotope >= 0 && isotope < static_cast<double>(row.ion.isotopes.size()) &&
          std::abs((row.ion.mz + isotope * 1.0029 / row.ion.charge) / mz - 1) < 6e-5;
      return (resolved || std::abs(mz - row.ion.mz) < row.ion.fwhm_mz) &&
             std::abs(maximum.scan * frame.axes.scan_period_ms - row.ion.arrival_ms) <
                 row.ion.fwhm_ms &&
             frame.start_s + frame.duration_s >= elution.start_s && frame.start_s <= elution.end_s;
    };
    if (std::ranges::any_of(results.rows, holds)) ++explained;
  }
  return explained / static_cast<double>(maxima.size());
}

}  // namespace driftd::test
