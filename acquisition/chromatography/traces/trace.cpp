// How a trace reads its frames, forgets them, and ends as background.

#include "acquisition/chromatography/traces/trace.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "acquisition/chromatography/traces/constants.hpp"

namespace driftd {
namespace {

// A detection that is so much better moves the window. A saturated one does so only while none
// was as good as the second.
constexpr double better_detection = 1.4;
constexpr double sure_snr = 40;
// A `broad` one that is so much wider is the ridge that the ion lies on. The frames read so far
// would be scaled up to it, and their noise would pass for peaks.
constexpr double ridge_breadth = 2;

}  // namespace

void Trace::note(Detection detection, IonWindow window) {
  const Flags flags = detection.ion.flags;
  const bool better = detection.ion.snr > better_detection * ion_.snr &&
                      (ion_.snr < sure_snr || !flags.has(Flag::saturated)) &&
                      (window.reach < ridge_breadth * window_.reach || !flags.has(Flag::broad));
  if (times_seen_++ == 0 || better) {
    for (Point& point : points_)
      point.profile.mz_moment +=
          point.profile.centred * static_cast<float>(ion_.mz - detection.ion.mz);
    ion_ = detection.ion;
    window_ = std::move(window);
    moved_ = true;
  }
  last_seen_ = detection.searched->moment.number;
  detections_.push_back(std::move(detection));
}

void Trace::extend(const TraceContext& context) {
  const std::size_t held = context.frames.size();
  fresh_ = std::min(held, context.frame_count - frames_read_);
  if (frames_read_ == 0) from_start_ = held == context.frame_count;
  frames_read_ = context.frame_count;
  points_.resize(points_.size() + fresh_);
  const std::size_t again = moved_ ? context.moment_frames : 0;
  const std::size_t first = points_.size() - std::min({held, points_.size(), fresh_ + again});
  double before = 0;
  double now = 0;
  for (std::size_t i = first; i < points_.size(); ++i) {
    Point& point = points_[i];
    before += point.level;
    point.profile = window_.read(context.frames[held - (points_.size() - i)]);
    point.level = window_.level_of(point.profile);
    now += i + fresh_ < points_.size() ? point.level : 0;
    if (!point.profile.saturated || i == 0) counts_per_ion_ = point.profile.counts_per_ion;
  }
  if (!std::exchange(moved_, false)) return;
  // The earlier frames are put on the new window's scale, or the trace would have a step.
  const double few = 10 * counts_per_ion_;
  const double factor = (now + few) / (before + few);
  for (Point& point : std::span(points_).first(first)) {
    point.level *= factor;
    point.profile.centred *= static_cast<float>(factor);
    point.profile.mz_moment *= static_cast<float>(factor);
    for (float& counts : point.profile.counts) counts *= static_cast<float>(factor);
  }
  background_.counts *= factor;
}

void Trace::teach(TraceNoise& noise) const {
  for (std::size_t end = std::max<std::size_t>(4, points_.size() - fresh_ + 1);
       end <= points_.size(); ++end) {
    std::array<double, 4> ions{};
    for (std::size_t i = 0; i < 4; ++i) ions.at(i) = points_[end - 4 + i].level / counts_per_ion_;
    noise.add(ions);
  }
}

Levels Trace::levels(const TraceContext& context) const {
  std::vector<double> ions;
  ions.reserve(points_.size());
  for (const Point& point : points_) ions.push_back(point.level / counts_per_ion_);
  return {std::move(ions), context.noise, context.moment_frames};
}

void Trace::forget(std::size_t frames) {
  if (frames == 0) return;
  ProfileSum sum(points_.back().profile);
  double counts = 0;
  double quiet = 0;
  for (const Point& point : std::span(points_).first(frames)) {
    background_.counts += point.in_peak ? baseline_ * counts_per_ion_ : point.level;
    if (point.in_peak) continue;
    sum.add(point.profile, 1);
    counts += point.level;
    ++quiet;
  }
  std::vector<Detection> between;
  std::erase_if(detections_, [&](const Detection& one) {
    const Moment& moment = one.searched->moment;
    if (frames < points_.size() && moment.end_s >= points_[frames].profile.time_s) return false;
    const auto in_its_peak = [&](const Point& point) {
      return point.in_peak && point.profile.time_s >= moment.start_s &&
             point.profile.time_s <= moment.end_s;
    };
    if (std::ranges::none_of(points_, in_its_peak)) between.push_back(one);
    return true;
  });
  if (!between.empty() && quiet > 0) {
    background_.last_moment = between.back().searched->moment.number;
    if (!background_.sum) background_.first_moment = between.front().searched->moment.number;
    if (counts > background_.sum_counts / 2) {
      background_.sum = std::move(sum);
      background_.detections = std::move(between);
      background_.sum_counts = counts;
      background_.level = counts / quiet;
    }
  }
  points_.erase(points_.begin(), points_.begin() + static_cast<std::ptrdiff_t>(frames));
  settled_ -= std::min(settled_, frames);
  from_start_ = false;
}

void Trace::add_background(const TraceContext& context, std::vector<Feature>& features) {
  forget(points_.size());
  const std::size_t lasted = background_.last_moment - background_.first_moment + 1;
  if (!background_.sum || lasted < std::min(lc::stretch_moments, (context.moment_count + 2) / 4) ||
      background_.level < lc::lingering_share * tallest_peak_ * counts_per_ion_)
    return;
  const std::vector<Detection>& seen = background_.detections;
  for (auto& [feature, conformer] :
       resolve_sum(background_.sum->profile(counts_per_ion_), counts_per_ion_, seen).features) {
    if (feature.ion.snr < lc::least_snr) continue;
    scale_counts(feature.ion,
                 window_.correction_by(feature.ion) * background_.counts / background_.sum_counts);
    if (!(feature.ion.intensity > 0)) continue;
    feature.moment = seen[seen.size() / 2].searched->moment;
    feature.ion.flags.set(Flag::background);
    features.push_back(std::move(feature));
  }
}

void Trace::harvest(const TraceContext& context, bool over, std::vector<Feature>& features) {
  const std::size_t stretch = lc::stretch_moments * context.moment_frames;
  const std::size_t unseen = context.moment_count - last_seen_;
  double latest = 0;
  for (const Point& point : std::span(points_).last(fresh_)) latest += point.level;
  latest /= counts_per_ion_ * static_cast<double>(fresh_);
  const double noise = context.noise.sd_at(baseline_) / std::sqrt(fresh_);
  // An ion that is still there is waited for, the longer the more often it was seen.
  const bool there = baseline_ * static_cast<double>(context.moment_frames) > 2;
  const bool gone =
      unseen >= (there ? std::min(lc::steady_moments, times_seen_ * lc::stretch_moments / 2) : 2);
  const bool full = points_.size() >= 4 * stretch;
  // Most traces of a real run are background, and need a look only now and then.
  if (over || gone || full || eluting_s_ || std::abs(latest - baseline_) > 3 * noise ||
      context.moment_count % 2 == 0 || fresh_ == points_.size())
    cut_peaks(context, over, features);
  ended_ = over || (gone && !eluting_s_);
  if (ended_) return add_background(context, features);
  if (points_.size() >= 4 * stretch && settled_ >= 2 * stretch) forget(settled_ - stretch);
}

}  // namespace driftd
