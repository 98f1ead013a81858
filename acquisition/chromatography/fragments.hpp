#pragma once

#include <array>
#include <span>

#include "acquisition/chromatography/feature.hpp"

namespace driftd {

/// The cosine of two profiles, with `b` moved earlier by `shift`. Each is 0 outside its own span.
double profile_cosine(const Profile& a, const Profile& b, double shift);

/// Assigns the fragments of one collision energy to precursors, as DEIMoS does (Colby et al. 2022).
class FragmentSorter {
 public:
  explicit FragmentSorter(std::optional<double> collision_energy_ev)
      : energy_ev_(collision_energy_ev) {}

  void add(std::vector<Feature> fragments);

  /// Gives each of the first `due` precursors the fragments that are more like it than like any of
  /// the others, and forgets those and the ones that eluted before `stale_s`.
  void assign(std::span<Feature> precursors, std::size_t due, double stale_s);

 private:
  void learn_offset(std::span<const Feature> precursors);

  std::optional<double> energy_ev_;
  std::vector<Feature> fragments_;
  /// How often a fragment arrived how much later than a precursor that eluted with it. True pairs
  /// pile up, and chance pairs do not.
  std::array<double, 201> offsets_{};
  double offset_ms_ = 0;
};

}  // namespace driftd
