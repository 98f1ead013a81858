#pragma once

#include "acquisition/chromatography/feature.hpp"

namespace driftd {

/// One ion's level from frame to frame, which is cut into features as they elute.
class Trace {
 public:
  /// The ion as it was found in one moment.
  struct Sighting {
    Ion ion;
    Moment moment;
    /// The ratio of the whole ion's intensity to its level.
    double gain = 1;
  };
  struct Sample {
    double time_s = 0;
    /// The counts in a box around the ion's strongest isotope.
    double level = 0;
    /// This frame's share of the whole ion's intensity.
    double amount = 0;
  };
  struct Noise {
    double counts_per_ion = 1;
    /// Levels are smoothed over this many samples to each side.
    std::size_t smoothing = 0;
  };

  void add(const Sample& sample) { samples_.push_back(sample); }
  void add(Sighting sighting) { sightings_.push_back(std::move(sighting)); }

  /// Appends the features that have eluted, and forgets their samples. With `over`, nothing more
  /// will be added, and what is left may be a feature too.
  void harvest(const Noise& noise, bool over, std::vector<Feature>& features);

 private:
  [[nodiscard]] std::vector<double> smoothed(std::size_t reach) const;
  [[nodiscard]] std::optional<std::size_t> first_cut(const std::vector<double>& levels,
                                                     const Noise& noise);
  [[nodiscard]] std::optional<Feature> feature_of(std::span<const double> levels) const;
  void forget(std::size_t samples);

  std::vector<Sample> samples_;
  std::vector<Sighting> sightings_;
  /// The lowest level so far: the background, for an ion that is always there.
  double floor_ = 1e300;
  bool was_cut_ = false;
};

}  // namespace driftd
