#include "acquisition/association/blends.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// Whether they were fitted apart from one peak, in which no valley parts them.
bool are_close_pair(const Seen& a, const Seen& b) {
  return a.step == b.step && a.ion->mz == b.ion->mz && a.ion->flags.has(Flag::overlapped) &&
         b.ion->flags.has(Flag::overlapped) &&
         std::abs(b.ion->arrival_ms - a.ion->arrival_ms) < 0.95 * a.ion->fwhm_ms;
}

Ion blend_of(const Ion& a, const Ion& b) {
  const double share = b.intensity / (a.intensity + b.intensity);
  const double apart_ms = b.arrival_ms - a.arrival_ms;
  Ion blend = share < 0.5 ? a : b;
  const auto gain = static_cast<float>((a.intensity + b.intensity) / blend.intensity);
  for (float& isotope : blend.isotopes) isotope *= gain;
  for (float& isotope : blend.lighter_isotopes) isotope *= gain;
  blend.intensity = a.intensity + b.intensity;
  blend.snr = std::hypot(a.snr, b.snr);
  blend.arrival_ms = a.arrival_ms + share * apart_ms;
  blend.fwhm_ms =
      std::sqrt(square(a.fwhm_ms) + share * (1 - share) * square(fwhm_per_sigma * apart_ms));
  blend.flags.set(Flag::overlapped, false);
  blend.flags.set(Flag::broad);
  return blend;
}

}  // namespace

std::vector<Seen> with_unsteady_pairs_blended(std::span<const Seen> window,
                                              std::deque<Ion>& blends) {
  std::set<std::size_t> split;
  double least = INFINITY;
  for (std::size_t i = 1; i < window.size(); ++i) {
    if (!are_close_pair(window[i - 1], window[i])) continue;
    split.insert(window[i].step);
    least = std::min(least, window[i - 1].ion->intensity + window[i].ion->intensity);
  }
  std::set<std::size_t> whole;
  for (const Seen& seen : window) {
    const bool like_the_pair = seen.ion->flags.has(Flag::broad) && seen.ion->intensity > least / 2;
    if (like_the_pair && !split.contains(seen.step)) whole.insert(seen.step);
  }
  // Three peaks make a line.
  if (split.size() >= 3 && whole.size() < 3) return {window.begin(), window.end()};
  std::vector<Seen> peaks;
  for (std::size_t i = 0; i < window.size(); ++i) {
    peaks.push_back(window[i]);
    if (i + 1 == window.size() || !are_close_pair(window[i], window[i + 1])) continue;
    peaks.back().ion = &blends.emplace_back(blend_of(*window[i].ion, *window[i + 1].ion));
    ++i;
  }
  return peaks;
}

}  // namespace driftd
