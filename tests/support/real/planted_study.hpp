#pragma once

#include "acquisition/studies/feature_table.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/scoreboard/figure.hpp"

namespace driftd::test {

/// A study in real background: two groups of three samples, two QCs and two blanks. Each frame is a
/// twentieth of a frame of the crowded run, dealt afresh, which wanders with the gradient and the
/// spray. The planted compounds tail, drift and have isomers.
class PlantedStudy {
 public:
  static constexpr std::size_t runs = 10;

  struct Compound {
    /// With the ions of a frame at the top of its peak.
    Species species;
    double retention_s = 0;
    double fwhm_s = 0;
    /// The time constant of its exponential tail.
    double tail_s = 0;
    /// The second group has so many times as much as the first.
    double fold = 1;
    bool contaminant = false;
  };

  /// `field` picks the frame, from 0.
  PlantedStudy(std::size_t field, std::uint64_t seed);

  [[nodiscard]] std::vector<Record> calibrant_run() const;
  /// The same records each time. From the tenth on, the roles repeat.
  [[nodiscard]] std::vector<Record> run_of(std::size_t run) const;
  [[nodiscard]] static Sample sample_of(std::size_t run);
  /// The true values.
  [[nodiscard]] double retention_s(std::size_t compound, std::size_t run) const;
  [[nodiscard]] double area(std::size_t compound, std::size_t run) const;

  struct Score {
    /// Of the table's rows: those of background and contaminants, and further rows that elute with
    /// a compound, among its isotopes.
    Tally unwanted;
    Tally strays;
    /// Of the compounds whose tallest frame stands ten times above its counting noise in every
    /// sample: those within 15% in every sample, and those whose groups differ by a factor of 1.3
    /// more or less than was planted.
    Tally within;
    Tally false_differences;
    /// The same for all the areas of those compounds.
    std::vector<double> errors_percent;
  };
  [[nodiscard]] Score score(const FeatureTable& table) const;

  std::vector<Compound> compounds;

 private:
  [[nodiscard]] double amount(std::size_t compound, std::size_t run) const;
  [[nodiscard]] double ions_at(std::size_t compound, std::size_t run, std::size_t frame) const;
  [[nodiscard]] double spray(std::size_t run, std::size_t frame) const;
  [[nodiscard]] double normal(std::uint64_t kind, std::uint64_t first, std::uint64_t second) const;

  Frame whole_;
  Design design_;
  std::uint64_t seed_;
};

/// Analyses the runs of a study into `results`, and aligns them.
FeatureTable table_of(const PlantedStudy& study, std::vector<Results>& results,
                      const AlignmentSettings& settings = {});

}  // namespace driftd::test
