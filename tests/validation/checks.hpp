#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tests/support/scoreboard/figure.hpp"

namespace driftd::test {

using Lines = std::vector<Line>;
/// Measures some lines of the scoreboard. Checks run side by side, on any thread.
using Check = std::function<Lines()>;
using Checks = std::vector<Check>;

inline constexpr const char* crowded_file = "raw/natural_products_pos_stepped.uimf";
inline constexpr const char* negative_mix_file = "raw/tunemix_neg_single.uimf";
inline constexpr const char* single_mix_file = "raw/tunemix_pos_single.uimf";
inline constexpr const char* stepped_mix_file = "raw/tunemix_pos_stepped.uimf";
inline constexpr const char* multiplexed_file = "raw/peptides_4bit_encoded.uimf";
inline constexpr const char* simulated = "simulated";

/// The confidence from which a row counts as sure.
inline constexpr double sure_confidence = 0.9;

/// Whether the data were at hand when the analysis's constants were chosen. A change that fits or
/// tunes anything on a data set must take it off this function's list of the others.
bool fitted_on(const std::string& data);

/// Every raw run, read with no option, against the ions that it is known to hold.
Checks run_checks();
/// Each reference ion's rows and errors.
Checks standard_checks();
/// Tables of peaks, calibrations and libraries, against their sources' own results.
Checks table_checks();
/// The same signal, cut up in other ways.
Checks invariance_checks();
/// What `confidence` is worth, by planted ions, recurrence and decoys.
Checks confidence_checks();
/// Ghosts, conformers, intervals, products, chromatograms and fragments of real runs.
Checks real_checks();
/// Unequal dwell, goals and live rows, on the crowded run in frames of 1 s.
Checks live_checks();
/// Hits and amounts, of ions that are planted in the crowded run's background.
Checks screen_checks();
/// Faults and changes of matrix, in wells without a standard that are dealt from the crowded run.
Checks drift_checks();
/// Chromatograms of compounds that are planted in that background, and the real digest cut anew.
Checks study_checks();
/// A library from replicates that are dealt from the crowded run, and its CCS by two methods.
Checks library_checks();
/// Centroids, and trapped ion mobility.
Checks instrument_checks();

/// What no real data show.
Checks simulated_checks();

}  // namespace driftd::test
