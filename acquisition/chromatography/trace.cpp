#include "acquisition/chromatography/trace.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// A peak has eluted when it is back at this share of its height.
constexpr double eluted_share = 0.1;
// Two peaks are told apart by a valley below this share of the lower one.
constexpr double valley_share = 0.8;
constexpr double least_snr = 4;
// An ion that is always there keeps only this much of its past.
constexpr double longest_s = 120;

bool stands_above(double level, double valley, const Trace::Noise& noise) {
  // The share of a sample's variance that triangular smoothing leaves.
  const auto width = static_cast<double>(noise.smoothing + 1);
  const double left = (2 * width * width + 1) / (3 * width * width * width);
  return valley < valley_share * level &&
         square(level - valley) > 9 * (level + valley) * noise.counts_per_ion * left;
}

/// Where the levels pass `height` on the way out from `top`, or the end of the profile.
double crossing(const Profile& profile, std::size_t top, double height, int direction) {
  std::size_t inner = top;
  for (std::size_t outer = top + direction; outer < profile.size(); outer += direction) {
    const CurvePoint& a = profile[inner];
    const CurvePoint& b = profile[outer];
    if (b.y <= height) return std::lerp(a.x, b.x, (a.y - height) / (a.y - b.y));
    inner = outer;
  }
  return profile[inner].x;
}

/// Whether two sightings give the same charge and the same monoisotopic peak.
bool same_reading(const Ion& a, const Ion& b) {
  return a.charge == b.charge && std::abs(a.mz - b.mz) * a.charge < 0.5;
}

double vote_of(const Ion& sighting) {
  return (sighting.confidence.value_or(1) + 0.01) * sighting.snr;
}

double votes_for(const Ion& reading, const std::vector<const Ion*>& sightings) {
  double votes = 0;
  for (const Ion* one : sightings) votes += same_reading(*one, reading) ? vote_of(*one) : 0;
  return votes;
}

/// The surest of those whose reading has the most votes.
const Ion& best_sighting(const std::vector<const Ion*>& sightings) {
  return *std::ranges::max(sightings, {}, [&](const Ion* one) {
    return std::pair(votes_for(*one, sightings), vote_of(*one));
  });
}

/// Lowers the ion's confidence by the share of the votes that other readings have.
void allow_for_dissent(Ion& ion, const std::vector<const Ion*>& sightings) {
  double votes = 0;
  const Ion* dissenter = nullptr;
  for (const Ion* one : sightings) {
    votes += vote_of(*one);
    if (!same_reading(*one, ion) && (dissenter == nullptr || vote_of(*one) > vote_of(*dissenter)))
      dissenter = one;
  }
  if (dissenter == nullptr || !ion.confidence) return;
  *ion.confidence *= 1 - square(1 - votes_for(ion, sightings) / votes);
  if (ion.confidence >= promised_confidence) return;
  if (dissenter->charge == ion.charge || dissenter->charge == 0)
    return ion.flags.set(Flag::monoisotope_uncertain);
  ion.flags.set(Flag::charge_uncertain, ion.charge != 0);
  ion.runner_up_charge = ion.charge != 0 ? dissenter->charge : 0;
}

/// The sightings' common m/z, charge and arrival time, with the rest from the best one.
Ion pooled_ion(const Ion& best, const std::vector<const Ion*>& all) {
  Ion ion = best;
  double weights = 0;
  double mz = 0;
  double arrival = 0;
  double snr = 0;
  double mz_weights = 0;
  for (const Ion* one : all) {
    snr += square(one->snr);
    if (same_reading(*one, best)) {
      mz += square(one->snr) * one->mz;
      mz_weights += square(one->snr);
    }
    if (one->snr < best.snr / 2) continue;
    const double weight = 1 / square(std::max(one->arrival_sd_ms, 1e-6));
    weights += weight;

    arrival += weight * one->arrival_ms;
  }
  ion.mz = mz / mz_weights;
  ion.arrival_ms = arrival / weights;
  ion.arrival_sd_ms = 1 / std::sqrt(weights);
  ion.snr = std::sqrt(snr);
  allow_for_dissent(ion, all);
  return ion;
}

}  // namespace

std::vector<double> Trace::smoothed(std::size_t reach) const {
  std::vector<double> levels(samples_.size());
  for (std::size_t i = 0; i < levels.size(); ++i) {
    double weights = 0;
    for (std::size_t j = i - std::min(i, reach); j <= i + reach && j < levels.size(); ++j) {
      const auto weight = static_cast<double>(reach + 1 - (i > j ? i - j : j - i));
      levels[i] += weight * samples_[j].level;
      weights += weight;
    }
    levels[i] /= weights;
  }
  return levels;
}

