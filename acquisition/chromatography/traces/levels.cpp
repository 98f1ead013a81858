#include "acquisition/chromatography/traces/levels.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/chromatography/traces/constants.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// Whether the frames of `gap` fall far below both neighbours, which are neither sloping into it as
/// the sides of a valley do, nor narrow peaks of their own.
bool is_dropout(std::span<const double> ions, FrameRange gap, const TraceNoise& noise) {
  const double before = ions[gap.first - 1];
  const double after = ions[gap.end];
  const double lower = std::min(before, after);
  const double left = std::ranges::max(ions.subspan(gap.first, gap.size()));
  if (left > lc::dropout_share * lower || lower - left < 3 * noise.sd_at(left + lower / 4))
    return false;
  const auto beyond = [&](std::size_t outer, double edge) {
    return outer < ions.size() ? ions[outer] / edge : INFINITY;
  };
  const auto [least, most] =
      std::minmax({beyond(gap.first - 2, before), beyond(gap.end + 1, after)});
  return least <= 1.3 && least + most > 0.2 * static_cast<double>(gap.size() + 1);
}

}  // namespace

void bridge_dropouts(std::span<double> ions, const TraceNoise& noise) {
  for (std::size_t first = 1; first + 1 < ions.size(); ++first) {
    if (ions[first] >= lc::dropout_share * ions[first - 1]) continue;
    for (std::size_t end = first + 1; end <= first + lc::longest_dropout && end < ions.size();
         ++end) {
      if (!is_dropout(ions, {first, end}, noise)) continue;
      const double step =
          std::pow(ions[end] / ions[first - 1], 1 / static_cast<double>(end - first + 1));
      for (std::size_t i = first; i < end; ++i) ions[i] = step * ions[i - 1];
      break;
    }
  }
}

Levels::Levels(std::vector<double> ions, const TraceNoise& noise, std::size_t moment_frames)
    : ions_(std::move(ions)),
      sums_(ions_.size() + 1),
      noise_(noise),
      moment_frames_(moment_frames) {
  bridge_dropouts(ions_, noise);
  std::partial_sum(ions_.begin(), ions_.end(), sums_.begin() + 1);
}

double Levels::mean(FrameRange frames) const {
  frames.end = std::min(frames.end, size());
  if (frames.first >= frames.end) return 0;
  return (sums_[frames.end] - sums_[frames.first]) / static_cast<double>(frames.size());
}

double Levels::around(std::size_t frame, std::size_t reach, FrameRange within) const {
  return mean(
      {std::max(within.first + reach, frame) - reach, std::min(within.end, frame + reach + 1)});
}

Levels::Dwell Levels::dwell_of(std::span<const std::size_t> frames) const {
  std::vector<double> sorted;
  sorted.reserve(frames.size());
  for (const std::size_t frame : frames) sorted.push_back(around(frame, 1, {0, size()}));
  std::ranges::sort(sorted);
  FrameRange fullest;
  for (FrameRange band; band.first < sorted.size(); ++band.first) {
    const double low = sorted[band.first];
    const double high = low + 2 * in_quadrature(noise_.sd_at(low), lc::baseline_wander * low);
    while (band.end < sorted.size() && sorted[band.end] <= high) ++band.end;
    if (band.size() > fullest.size()) fullest = band;
  }
  if (fullest.size() == 0) return {};
  const auto band = std::span(sorted).subspan(fullest.first, fullest.size());
  return {std::reduce(band.begin(), band.end()) / static_cast<double>(band.size()), band.size()};
}

double Levels::baseline(std::span<const std::size_t> frames) const {
  const std::size_t fewest =
      std::min(std::max<std::size_t>(8, moment_frames_), (3 * size() + 2) / 4);
  const Dwell longest = dwell_of(frames);
  if (longest.frames < fewest) return 0;
  if (longest.frames >= lc::steady_moments * moment_frames_) return longest.ions;
  // A flat top or a long tail dwells too, so a level above the one that the trace came from must
  // last to be a baseline.
  const auto is_above = [&](double ions, double factor) {
    return longest.ions > factor * ions && longest.ions - ions > 2 * noise_.sd_at(ions);
  };
  const FrameRange start{frames.front(), frames.front() + fewest / 2};
  const double first = mean(start);
  const double second = mean({start.end, start.end + start.size()});
  const double noise = 2 * noise_.sd_at(second) *
                       std::sqrt(2.0 / static_cast<double>(std::max<std::size_t>(1, start.size())));
  // The front of a broad peak is no level.
  if (second - first > lc::baseline_wander * first + noise)
    return is_above(first, 2) ? 0 : longest.ions;
  return is_above((first + second) / 2, lc::least_rise) ? (first + second) / 2 : longest.ions;
}

