// How a trace is cut into peaks, and those into features.

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "acquisition/chromatography/traces/constants.hpp"
#include "acquisition/chromatography/traces/trace.hpp"

namespace driftd {
namespace {

// A peak in the middle of its window has 0.7 of its counts centred.
constexpr double least_centred = 0.3;
// As a part of a peak's top.
constexpr double least_baseline = 0.1;
// The area over what was counted, where the spray failed.
constexpr double most_bridged = 1.3;

/// The part of a frame's counts that is one conformer's, by expectation and maximisation.
double conformer_share(const FrameProfile& frame, const ResolvedSum& sum, std::size_t conformer) {
  const std::vector<Conformer>& peaks = sum.fit.peaks;
  if (peaks.size() == 1) return 1;
  using Amounts = std::array<double, most_conformers>;
  Amounts amounts{1, 1, 1, 1};
  for (int round = 0; round < 12; ++round) {
    Amounts next{};
    for (std::size_t row = 0; row < frame.counts.size(); ++row) {
      Amounts heights{};
      for (std::size_t i = 0; i < peaks.size() && frame.counts[row] != 0; ++i) {
        const double offset = frame.first_scan + static_cast<double>(row) - peaks[i].scan;
        heights.at(i) = amounts.at(i) * sum.shape->at(offset / peaks[i].width);
      }
      const double all = std::reduce(heights.begin(), heights.end(), 1e-9);
      for (std::size_t i = 0; i < peaks.size(); ++i)
        next.at(i) += std::abs(frame.counts[row]) * heights.at(i) / all;
    }
    amounts = next;
  }
  double all = 1e-9;
  for (const float counts : frame.counts) all += std::abs(counts);
  return amounts.at(conformer) / all;
}

}  // namespace

std::vector<std::size_t> Trace::frames_between_peaks(FrameRange but) const {
  std::vector<std::size_t> frames;
  frames.reserve(points_.size());
  for (std::size_t i = 0; i < points_.size(); ++i) {
    if (!points_[i].in_peak && !but.holds(i)) frames.push_back(i);
  }
  return frames;
}

std::vector<Detection> Trace::detections_in(FrameRange frames) const {
  std::vector<Detection> found;
  std::ranges::copy_if(detections_, std::back_inserter(found), [&](const Detection& one) {
    return one.searched->moment.end_s >= points_[frames.first].profile.time_s &&
           one.searched->moment.start_s <= points_[frames.end - 1].profile.time_s;
  });
  return found;
}

void Trace::add_conformers(const Levels& levels, FrameRange frames, std::span<const double> shares,
                           const ElutionFit& alone, FrameRange peak,
                           std::vector<Feature>& features) const {
  // An ion that was seen only on the flanks is not what makes this peak.
  const FrameRange upper = levels.upper_half(peak, baseline_);
  const std::vector<Detection> seen = detections_in(upper);
  if (seen.empty()) return;
  ProfileSum sum(points_.back().profile);
  double weights = 0;
  double read = 0;
  double bridged = 0;
  for (std::size_t i = frames.first; i < frames.end; ++i) {
    const double share = shares[i - frames.first];
    sum.add(points_[i].profile, share);
    weights += share;
    read += share * (points_[i].level / counts_per_ion_ - baseline_);
    bridged += share * (levels[i] - baseline_);
  }
  std::vector<std::size_t> between = frames_between_peaks(frames);
  // Later frames may hold a peak that has yet to be cut.
  if (const auto later = std::ranges::lower_bound(between, frames.first);
      later - between.begin() >= 8)
    between.erase(later, between.end());
  double under = 0;
  for (const std::size_t i : between) under += points_[i].level / counts_per_ion_;
  // The frames between the peaks give the baseline's shape in arrival time.
  for (const std::size_t i : between) {
    if (under > 0) sum.add(points_[i].profile, -weights * baseline_ / under);
  }
  // The flank of a neighbour in m/z rises and falls in the window too.
  if (!(read > 0) || (!sum.saturated() && sum.centred() < least_centred * read * counts_per_ion_))
    return;
  const double top = levels.mean(upper);
  const bool on_baseline = baseline_ > least_baseline * top;
  // Background, a tail and single frames give far more chances of a peak than an empty window.
  const bool on_tail = std::ranges::any_of(
      std::span(points_).first(frames.first).last(std::min(frames.first, peak.size())),
      &Point::in_peak);
  const bool shared = peak.size() < frames.size();
  const double least_snr =
      (on_tail || shared) && top < lc::lingering_share * tallest_peak_ ? lc::least_snr_in_a_tail
      : on_baseline || on_tail || shared || upper.size() == 1          ? lc::least_snr_in_company
                                                                       : 0;

  ResolvedSum resolved = resolve_sum(sum.profile(counts_per_ion_), counts_per_ion_, seen);
  for (auto& [feature, conformer] : resolved.features) {
    scale_counts(feature.ion, window_.correction_by(feature.ion) * bridged / read);
    if (!(feature.ion.intensity > 0) || feature.ion.snr < least_snr) continue;
    // The search saw only a part of the peak, and that together with any background.
    const bool weighed =
        on_baseline || (resolved.fit.peaks.size() == 1 && ion_.tallest_mz() == ion_.mz);
    if (weighed && !sum.saturated() && feature.ion.fwhm_mz == 0)
      feature.ion.mz = ion_.mz + sum.mz_error();
    Profile& profile = feature.retention_profile;
    for (std::size_t i = frames.first; i < frames.end; ++i) {
      const FrameProfile& frame = points_[i].profile;
      profile.push_back(
          {frame.time_s, shares[i - frames.first] * (levels[i] - baseline_) * frame.repair *
                             conformer_share(frame, resolved, conformer)});
    }
    const ElutionFit own =
        resolved.fit.peaks.size() == 1 ? alone : fit_elution(profile, baseline_, alone);
    const double start_s = points_[peak.first].profile.time_s;
    const double end_s = points_[peak.end - 1].profile.time_s;
    feature.elution = {std::clamp(top_of(profile, own), start_s, end_s),
                       std::min(own.fwhm_s, std::max(end_s - start_s, alone.fwhm_s)), start_s,
                       end_s};
    for (CurvePoint& point : profile) point.y = std::max(0.0, point.y);
    feature.ion.flags.set(Flag::elution_cut_off, upper.first == 0 || upper.end == points_.size() ||
                                                     bridged > most_bridged * read);
    features.push_back(std::move(feature));
  }
}

void Trace::add_features(const Levels& levels, FrameRange rise, std::vector<Feature>& features) {
  std::vector<FrameRange> peaks = levels.peaks_in(rise, baseline_);
  const auto time_s = [&](std::size_t frame) { return points_[frame].profile.time_s; };
  const double frame_s = std::max(1e-3, (time_s(points_.size() - 1) - time_s(0)) /
                                            std::max(1.0, static_cast<double>(points_.size()) - 1));
  for (std::size_t first = 0; first < peaks.size();) {
    const auto some =
        std::span(peaks).subspan(first, std::min(ElutionFit::most_peaks, peaks.size() - first));
    const FrameRange frames{some.front().first, some.back().end};
    Profile excess;
    for (std::size_t i = frames.first; i < frames.end; ++i)
      excess.push_back({time_s(i), (levels[i] - baseline_) * points_[i].profile.repair});
    ElutionFit fit;
    for (const FrameRange& peak : some) {
      const FrameRange upper = levels.upper_half(peak, baseline_);
      const double height = 1.2 * (levels.mean(upper) - baseline_);
      if (fit.tops.empty() || height > std::ranges::max(fit.tops, {}, &CurvePoint::y).y)
        fit.fwhm_s = static_cast<double>(upper.size()) * frame_s;
      fit.tops.push_back({(time_s(upper.first) + time_s(upper.end - 1)) / 2, height});
      tallest_peak_ = std::max(tallest_peak_, height);
    }
    fit = fit_elution(excess, baseline_, fit, some.size() > 1 ? 0.3 : 1);
    // Two peaks under a width apart have no valley, so noise made this one.
    const auto close = std::ranges::adjacent_find(
        fit.tops, [&](CurvePoint a, CurvePoint b) { return b.x - a.x < fit.fwhm_s; });
    if (close != fit.tops.end()) {
      const auto earlier =
          peaks.begin() + static_cast<std::ptrdiff_t>(first) + (close - fit.tops.begin());
      earlier[1].first = earlier->first;
      peaks.erase(earlier);
      continue;
    }
    first += some.size();
    for (std::size_t k = 0; k < some.size(); ++k) {
      // What does not rise from where the trace was last settled is a tail, or a wandering
      // baseline.
      if (levels.upper_half(some[k], baseline_).first == settled_ && (settled_ > 0 || !from_start_))
        continue;
      std::vector<double> shares;
      for (const CurvePoint& point : excess) shares.push_back(fit.share_of(k, point.x));
      add_conformers(levels, frames, shares, {{fit.tops[k]}, fit.fwhm_s, fit.tailing}, some[k],
                     features);
    }
  }
}

std::optional<Levels::Rise> Trace::next_rise(const Levels& levels, std::size_t moment_frames) {
  const std::vector<std::size_t> quiet = frames_between_peaks({});
  const std::span past(quiet.begin(), std::ranges::lower_bound(quiet, settled_));
  if (past.size() >= std::max<std::size_t>(8, lc::fewest_unsettled_moments * moment_frames)) {
    baseline_ = levels.latest_level(past);
    const double usual =
        levels.baseline(past.last(std::min(past.size(), lc::steady_moments / 2 * moment_frames)));
    return levels.rise_from(settled_, baseline_, std::max(baseline_, usual));
  }
  baseline_ = levels.baseline(quiet);
  const double usual = baseline_;
  for (;;) {
    std::optional<Levels::Rise> rise = levels.rise_from(settled_, baseline_, usual);
    if (!rise || rise->open || baseline_ < lc::eluted_share * levels[rise->top] / 4) return rise;
    // The trace may have begun on the peak's foot, which only the frames behind the peak can show.
    const std::size_t away = std::max<std::size_t>(2, rise->frames.size() / 6);
    const FrameRange behind{rise->frames.end + away, rise->frames.end + 2 * away};
    rise->awaited = behind.end > levels.size();
    if (rise->awaited || lc::least_rise * levels.mean(behind) >= baseline_) return rise;
    baseline_ = levels.mean(behind);
  }
}

void Trace::move_baseline(const Levels& levels, FrameRange rise, FrameRange step,
                          std::vector<Feature>& features) {
  const std::size_t stepped = levels.start_of(step, baseline_, rise.first);
  std::size_t end = rise.first;
  for (const FrameRange& peak : levels.peaks_in(rise, baseline_))
    end = peak.end <= stepped ? peak.end : end;
  if (end > rise.first) add_features(levels, {rise.first, end}, features);
  for (std::size_t i = rise.first; i < end; ++i) points_[i].in_peak = true;
  // What the baseline was before would mislead.
  forget(std::max(stepped + 2, rise.first + rise.size() / 8));
}

void Trace::cut_peaks(const TraceContext& context, bool over, std::vector<Feature>& features) {
  const Levels all = levels(context);
  eluting_s_.reset();
  while (const auto rise = next_rise(all, context.moment_frames)) {
    if (const auto step = all.step_in(*rise, baseline_)) {
      move_baseline(all, rise->frames, *step, features);
      return cut_peaks(context, over, features);
    }
    if ((rise->open || rise->awaited) && !over &&
        rise->frames.size() < lc::longest_moments * context.moment_frames) {
      eluting_s_ = points_[rise->top].profile.time_s;
      return;
    }
    // A level that only creeps down from the start, or up to the end, is no peak.
    const FrameRange upper = all.upper_half(rise->frames, baseline_);
    const bool crept =
        (rise->open || upper.first == 0) && all.mean(upper) < lc::least_cut_rise * baseline_;
    if (crept && rise->open) break;
    const double after = all.mean({rise->frames.end, rise->frames.end + context.moment_frames});
    if (!rise->open && after < lc::least_rise * baseline_ && after > baseline_ / lc::least_rise)
      baseline_ = std::lerp(baseline_, after, 0.4);
    const std::size_t before = features.size();
    const bool tail = rise->frames.first == settled_ && settled_ > 0;
    if (!crept) add_features(all, rise->frames, features);
    for (std::size_t i = rise->frames.first; i < rise->frames.end && !crept; ++i)
      points_[i].in_peak = !tail || features.size() > before || points_[settled_ - 1].in_peak;
    settled_ = rise->frames.end;
  }
  // A young trace may still turn out to have begun on a peak, and a weak one shows a rise late.
  if (points_.size() < (from_start_ ? 2 : 1) * lc::stretch_moments * context.moment_frames) return;
  const std::size_t unsettled =
      std::clamp<std::size_t>(rounded_count(lc::baseline_ions / 2 / std::max(baseline_, 0.01)),
                              lc::fewest_unsettled_moments * context.moment_frames,
                              lc::most_unsettled_moments * context.moment_frames);
  settled_ = std::max(settled_, points_.size() - std::min(points_.size(), unsettled));
}

}  // namespace driftd
