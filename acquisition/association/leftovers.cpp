#include "acquisition/association/leftovers.hpp"

#include <algorithm>
#include <cmath>

namespace driftd {
namespace {

constexpr double same_mz_ppm = 40;
constexpr double least_real = 0.6;

/// Whether the track's peak is an isotope of an ion with a line, which the other fields saw in it.
bool is_isotope_of(const Track& stray, const Track& line, std::span<const FieldStep> steps,
                   const Tube& tube) {
  const Ion& ion = line.ion;
  const double place = std::round((stray.ion.mz - ion.mz) * ion.charge / isotope_spacing_da);
  if (place < -2 || place >= static_cast<double>(ion.isotopes.size()) ||
      std::abs(ion.mz_of(place) / stray.ion.mz - 1) > same_mz_ppm / 1e6) {
    return false;
  }
  const FieldPoint& field = steps[stray.step].field;
  // The slope is to K0 as K0 is to the slope.
  const double arrival_ms = tube.k0_of(line.fit->k0_cm2_per_vs) * tube.x_of(field) +
                            line.fit->t0_ms * tube.slowness(field);
  return std::abs(arrival_ms - stray.ion.arrival_ms) < stray.ion.fwhm_ms;
}

}  // namespace

void drop_leftovers(std::vector<Track>& tracks, std::span<const FieldStep> steps,
                    const Tube& tube) {
  constexpr double reach_mz = 8;
  const auto mz_of = [](const Track& track) { return track.ion.mz; };
  std::vector<Track> kept;
  std::vector<bool> leftover(tracks.size());
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    const Track& track = tracks[i];
    if (track.fit || !track.ion.confidence) continue;
    leftover[i] = track.ion.evidence.real < least_real ||
                  std::any_of(std::ranges::lower_bound(tracks, track.ion.mz - reach_mz, {}, mz_of),
                              std::ranges::upper_bound(tracks, track.ion.mz + 2.1, {}, mz_of),
                              [&](const Track& other) {
                                return other.fit && is_isotope_of(track, other, steps, tube);
                              });
  }
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    if (!leftover[i]) kept.push_back(std::move(tracks[i]));
  }
  tracks = std::move(kept);
}

}  // namespace driftd
