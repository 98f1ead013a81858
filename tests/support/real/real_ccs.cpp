#include "tests/support/real/real_ccs.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "acquisition/chemistry/formula.hpp"
#include "acquisition/frame/detector.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd::test {
namespace {

/// The cells of an ion and its isotopes, and the others.
std::pair<std::vector<Cell>, std::vector<Cell>> part_cells(const Frame& frame, const Ion& ion) {
  std::pair<std::vector<Cell>, std::vector<Cell>> parts;
  const double first_bin = frame.axes.bin_at(ion.mz - 0.3);
  const double last_bin = frame.axes.bin_at(ion.mz + 4.5);
  const Counts& counts = frame.counts;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    const bool near = std::abs(scan * frame.axes.scan_period_ms - ion.arrival_ms) < 3 * ion.fwhm_ms;
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
      const bool own = near && counts.bins[i] > first_bin && counts.bins[i] < last_bin;
      (own ? parts.first : parts.second).push_back({scan, counts.bins[i], counts.values[i]});
    }
  }
  return parts;
}

/// Keeps each ion of a cell by chance.
Counts thinned(std::vector<Cell> cells, const Frame& frame, double kept, std::mt19937_64& random) {
  const double per_ion = counts_per_ion(frame);
  for (Cell& cell : cells) {
    if (kept == 1) break;
    cell.value = rounded_count(per_ion *
                               std::poisson_distribution<int>(kept * cell.value / per_ion)(random));
  }
  return counts_from_cells(frame.counts.scans(), std::move(cells));
}

/// By cubic interpolation, which hardly widens a peak.
Counts delayed(const Counts& counts, double scans, double factor) {
  const double whole = std::floor(scans);
  const double t = scans - whole;
  const std::array weights{-t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2,
                           -(t + 1) * t * (t - 2) / 2, (t + 1) * t * (t - 1) / 6};
  std::map<std::pair<std::uint32_t, std::uint32_t>, double> levels;
  for (std::uint32_t scan = 1; scan + whole + 2 < counts.scans(); ++scan) {
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
      for (std::uint32_t k = 0; k < weights.size(); ++k) {
        levels[{rounded_count(scan + whole + k - 1), counts.bins[i]}] +=
            factor * weights.at(k) * counts.values[i];
      }
    }
  }
  std::vector<Cell> cells;
  cells.reserve(levels.size());
  for (const auto& [at, level] : levels)
    cells.push_back({at.first, at.second, rounded_count(level)});
  return counts_from_cells(counts.scans(), std::move(cells));
}

/// Any that could be the same conformer counts, however far apart.
std::optional<Row> nearest_conformer(const Results& results, const Row& row) {
  double least = 0.1 * ccs_of(row);
  std::optional<Row> nearest;
  for (const Row& other : rows_near(results, row.ion.mz, 20)) {
    const double apart = std::abs(other.ccs.a2.value_or(0) - ccs_of(row));
    if (other.ion.charge != row.ion.charge || apart >= least) continue;
    least = apart;
    nearest = other;
  }
  return nearest;
}

double residues_da(std::string_view peptide) {
  const std::map<char, const char*> formulas{
      {'G', "C2H3NO"},   {'A', "C3H5NO"},   {'S', "C3H5NO2"}, {'P', "C5H7NO"},   {'V', "C5H9NO"},
      {'T', "C4H7NO2"},  {'L', "C6H11NO"},  {'I', "C6H11NO"}, {'N', "C4H6N2O2"}, {'D', "C4H5NO3"},
      {'Q', "C5H8N2O2"}, {'K', "C6H12N2O"}, {'E', "C5H7NO3"}, {'H', "C6H7N3O"},  {'R', "C6H12N4O"},
      {'F', "C9H9NO"},   {'Y', "C9H9NO2"}};
  double da = 0;
  for (const char letter : peptide) da += Formula(formulas.at(letter)).monoisotopic_da();
  return da;
}

}  // namespace