std::optional<std::size_t> Trace::first_cut(const std::vector<double>& levels, const Noise& noise) {
  std::size_t top = 0;
  std::size_t valley = 0;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    floor_ = std::min(floor_, levels[i]);
    // The ups and downs of a spray are not peaks.
    if (levels[top] > 2 * floor_ && stands_above(levels[top], floor_, noise)) {
      if (levels[i] - floor_ <= eluted_share * (levels[top] - floor_)) return i;
      if (stands_above(std::min(levels[top], levels[i]), levels[valley], noise)) return valley;
    }
    if (levels[i] > levels[top]) top = valley = i;
    if (levels[i] < levels[valley]) valley = i;
  }
  return std::nullopt;
}

std::optional<Feature> Trace::feature_of(std::span<const double> levels) const {
  const auto top = static_cast<std::size_t>(std::ranges::max_element(levels) - levels.begin());
  const double height = levels[top];
  if (height <= 0) return std::nullopt;
  Feature feature;
  Profile& profile = feature.retention_profile;
  for (std::size_t i = 0; i < levels.size(); ++i)
    profile.push_back({samples_[i].time_s, levels[i]});
  const double base = height > 2 * floor_ ? floor_ : 0;
  const auto span_at = [&](double share) {
    const double level = std::lerp(base, height, share);
    return std::pair(crossing(profile, top, level, -1), crossing(profile, top, level, 1));
  };
  const auto [rise_s, fall_s] = span_at(0.5);
  const auto [first_s, last_s] = span_at(0.75);
  const auto [start_s, end_s] = span_at(eluted_share / 2);
  feature.elution = {(first_s + last_s) / 2, fall_s - rise_s, start_s, end_s};

  // An ion that was seen only on the flanks is an isotope of another, or a blend of two.
  bool central = false;
  std::vector<const Ion*> seen;
  for (const Sighting& one : sightings_) {
    if (one.moment.end_s < rise_s || one.moment.start_s > fall_s) continue;
    seen.push_back(&one.ion);
    central = central || (one.moment.end_s >= samples_[top].time_s - (fall_s - rise_s) / 8 &&
                          one.moment.start_s <= samples_[top].time_s + (fall_s - rise_s) / 8);
  }
  if (!central) return std::nullopt;
  const auto best = std::ranges::find(sightings_, &best_sighting(seen),
                                      [](const Sighting& one) { return &one.ion; });
  feature.ion = pooled_ion(best->ion, seen);
  if (feature.ion.snr < least_snr) return std::nullopt;
  feature.moment = best->moment;

  double area = 0;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const Sample& sample = samples_[i];
    if (sample.time_s < start_s || sample.time_s > end_s || sample.level <= base) continue;
    // The ratio of the whole ion's intensity to its level is taken from the strongest sighting,
    // since the flanks lose the weaker isotopes. Only a saturated peak uses each moment's own
    // ratio.
    const bool clipped = best->ion.flags.has(Flag::saturated);
    area += (sample.level - base) * (clipped ? sample.amount / sample.level : best->gain);
  }
  for (float& isotope : feature.ion.isotopes) {
    isotope *= static_cast<float>(area / best->ion.intensity);
  }
  for (float& isotope : feature.ion.lighter_isotopes) {
    isotope *= static_cast<float>(area / best->ion.intensity);
  }
  feature.ion.intensity = area;
  std::erase_if(profile, [&, from = start_s, to = end_s](const CurvePoint& point) {
    return point.x < from || point.x > to;
  });
  return feature;
}

void Trace::forget(std::size_t samples) {
  samples_.erase(samples_.begin(), samples_.begin() + static_cast<std::ptrdiff_t>(samples));
  std::erase_if(sightings_,
                [&](const Sighting& one) { return one.moment.end_s < samples_.front().time_s; });
}

void Trace::harvest(const Noise& noise, bool over, std::vector<Feature>& features) {
  std::vector<double> levels = smoothed(noise.smoothing);
  // The newest levels are smoothed from one side only.
  if (!over) levels.resize(levels.size() - std::min(levels.size(), noise.smoothing));
  while (!levels.empty()) {
    const auto cut = first_cut(levels, noise);
    if (!cut && !over) break;
    const std::span part(levels.data(), cut ? *cut + 1 : levels.size());
    const double height = *std::ranges::max_element(part);
    // What follows a cut without rising again is the tail of the peak before it.
    const bool tail = was_cut_ && !stands_above(height, part.front(), noise);
    if (auto feature = tail ? std::nullopt : feature_of(part)) {
      feature->ion.flags.set(Flag::elution_cut_off, (!was_cut_ && part.front() > height / 2) ||
                                                        (!cut && part.back() > height / 2));
      features.push_back(std::move(*feature));
    }
    if (!cut) return;
    was_cut_ = true;
    forget(*cut);
    levels.erase(levels.begin(), levels.begin() + static_cast<std::ptrdiff_t>(*cut));
  }
  constexpr std::size_t most_samples = 2000;
  if (samples_.size() > most_samples ||
      (!samples_.empty() && samples_.back().time_s - samples_.front().time_s > longest_s)) {
    forget(samples_.size() / 4);
  }
}

}  // namespace driftd
