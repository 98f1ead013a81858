#pragma once

#include <memory>
#include <span>

#include "acquisition/chromatography/feature.hpp"
#include "acquisition/measurement/measurement.hpp"

namespace driftd {

/// What the search of one moment gives to all its detections.
struct SearchedMoment {
  Moment moment;
  PeakModel peaks;
  double scan_period_ms = 0;
};

/// An ion as the search of one moment found it. That says which ion it is, and never how much there
/// is of it.
struct Detection {
  Ion ion;
  std::shared_ptr<const SearchedMoment> searched;
  /// Of all the peaks at its m/z that were fitted with it.
  std::vector<double> scans;

  [[nodiscard]] double scan() const { return ion.arrival_ms / searched->scan_period_ms; }
  [[nodiscard]] double votes() const { return (ion.confidence.value_or(1) + 0.01) * ion.snr; }
};

/// The conformers of a trace that was summed over a peak.
struct ResolvedSum {
  /// All the peaks, with those of strangers.
  ConformerFit fit;
  const PeakShape* shape = nullptr;
  /// The features among them, without their elution, and the place of each in the fit.
  std::vector<std::pair<Feature, std::size_t>> features;
};

/// Resolves the conformers of `profile`, each of whose ions is so many counts, and makes features
/// of those that the detections vouch for. There must be one.
ResolvedSum resolve_sum(const ArrivalProfile& profile, double counts_per_ion,
                        std::span<const Detection> detections);

/// Multiplies an ion's intensity and its isotopes.
void scale_counts(Ion& ion, double factor);

}  // namespace driftd