double Levels::latest_level(std::span<const std::size_t> frames) const {
  double sum = 0;
  double count = 0;
  for (; !frames.empty(); frames = frames.first(frames.size() - 1)) {
    const double ions = ions_[frames.back()];
    // Few ions need more frames, as long as those are of the same level.
    if (count >= static_cast<double>(lc::baseline_moments * moment_frames_) &&
        (sum >= lc::baseline_ions || ions > sum / count + 8 * noise_.sd_at(sum / count + 1)))
      break;
    sum += ions;
    ++count;
  }
  return sum / std::max(1.0, count);
}

bool Levels::has_levelled_off(std::size_t top, FrameRange ahead, double baseline) const {
  const std::size_t quarter = (ahead.end - top) / 4;
  if (quarter < 2 * moment_frames_) return false;
  const FrameRange late{ahead.end - 3 * quarter, ahead.end};
  const double level = mean(late);
  if (level - baseline > (around(top, 1, {0, size()}) - baseline) / 2) return false;
  // Neither a tail nor a valley is as flat in all its parts.
  for (std::size_t first = late.first; first < late.end; first += quarter / 2) {
    if (std::abs(mean({first, first + quarter / 2}) - level) >
        lc::baseline_wander * (level - baseline) + noise_.sd_at(level) / std::sqrt(quarter))
      return false;
  }
  return true;
}

std::optional<Levels::Rise> Levels::rise_from(std::size_t from, double baseline,
                                              double usual) const {
  // The earliest frames that stand out, when up to 32 are taken together.
  FrameRange seed{size(), size() + 1};
  for (std::size_t count = 1; count <= 32; count *= 2) {
    const auto frames = static_cast<double>(count);
    const double noise = lc::rise_sigmas * noise_.sd_at(usual + 2 / frames) / std::sqrt(frames) +
                         square(lc::rise_sigmas) / 6 / frames;
    const double least = usual + in_quadrature((lc::least_rise - 1) * usual, noise);
    for (std::size_t first = from; first + count < seed.end; ++first) {
      if (mean({first, first + count}) > least) seed = {first, first + count};
    }
  }
  if (seed.first == size()) return std::nullopt;

  Rise rise{.open = true};
  rise.top = static_cast<std::size_t>(
      std::max_element(&ions_[seed.first], &ions_[seed.end - 1] + 1) - ions_.data());
  // A broad peak is judged to be over from more frames than a narrow one.
  const auto is_down = [&](FrameRange ahead) {
    const double moments = static_cast<double>(ahead.first - std::min(ahead.first, seed.first)) /
                           static_cast<double>(moment_frames_);
    const double wander =
        std::min(lc::baseline_wander + lc::baseline_slope * moments, lc::least_rise - 1);
    return mean(ahead) - baseline <=
           std::max({lc::eluted_share * (ions_[rise.top] - baseline),
                     noise_.sd_at(baseline) / std::sqrt(ahead.size()), wander * baseline});
  };
  const auto ahead_of = [&](std::size_t away) {
    return std::max({std::size_t{2}, seed.size(), away / 3});
  };
  for (rise.frames.end = rise.top + 1; rise.frames.end < size(); ++rise.frames.end) {
    const std::size_t end = rise.frames.end;
    const FrameRange ahead{end, end + ahead_of(end - rise.top)};
    // After a sudden drop, the spray may yet come back.
    const bool sudden = ions_[end - 1] - baseline > 5 * noise_.sd_at(baseline + 1) &&
                        ions_[end] < lc::dropout_share * ions_[end - 1];
    const std::size_t needed = std::max(ahead.end, sudden ? end + lc::longest_dropout + 2 : 0);
    if (sudden && needed > size()) {
      rise.frames.end = size();
      break;
    }
    if (needed <= size() && (is_down(ahead) || has_levelled_off(rise.top, ahead, baseline))) {
      rise.open = false;
      if (!is_down(ahead)) rise.plateau = ahead;
      ++rise.frames.end;
      break;
    }
    if (ions_[end] > ions_[rise.top]) rise.top = end;
  }
  std::size_t& first = rise.frames.first = std::min(seed.end - 1, rise.top);
  while (first > from && !is_down({first - std::min(first - from, ahead_of(0)), first})) --first;
  if (first > from) --first;
  return rise;
}

