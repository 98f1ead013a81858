#include "tests/support/real/crowded.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/frame/detector.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

bool within_ppm(double a, double b, double ppm) {
  return std::abs(a / b - 1) < ppm / 1e6;
}

std::vector<Ion> ions_by_strength(const RunInfo& info, const Frame& frame) {
  std::vector<Ion> ions;
  for (Row& row : analyse(info, {frame}).rows) ions.push_back(std::move(row.ion));
  std::ranges::stable_sort(ions, std::greater{}, &Ion::intensity);
  return ions;
}

/// The cells of a Gaussian smoothing that are the highest within three cells, highest first.
std::vector<Summit> smoothed_maxima(const Counts& counts, std::size_t wanted) {
  constexpr int reach = 4;
  constexpr int apart = 3;
  const auto scans = static_cast<int>(counts.scans());
  const auto smoothed = [&](int scan, int bin) {
    double sum = 0;
    for (int row = std::max(0, scan - reach); row <= std::min(scans - 1, scan + reach); ++row) {
      const auto line = static_cast<std::uint32_t>(row);
      for (auto i = counts.find(line, rounded_count(bin - reach));
           i < counts.starts[line + 1] && counts.bins[i] <= rounded_count(bin + reach); ++i) {
        const double across = (1.0 * counts.bins[i] - bin) / 1.2;
        const double down = (row - scan) / 1.5;
        sum += counts.values[i] * std::exp(-0.5 * (across * across + down * down));
      }
    }
    return sum;
  };
  // A maximum that counts lies among the tallest cells, and is the tallest of those near it.
  std::vector<std::uint32_t> values = counts.values;
  const auto cut = values.begin() + static_cast<std::ptrdiff_t>(60 * wanted);
  std::ranges::nth_element(values, cut, std::greater{});
  std::vector<Summit> cells;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
      if (counts.values[i] < *cut) continue;
      cells.push_back({scan, counts.bins[i],
                       smoothed(static_cast<int>(scan), static_cast<int>(counts.bins[i]))});
    }
  }
  std::ranges::stable_sort(cells, {}, &Summit::bin);
  std::vector<Summit> maxima;
  for (const Summit& cell : cells) {
    const auto first = std::ranges::lower_bound(cells, cell.bin - apart, {}, &Summit::bin);
    const auto end = std::ranges::upper_bound(cells, cell.bin + apart, {}, &Summit::bin);
    if (std::none_of(first, end, [&](const Summit& other) {
          return other.height > cell.height && std::abs(1.0 * other.scan - cell.scan) <= apart;
        })) {
      maxima.push_back(cell);
    }
  }
  std::ranges::stable_sort(maxima, std::greater{}, &Summit::height);
  maxima.resize(wanted);
  return maxima;
}

bool lies_on(const Ion& ion, double mz, double arrival_ms) {
  const int charge = std::max(1, ion.charge);
  const double place = std::round((mz - ion.mz) * charge / isotope_spacing_da);
  return place >= -static_cast<double>(ion.lighter_isotopes.size()) &&
         place < static_cast<double>(ion.isotopes.size()) &&
         within_ppm(ion.mz + place * isotope_spacing_da / charge, mz, 60) &&
         std::abs(ion.arrival_ms / arrival_ms - 1) < 0.03;
}

}  // namespace

Design design_like(const Frame& frame) {
  Design design = sharp_design(18000);
  design.scans = frame.counts.scans();
  design.scan_period_ms = frame.axes.scan_period_ms;
  design.bins = frame.axes.bins;
  design.bin_width_ns = frame.axes.bin_width_ns;
  design.flight_us_per_root = 1 / frame.axes.mz_slope;
  design.early_start_us = frame.axes.mz_intercept_us;
  design.accumulations = frame.accumulations;
  design.stray_pulses = 0;
  // Exponential pulses count twice their mean as one ion.
  design.mean_pulse = counts_per_ion(frame) / 2;
  return design;
}

bool is_among(const Ion& ion, double arrival_ms, const std::vector<Ion>& others) {
  return std::ranges::any_of(others, [&](const Ion& other) {
    return other.charge == ion.charge && within_ppm(other.mz, ion.mz, 30) &&
           std::abs(other.arrival_ms / arrival_ms - 1) < 0.02;
  });
}

