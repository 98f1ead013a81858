#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "acquisition/chemistry/formula.hpp"
#include "acquisition/chemistry/mobility.hpp"

namespace driftd {

enum class CurveForm { linear, quadratic };

inline constexpr Names<CurveForm, 2> curve_form_names{{
    {CurveForm::linear, "linear"},
    {CurveForm::quadratic, "quadratic"},
}};

/// Of the standards in a curve, where x is their concentration.
enum class Weighting { by_x_squared, by_x, none };

inline constexpr Names<Weighting, 3> weighting_names{{
    {Weighting::by_x_squared, "1/x2"},
    {Weighting::by_x, "1/x"},
    {Weighting::none, "none"},
}};

/// Also reads 1/x², 1/x^2 and 1/(x*x). Throws a bad_setting Error.
Weighting parse_weighting(std::string_view text);

/// How a target's intensity becomes an amount.
struct Quantitation {
  /// The name of its internal standard. Without one, the standard that is nearest in m/z serves.
  std::string standard;
  CurveForm curve = CurveForm::linear;
  Weighting weighting = Weighting::by_x_squared;

  bool operator==(const Quantitation&) const = default;
};

/// When a target or a library entry elutes. It counts only in a chromatogram.
struct StatedRetention {
  static constexpr double usual_tolerance_s = 18;

  double time_s = 0;
  /// To each side; 0 for the usual.
  double tolerance_s = 0;

  [[nodiscard]] double reach_s() const { return tolerance_s > 0 ? tolerance_s : usual_tolerance_s; }
  /// For a peak that is `error_s` off. The tolerance is taken as three standard deviations.
  [[nodiscard]] double chi_square(double error_s) const {
    return 9 * error_s * error_s / (reach_s() * reach_s());
  }
  bool operator==(const StatedRetention&) const = default;
};

/// Throws a bad_setting Error.
void check_retention(const std::optional<StatedRetention>& retention);

/// What a list says of a compound beside its name. It is only passed on.
struct Identifiers {
  std::string inchi_key;
  std::string inchi;
  std::string smiles;
  std::string cas;
  std::string chemical_class;

  bool operator==(const Identifiers&) const = default;
};

/// A compound to look for, given by formula, by neutral mass or by m/z, in that order of choice.
struct Target {
  std::string name;
  std::string formula;
  std::optional<double> neutral_mass_da;
  std::optional<double> mz;
  /// With `mz`; 0 for any.
  int charge = 0;
  /// Without any: [M+H]+ and [M+Na]+, or [M-H]-.
  std::vector<std::string> adducts;
  Polarity polarity = Polarity::unknown;
  /// Marks a compound that is in every sample, whose CCS is watched for drift.
  bool internal_standard = false;
  /// Of its first adduct, in the run's gas. For another adduct, list the target again.
  std::optional<double> ccs_a2;
  double ccs_sd_a2 = 0;
  Quantitation quantitation;
  std::optional<StatedRetention> retention;
  Identifiers identifiers;

  bool operator==(const Target&) const = default;
};

/// One form in which a target may appear.
struct TargetIon {
  std::string name;
  /// Empty for a target given by m/z alone.
  std::string adduct;
  double mz = 0;
  /// Without its sign; 0 for any.
  int charge = 0;
  /// Empty without a formula.
  std::vector<double> isotope_pattern;
  /// The same with their masses, and with those below the monoisotopic one.
  std::vector<Isotope> isotopes;
  std::optional<double> ccs_a2;
};

/// The forms of a target that a run of `polarity` can show. Throws a bad_setting Error that names
/// the target if it cannot be understood.
std::vector<TargetIon> ions_of(const Target& target, Polarity polarity);

/// Throws what ions_of would for a run of any polarity.
void check_target(const Target& target);

/// The target that a text stands for, if it is an m/z or a formula.
std::optional<Target> target_spelt(const std::string& text);

/// PIXiE's isotope score (Ma et al. 2017): 1 for parallel patterns and 0 for orthogonal ones.
double isotope_score(std::span<const float> observed, std::span<const double> expected);

}  // namespace driftd
