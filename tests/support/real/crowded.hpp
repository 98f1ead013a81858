#pragma once

// How far the ions of a crowded real sample can be trusted. Its fields serve as replicates, and its
// frames as a background for simulated ions.

#include <array>
#include <string>
#include <vector>

#include "tests/support/analysis/science.hpp"

namespace driftd::test {

inline constexpr const char* crowded_run = "natural_products_pos_stepped";

/// So many of so many.
struct Tally {
  double yes = 0;
  double all = 0;

  void add(bool outcome) {
    yes += outcome ? 1 : 0;
    ++all;
  }
  [[nodiscard]] double share() const { return all > 0 ? yes / all : 0; }
};

/// Of the ions of one frame, those that another frame has too, with the same charge, within 30 ppm,
/// and within 2% of the arrival time that its field would give.
struct Recurrence {
  Tally strongest_300;
  Tally strongest_1000;
  /// The rows of confidence 0.9 or more.
  Tally confident;
  /// Of the frame's 1,000 strongest smoothed maxima, those within 60 ppm of an isotope of a row and
  /// within 3% of its arrival time.
  Tally explained;
};
Recurrence recurrence(const RunInfo& info, const Frame& frame, const Frame& other);

/// The rows of confidence 0.9 or more that rest on two or more isotopes, with the m/z axis
/// stretched by `stretch`. Any stretch but 1 gives spacings that no charge has, and so only decoys.
std::size_t confident_patterns(const RunInfo& info, Frame frame, double stretch);

/// What became of simulated ions that were added to real frames.
struct Spiking {
  static constexpr std::array<double, 5> band_edges{0, 0.5, 0.7, 0.9, 0.99};
  static constexpr std::array<double, 6> abundances{10, 30, 100, 300, 1000, 3000};
  struct Band {
    /// A row is right if its charge is, and its m/z within 30 ppm of the monoisotopic one.
    Tally right;
    double confidence_sum = 0;
    [[nodiscard]] double confidence() const { return confidence_sum / right.all; }
  };
  /// The new rows that lie on any isotope of an added ion, by confidence.
  std::array<Band, band_edges.size()> bands;
  /// The added ions that have a right row, by abundance.
  std::array<Tally, abundances.size()> recall;
};
/// Adds 300 ions to each of `trials` frames, which are taken in turn.
Spiking spike(const RunInfo& info, const std::vector<Frame>& frames, int trials);

/// For each of DeconTools' ions in the Shewanella run, its m/z if no row has that m/z and charge.
std::vector<double> missing_from_peer(const Results& results);
inline constexpr double peer_ions = 65;

}  // namespace driftd::test
