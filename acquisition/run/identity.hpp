#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/chemistry/targets.hpp"

namespace driftd {

/// With x for m/z and y for CCS / z:
///
///   power     y = c0 x^c1
///   sigmoid4  y = c0 + c1 / (1 + exp(c3 (c2 - x)))
///   sigmoid5  y = c0 + c1 / (1 + exp(c3 (c2 - x)))^c4
enum class TrendForm { power, sigmoid4, sigmoid5 };

inline constexpr Names<TrendForm, 3> trend_form_names{{
    {TrendForm::power, "power"},
    {TrendForm::sigmoid4, "sigmoid4"},
    {TrendForm::sigmoid5, "sigmoid5"},
}};

/// How CCS / z grows with m/z within one chemical class.
struct Trend {
  std::string name;
  bool subclass = false;
  TrendForm form = TrendForm::power;
  std::vector<double> coefficients;
  /// Of the coefficients, row by row.
  std::vector<double> covariance;
  std::uint32_t points = 0;
  double lowest_mz = 0;
  double highest_mz = 0;
  /// The scatter of single entries about the curve, as a part of y.
  double relative_sd = 0;
  /// Student's t for 99%.
  double t_factor = 0;
  double aicc = 0;

  bool operator==(const Trend&) const = default;
};

/// An entry that an ion could be, going by everything but its CCS.
struct Candidate {
  std::string name;
  std::string adduct;
  std::string library;
  double library_ccs_a2 = 0;
  double library_ccs_sd_a2 = 0;
  double mass_error_ppm = 0;
  /// The log of how likely the ion's m/z and isotopes are for this entry, at most 0.
  double mass_score = 0;
  /// Of the ion against the entry, if the ion has a CCS.
  std::optional<double> ccs_error_percent;
  bool ruled_out = false;
  /// Of the entry, in a chromatogram.
  std::optional<StatedRetention> retention;

  bool operator==(const Candidate&) const = default;
};

/// A class whose 99% prediction band holds an ion.
struct ClassMatch {
  std::string name;
  bool subclass = false;
  /// Of the ion's CCS from the trend.
  double distance_percent = 0;

  bool operator==(const ClassMatch&) const = default;
};

/// What an ion may be.
struct Identity {
  /// Best first, with those that CCS or retention time rules out last.
  std::vector<Candidate> candidates;
  /// The best candidate's name, if the ion has a CCS that agrees with it.
  std::string match;
  /// Nearest first, and only for an ion without a match.
  std::vector<ClassMatch> classes;

  bool operator==(const Identity&) const = default;
};

}  // namespace driftd
