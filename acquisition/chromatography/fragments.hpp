#pragma once

#include <span>

#include "acquisition/chromatography/drift_offset.hpp"
#include "acquisition/chromatography/feature.hpp"

namespace driftd {

/// The most collision energies that one run may have.
inline constexpr std::size_t most_energies = 8;

/// The collision energy by which a fragment frame is summed with others.
std::optional<double> energy_of(const Frame& frame);

/// The cosine of two profiles. Each is 0 outside its own span.
double profile_cosine(const Profile& a, const Profile& b);

/// Assigns the fragments of one collision energy to precursors. All precursors that could have
/// given a fragment compete for it, by their abundance, their arrival time and, for features that
/// have one, their retention profile.
class FragmentSorter {
 public:
  explicit FragmentSorter(std::optional<double> collision_energy_ev)
      : energy_ev_(collision_energy_ev) {}

  void add(std::vector<Feature> fragments);

  /// Gives the first `due` precursors their spectra. It forgets the fragments whose likeliest
  /// precursor is among them, and those that eluted before `stale_s`.
  void assign(std::span<Feature> precursors, std::size_t due, double stale_s);

 private:
  std::optional<double> energy_ev_;
  std::vector<Feature> fragments_;
  DriftOffset offset_;
};

}  // namespace driftd
