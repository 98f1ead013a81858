#pragma once

#include "acquisition/run/record.hpp"
#include "tests/support/analysis/science.hpp"

namespace driftd::test {

/// A screen in real background. Each well is a tenth of a frame of the crowded run, dealt afresh,
/// with simulated ions added. One nM is one ion.
class PlantedPlate {
 public:
  /// What a well holds of one target.
  struct Content {
    double ions = 0;
    /// Of an isomer whose CCS is 3% away.
    double decoy_ions = 0;
  };

  static constexpr double fewest_ions = 300;
  static constexpr double most_ions = 30000;

  /// `field` picks the frame, from 0, and `count` is that of the targets. Of each 96 wells, 8 are
  /// blanks and 16 are standards. Every third target has the m/z of an ion of the background, and a
  /// CCS 4 to 8% away from that one's. The most ions are far more than a digitizer takes in so
  /// short a frame, and may be `clipped`.
  PlantedPlate(std::size_t field, std::size_t count, std::uint32_t wells, std::uint64_t seed,
               bool clipped = false);

  /// The tune mix alone, on the same simulated instrument.
  std::vector<Record> calibrant_run();
  std::vector<Record> run_of(std::uint32_t well);

  /// The last is the internal standard.
  std::vector<Target> targets;
  std::vector<Sample> samples;
  /// By well and target.
  std::vector<std::vector<Content>> contents;

 private:
  std::vector<Row> background_ions();
  std::vector<Record> run_with(RunInfo info, Frame frame, const std::vector<Species>& ions);

  Frame whole_;
  Frame tenth_;
  Instrument instrument_;
  std::mt19937_64 random_;
  std::vector<Species> species_;
  double clock_s_ = 1.7e9;
};

}  // namespace driftd::test