void ByConfidence::add(const Ion& ion, bool right) {
  const double confidence = ion.confidence.value_or(0);
  const auto above = std::ranges::upper_bound(edges, confidence) - edges.begin();
  Band& band = bands.at(static_cast<std::size_t>(above - 1));
  band.right.add(right);
  band.confidence_sum += confidence;
}

double arrival_at(const Frame& other, const Frame& own, double arrival_ms) {
  constexpr double outside_ms = 4;
  return (arrival_ms - outside_ms) * must(own.conditions.field_v_per_cm) /
             must(other.conditions.field_v_per_cm) +
         outside_ms;
}

Recurrence recurrence(const RunInfo& info, const Frame& frame, const Frame& other) {
  const std::vector<Ion> ions = ions_by_strength(info, frame);
  const std::vector<Ion> others = ions_by_strength(info, other);
  Recurrence found;
  for (std::size_t rank = 0; rank < ions.size(); ++rank) {
    const Ion& ion = ions[rank];
    const bool recurs = is_among(ion, arrival_at(other, frame, ion.arrival_ms), others);
    found.all_rows.add(ion, recurs);
    if (rank < 300) found.strongest_300.add(recurs);
    if (rank < 1000) found.strongest_1000.add(recurs);
    if (ion.confidence >= 0.9) found.confident.add(recurs);
  }
  for (const Row& row : analyse(info, {frame}).rows) {
    if (row.quality == Quality::good)
      found.good.add(is_among(row.ion, arrival_at(other, frame, row.ion.arrival_ms), others));
  }
  for (const Summit& top : smoothed_maxima(frame.counts, 1000)) {
    const double mz = frame.axes.mz_at(top.bin);
    found.explained.add(std::ranges::any_of(ions, [&](const Ion& ion) {
      return lies_on(ion, mz, top.scan * frame.axes.scan_period_ms);
    }));
  }
  return found;
}

std::size_t confident_patterns(const RunInfo& info, Frame frame, double stretch) {
  frame.axes.mz_slope *= std::sqrt(stretch);
  return static_cast<std::size_t>(
      std::ranges::count_if(ions_by_strength(info, frame), [](const Ion& ion) {
        return ion.confidence >= 0.9 && !ion.flags.has(Flag::charge_assumed);
      }));
}

std::vector<Ion> plant_ions(Frame& frame, std::uint64_t seed) {
  constexpr std::size_t count = 300;
  std::mt19937_64 random(seed);
  std::vector<Species> sample;
  sample.reserve(count);
  for (std::size_t i = 0; i < count; ++i)
    sample.push_back(
        random_compound(random, Spiking::abundances.at(i % Spiking::abundances.size())));
  Instrument instrument(design_like(frame), seed);
  const TubeState tube{frame.conditions.field_v_per_cm.value_or(TubeState{}.field_v_per_cm)};
  frame.counts = sum_of(frame.counts, instrument.acquire(sample, tube).counts);
  std::vector<Ion> planted;
  planted.reserve(count);
  for (const Species& one : sample)
    planted.push_back({one.mz, one.charge, instrument.arrival_ms(one, tube)});
  return planted;
}

bool is_planted(const Ion& found, const Ion& planted) {
  return found.charge == planted.charge && within_ppm(found.mz, planted.mz, 30) &&
         std::abs(found.arrival_ms / planted.arrival_ms - 1) < 0.015;
}

Spiking spike(const RunInfo& info, const std::vector<Frame>& frames, int trials) {
  Spiking spiking;
  std::vector<std::vector<Ion>> unspiked;
  for (std::size_t trial = 0; trial < static_cast<std::size_t>(trials); ++trial) {
    Frame frame = frames[trial % frames.size()];
    if (trial < frames.size()) unspiked.push_back(ions_by_strength(info, frame));
    const std::vector<Ion> planted = plant_ions(frame, trial);
    std::vector<bool> found(planted.size());
    for (const Row& row : analyse(info, {frame}).rows) {
      if (is_among(row.ion, row.ion.arrival_ms, unspiked[trial % frames.size()])) continue;
      bool right = false;
      for (std::size_t i = 0; i < planted.size(); ++i) {
        if (is_planted(row.ion, planted[i])) right = found[i] = true;
      }
      spiking.new_rows.add(row.ion, right);
      if (row.quality == Quality::good) spiking.good.add(right);
    }
    for (std::size_t i = 0; i < planted.size(); ++i)
      spiking.recall.at(i % Spiking::abundances.size()).add(found[i]);
  }
  return spiking;
}

}  // namespace driftd::test