std::vector<Levels::Valley> Levels::valleys_in(FrameRange rise, double baseline,
                                               std::size_t reach) const {
  const auto level = [&](std::size_t frame) { return around(frame, reach, rise); };
  const auto count = static_cast<double>(2 * reach + 1);
  const auto is_deep = [&](const Valley& valley) {
    const double lower = std::min(level(valley.before), level(valley.after));
    const double bottom = level(valley.bottom);
    // The further apart the tops, the more frames noise had in which to make a valley.
    const double chances = std::max(1.0, static_cast<double>(valley.after - valley.before) / count);
    return bottom - baseline < lc::valley_share * (lower - baseline) &&
           (noise_.in_sigmas(lower) - noise_.in_sigmas(bottom)) * std::sqrt(count) >
               lc::valley_sigmas + std::log(chances);
  };
  std::vector<Valley> valleys;
  Valley next{rise.first + reach, rise.first + reach};
  for (std::size_t frame = next.before; frame + reach < rise.end; ++frame) {
    next.after = frame;
    if (next.bottom > next.before && is_deep(next)) {
      valleys.push_back(next);
      next = {frame, frame};
    } else if (level(frame) > level(next.before)) {
      next = {frame, frame};
    } else if (level(frame) < level(next.bottom)) {
      next.bottom = frame;
    }
  }
  return valleys;
}

std::vector<FrameRange> Levels::peaks_in(FrameRange rise, double baseline) const {
  std::vector<std::size_t> cuts;
  for (std::size_t reach = 0; 6 * reach + 3 <= rise.size(); reach = 2 * reach + 1) {
    for (const Valley& valley : valleys_in(rise, baseline, reach)) {
      // Fewer frames together place a valley better.
      if (std::ranges::none_of(cuts, [&](std::size_t cut) {
            return FrameRange{valley.before - reach, valley.after + reach + 1}.holds(cut);
          }))
        cuts.push_back(valley.bottom);
    }
  }
  std::ranges::sort(cuts);
  cuts.push_back(rise.end);
  std::vector<FrameRange> peaks;
  peaks.reserve(cuts.size());
  for (const std::size_t cut : cuts)
    peaks.push_back({peaks.empty() ? rise.first : peaks.back().end, cut});
  return peaks;
}

std::optional<FrameRange> Levels::step_in(const Rise& rise, double baseline) const {
  if (rise.plateau) {
    const FrameRange upper = upper_half(rise.frames, baseline);
    if (start_of(*rise.plateau, baseline, rise.frames.first) + 2 * upper.size() < upper.first)
      return rise.plateau;
  }
  const std::size_t steady = lc::steady_moments * moment_frames_;
  if (rise.frames.size() <= steady) return std::nullopt;
  for (const FrameRange& peak : peaks_in(rise.frames, baseline)) {
    if (const FrameRange upper = upper_half(peak, baseline); upper.size() > steady) return upper;
  }
  return std::nullopt;
}

std::size_t Levels::start_of(FrameRange step, double baseline, std::size_t earliest) const {
  const double half = (mean(step) + baseline) / 2;
  while (step.first > earliest && around(step.first - 1, 1, {0, size()}) > half) --step.first;
  return step.first;
}

FrameRange Levels::upper_half(FrameRange peak, double baseline) const {
  const auto level = [&](std::size_t frame) { return around(frame, peak.size() / 16, peak); };
  double top = 0;
  for (std::size_t frame = peak.first; frame < peak.end; ++frame) top = std::max(top, level(frame));
  const double half = std::min(top, (top + baseline) / 2);
  FrameRange upper = peak;
  while (level(upper.first) < half) ++upper.first;
  while (level(upper.end - 1) < half) --upper.end;
  return upper;
}

}  // namespace driftd