Doubling doubled(const RunInfo& info, const Frame& frame, const std::vector<double>& mzs,
                 double widths, double kept) {
  // The arrival time of a drift tube's ion is in proportion to its CCS, to within a few percent.
  constexpr double allowed = 0.003;
  const Results alone = analyse(info, {frame});
  std::mt19937_64 random(1);
  Frame both = frame;
  for (const double mz : mzs) {
    const Ion ion = row_near(alone, mz).ion;
    auto [own, others] = part_cells(both, ion);
    const Counts copy = delayed(thinned(own, frame, kept, random),
                                widths * ion.fwhm_ms / frame.axes.scan_period_ms, 0.7);
    both.counts = sum_of(sum_of(counts_from_cells(frame.counts.scans(), std::move(others)), copy),
                         thinned(own, frame, kept, random));
  }
  const Results results = analyse(info, {both});
  Doubling doubling;
  std::vector<double> snrs;
  for (const double mz : mzs) {
    const Ion ion = row_near(alone, mz).ion;
    auto rows = rows_near(results, mz);
    std::erase_if(rows, [&](const Row& row) {
      return std::abs(row.ion.arrival_ms - ion.arrival_ms) > (widths + 0.7) * ion.fwhm_ms;
    });
    double squares = 0;
    for (const Row& row : rows) squares += square(row.ion.snr);
    snrs.push_back(std::sqrt(squares));
    const auto has = [&](double arrival_ms) {
      return std::ranges::any_of(rows, [&](const Row& row) {
        return std::abs(row.ion.arrival_ms / arrival_ms - 1) < allowed;
      });
    };
    doubling.resolved.add(rows.size() == 2 && has(ion.arrival_ms) &&
                          has(ion.arrival_ms + widths * ion.fwhm_ms));
    doubling.noticed.add(rows.size() > 1 || (!rows.empty() && rows[0].ion.flags.has(Flag::broad)));
  }
  doubling.snr = median(std::move(snrs));
  return doubling;
}

Halves compare_halves(const RunInfo& info, const std::vector<Frame>& frames) {
  std::array<std::vector<Frame>, 2> halves;
  for (std::size_t i = 0; i < frames.size(); ++i) halves.at(i % 2).push_back(frames[i]);
  const Results odd = analyse(info, halves[0]);
  const Results even = analyse(info, halves[1]);
  Halves compared;
  for (const Row& row : odd.rows) {
    const auto other = row.ccs.a2 ? nearest_conformer(even, row) : std::nullopt;
    if (!other) continue;
    const double apart = std::abs(ccs_of(*other) - ccs_of(row));
    const bool paired = nearest_conformer(odd, *other) == row;
    for (Agreement* agreement : {&compared.all, paired ? &compared.pairs : nullptr}) {
      if (agreement == nullptr) continue;
      agreement->within_interval.add(apart < 1.96 * std::hypot(row.ccs.sd_a2, other->ccs.sd_a2));
      agreement->over_two_percent.add(apart > 0.02 * ccs_of(row));
    }
  }
  return compared;
}

PeptideFragments peptide_fragments(const Results& results, const std::vector<Frame>& frames) {
  constexpr double ppm = 50;
  const double water_da = Formula("H2O").monoisotopic_da();
  std::vector<Frame> broken;
  for (const Frame& frame : frames) {
    if (frame.kind == FrameKind::fragment) broken.emplace_back(frame).kind = FrameKind::precursor;
  }
  const Results shown = analyse({}, broken);
  PeptideFragments found;
  for (const auto& [peptide, charge] : {std::pair<std::string_view, int>{"LVNELTEFAK", 2},
                                        {"YLYEIAR", 2},
                                        {"AEFVEVTK", 2},
                                        {"LVVSTQTALA", 2},
                                        {"HLVDEPQNLIK", 3},
                                        {"KVPQVSTPTLVEVSR", 3},
                                        {"RHPEYAVSVLLR", 3},
                                        {"FKDLGEEHFK", 3}}) {
    const Row precursor = row_near(results, (residues_da(peptide) + water_da) / charge + proton_da);
    const std::vector<double> spectrum =
        precursor.spectra.empty() ? std::vector<double>{} : precursor.spectra.front().mz;
    found.longest_spectrum = std::max(found.longest_spectrum, spectrum.size());
    for (std::size_t cut = 1; cut < peptide.size(); ++cut) {
      for (const double mz : {residues_da(peptide.substr(0, cut)) + proton_da,
                              residues_da(peptide.substr(cut)) + water_da + proton_da}) {
        if (std::ranges::none_of(rows_near(shown, mz, ppm), [&](const Row& row) {
              return std::abs(row.ion.arrival_ms - precursor.ion.arrival_ms) < 0.5;
            })) {
          continue;
        }
        found.assigned.add(std::ranges::any_of(
            spectrum, [&](double own) { return std::abs(own / mz - 1) < ppm / 1e6; }));
      }
    }
  }
  return found;
}

}  // namespace driftd::test
