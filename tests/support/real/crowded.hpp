#pragma once

// How far the ions of a crowded real sample can be trusted. Its fields serve as replicates, and its
// frames as a background for simulated ions.

#include <array>
#include <string>
#include <vector>

#include "tests/support/analysis/science.hpp"
#include "tests/support/scoreboard/figure.hpp"

namespace driftd::test {

inline constexpr const char* crowded_run = "natural_products_pos_stepped";

/// How often rows are right, in bands of their confidence.
struct ByConfidence {
  /// Where each band begins.
  static constexpr std::array<double, 5> edges{0, 0.5, 0.7, 0.9, 0.99};
  struct Band {
    Tally right;
    double confidence_sum = 0;
    [[nodiscard]] double confidence() const { return confidence_sum / right.all; }
  };
  std::array<Band, edges.size()> bands;

  void add(const Ion& ion, bool right);
};

/// Whether one of the others has the ion's charge and m/z, and arrives within 2% of `arrival_ms`.
bool is_among(const Ion& ion, double arrival_ms, const std::vector<Ion>& others);
/// When an ion of the frame `own` would arrive at the field of `other`, on the real drift tube.
double arrival_at(const Frame& other, const Frame& own, double arrival_ms);

/// A simulated instrument whose frames can be added to this real one.
Design design_like(const Frame& frame);

/// Adds 300 simulated ions of many chemistries to a real frame, and returns them.
std::vector<Ion> plant_ions(Frame& frame, std::uint64_t seed);
bool is_planted(const Ion& found, const Ion& planted);

/// Of the ions of one frame, those that another frame has too, with the same charge, within 30 ppm,
/// and within 2% of the arrival time that its field would give.
struct Recurrence {
  ByConfidence all_rows;
  Tally strongest_300;
  Tally strongest_1000;
  /// The rows of confidence 0.9 or more.
  Tally confident;
  Tally good;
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
  static constexpr std::array<double, 6> abundances{10, 30, 100, 300, 1000, 3000};
  /// Every row that the frame alone does not give. One is right if it has an added ion's charge,
  /// and its monoisotopic m/z within 30 ppm. Those that lie on no added ion count as wrong.
  ByConfidence new_rows;
  Tally good;
  /// The added ions that have a right row, by abundance.
  std::array<Tally, abundances.size()> recall;
};
/// Adds 300 ions to each of `trials` frames, which are taken in turn.
Spiking spike(const RunInfo& info, const std::vector<Frame>& frames, int trials);

}  // namespace driftd::test
