#pragma once

// Simulated ions with the isotopes of real formulas.

#include <random>
#include <string>

#include "tests/support/analysis/science.hpp"

namespace driftd::test {

/// `formula` is that of the ion itself. A negative charge adds electrons.
Species species_of(const std::string& formula, int charge, double ccs_a2, double ions);

/// A made-up ion of one of many chemistries, near its charge's usual CCS. Its name is its
/// chemistry.
Species random_compound(std::mt19937_64& random, double ions);

/// Of the runs of a scenario with one sample.
struct FalseRows {
  /// Those that have no true ion's m/z and charge, or that come a second time.
  int all = 0;
  /// Those of them that are not `poor`.
  int usable = 0;
  /// Those of them with a confidence of 0.9 or more.
  int confident = 0;
  /// The true ions without a row.
  int missed = 0;
};
FalseRows false_rows(const simulation::Scenario& scenario);

/// An instrument like an Agilent 6560, with no background.
Design sharp_design(double resolving_power = 22000);

}  // namespace driftd::test
