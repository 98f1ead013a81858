#pragma once

#include <optional>
#include <span>
#include <vector>

#include "acquisition/run/calibration.hpp"
#include "acquisition/run/ion.hpp"
#include "acquisition/run/mass_accuracy.hpp"

namespace driftd {

/// How far an axis is off at an ion of known m/z.
struct MassReference {
  double mz = 0;
  double error_ppm = 0;
  /// What the ion's noise, and the rounding of the known value, may add to that.
  double sd_ppm = 0;
};

/// The error that the digits of a typed m/z leave.
double rounding_ppm(double mz);

/// The part of an ion's m/z error that is its own, and not the axis's.
double noise_ppm(const Ion& ion);

MassReference reference_from(const Ion& ion, double true_mz);

/// The strongest clear ion within 100 ppm that can have this charge, or null. `ions` rise in m/z,
/// and a charge of 0 is any.
const Ion* strongest_near(std::span<const Ion> ions, double mz, int charge);

/// Those of the calibrants that are there, if they are enough not to be so by chance.
std::vector<MassReference> references_among(std::span<const Ion> ions,
                                            std::span<const Calibrant> calibrants,
                                            Polarity polarity, double highest_mz);
std::vector<MassReference> references_of(const Calibration& calibration);

/// Where references agree: on one error, or on a line against m/z.
struct MassTrend {
  /// The correction that takes it out. Its source is empty, and its scatter needs four references.
  MassAccuracy correction;
  /// Whether the error stands out of the references' own scatter and of what a good axis has.
  bool significant = false;
};
/// A robust fit, which a minority of wrongly matched ions does not move. Needs three references.
std::optional<MassTrend> trend_of(std::vector<MassReference> references);

/// The correction that makes each reference exact.
MassAccuracy through_each(std::vector<MassReference> references);

}  // namespace driftd
