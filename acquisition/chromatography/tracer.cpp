#include "acquisition/chromatography/tracer.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/chromatography/traces/constants.hpp"
#include "acquisition/chromatography/traces/rivals.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_recalled_bytes = 200'000'000;
constexpr std::size_t most_background_ions = 20'000;
constexpr std::size_t most_noise_teachers = 200;
constexpr double most_strangers = 0.1;

double traced_mz(const std::unique_ptr<Trace>& trace) {
  return trace->ion().mz;
}

IonWindow window_of(const CatalogueEntry& entry, const Measurement& peak, const Signal& sum) {
  IonWindow window{entry.sought, sum.widths, peak.scan, lc::trace_reach * peak.width};
  window.ion.scans = {peak.scan};
  window.widths.scans *= std::max(1.0, peak.width / sum.widths.scans_at(peak.scan) / 1.3);
  for (SoughtIon::Isotope& isotope : window.ion.isotopes) {
    if (!entry.offsets.empty()) isotope.mz += peak.mz_error;
    // Other ions' shares hold for one moment only, so an isotope that they add much to is not read.
    double strangers = std::exchange(isotope.coarriving, 0);
    for (const SoughtIon::Interference& other : isotope.interferences) strangers += other.share;
    isotope.clean = isotope.clean && strangers < most_strangers;
    isotope.interferences.clear();
  }
  // The m/z comes from the detections, so no isotope is read for it alone.
  window.ion.mass_isotope = 0;
  return window;
}

void forget_old_frames(TraceContext& context) {
  std::size_t bytes = 0;
  for (const TimedSignal& frame : context.frames)
    bytes += 4 * frame.signal.sums.points() + 4 * std::size_t{frame.signal.sums.bins()};
  const std::size_t fitting = context.frames.size() * most_recalled_bytes / (bytes + 1);
  const std::size_t most = lc::recalled_moments * std::max<std::size_t>(4, context.moment_frames);
  while (context.frames.size() > std::min(most, fitting)) context.frames.pop_front();
}

}  // namespace

std::span<const std::unique_ptr<Trace>> Tracer::near(double mz, double reach) const {
  return {std::ranges::lower_bound(traces_, mz - reach, {}, traced_mz),
          std::ranges::upper_bound(traces_, mz + reach, {}, traced_mz)};
}

void Tracer::match(const std::shared_ptr<const SearchedMoment>& searched, const Signal& sum,
                   const Catalogue& catalogue) {
  struct Found {
    Detection detection;
    IonWindow window;
    Trace* trace = nullptr;
  };
  std::vector<Found> found;
  std::vector<std::unique_ptr<Trace>> fresh;
  for (const CatalogueEntry& entry : catalogue.entries) {
    const std::size_t siblings = found.size();
    for (std::size_t i = 0; i < entry.peaks.size(); ++i) {
      if (!entry.evidence[i]) continue;
      Found one{{entry.ion_of(i, entry.peaks[i], sum.axes), searched, entry.sought.scans},
                window_of(entry, entry.peaks[i], sum)};
      const Ion& ion = one.detection.ion;
      double least = lc::trace_reach;
      const auto consider = [&](const Ion& known, Trace* trace) {
        const double widths =
            std::abs(known.arrival_ms - ion.arrival_ms) / std::max(known.fwhm_ms, ion.fwhm_ms);
        if (widths >= least || known.charge != ion.charge || !is_same_mz(ion, ion.mz, known.mz))
          return;
        least = widths;
        one.trace = trace;
      };
      for (const auto& trace : near(ion.mz, std::max(0.2, ion.fwhm_mz)))
        consider(trace->ion(), trace.get());
      for (const Found& sibling : std::span(found).subspan(siblings)) {
        if (one.trace == nullptr) consider(sibling.detection.ion, sibling.trace);
      }
      if (one.trace == nullptr) one.trace = fresh.emplace_back(std::make_unique<Trace>()).get();
      found.push_back(std::move(one));
    }
  }
  for (Found& one : found) one.trace->note(std::move(one.detection), std::move(one.window));
  std::ranges::move(fresh, std::back_inserter(traces_));
  std::ranges::stable_sort(traces_, {}, traced_mz);
}

void Tracer::add(const Moment& moment, double moment_s, std::vector<TimedSignal> frames,
                 const Signal& sum, const Catalogue& catalogue, Workers& workers) {
  // The scans of the traces would mean other times.
  if (std::abs(sum.axes.scan_period_ms - scan_period_ms_) > 0.01 * scan_period_ms_) finish();
  if (context_.frames.empty()) scan_period_ms_ = sum.axes.scan_period_ms;
  now_s_ = moment.end_s;
  moment_s_ = moment_s;
  context_.moment_frames = std::max(context_.moment_frames, frames.size());
  context_.moment_count = moment.number;
  context_.frame_count += frames.size();
  forget_old_frames(context_);
  std::ranges::move(frames, std::back_inserter(context_.frames));
  match(std::make_shared<const SearchedMoment>(
            SearchedMoment{moment, catalogue.peaks, sum.axes.scan_period_ms}),
        sum, catalogue);

  constexpr std::size_t per_task = 64;
  workers.for_ranges(traces_.size(), per_task, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) traces_[i]->extend(context_);
  });
  for (std::size_t i = 0; i < traces_.size(); i += traces_.size() / most_noise_teachers + 1)
    traces_[i]->teach(context_.noise);
  context_.noise.learn();
  std::vector<std::vector<Feature>> features(traces_.size() / per_task + 1);
  workers.for_ranges(traces_.size(), per_task, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i)
      traces_[i]->harvest(context_, false, features[first / per_task]);
  });
  for (std::vector<Feature>& some : features) keep(std::move(some));
  std::erase_if(traces_, [](const auto& trace) { return trace->ended(); });
}

void Tracer::keep(std::vector<Feature> features) {
  for (Feature& one : features) (one.elution ? eluted_ : background_).push_back(std::move(one));
  if (background_.size() < most_background_ions) return;
  background_ = without_rivals(std::move(background_), {});
  background_.resize(std::min(background_.size(), most_background_ions / 2));
}

void Tracer::finish() {
  std::vector<Feature> features;
  for (const auto& trace : std::exchange(traces_, {})) trace->harvest(context_, true, features);
  keep(std::move(features));
  context_.frames.clear();
  context_.frame_count = 0;
}

double Tracer::settled_s() const {
  double settled_s = now_s_;
  for (const auto& trace : traces_)
    settled_s = std::min(settled_s, trace->eluting_s().value_or(now_s_));
  return std::max(settled_s, now_s_ - lc::waiting_moments * moment_s_);
}

bool Tracer::awaits_rival(const Feature& feature) const {
  const Elution own = feature.elution.value_or(Elution{});
  if (own.retention_s < now_s_ - lc::waiting_moments * moment_s_) return false;
  return std::ranges::any_of(near(feature.ion.mz, rival_reach_mz), [&](const auto& trace) {
    return std::abs(trace->eluting_s().value_or(INFINITY) - own.retention_s) < own.fwhm_s &&
           std::abs(trace->ion().arrival_ms - feature.ion.arrival_ms) < 2 * feature.ion.fwhm_ms;
  });
}

std::vector<Feature> Tracer::take(double settled_s) {
  const auto top_s = [](const Feature& one) { return one.elution.value_or(Elution{}).retention_s; };
  const auto waiting = std::ranges::stable_partition(eluted_, [&](const Feature& one) {
    return top_s(one) + moment_s_ <= settled_s && !awaits_rival(one) &&
           (std::isinf(settled_s) || one.elution.value_or(Elution{}).end_s + moment_s_ <= now_s_);
  });
  if (waiting.size() == eluted_.size() && std::isfinite(settled_s)) return {};
  std::vector<Feature> due(std::move_iterator(eluted_.begin()),
                           std::move_iterator(waiting.begin()));
  eluted_.erase(eluted_.begin(), waiting.begin());
  // Those whose top is hardly later go too, so that a rival does not win by being a little earlier.
  const auto latest = std::ranges::max_element(due, {}, top_s);
  const double latest_s = latest == due.end() ? 0 : top_s(*latest);
  const auto later = std::ranges::stable_partition(eluted_, [&](const Feature& one) {
    return top_s(one) > latest_s + moment_s_ / 8 || awaits_rival(one);
  });
  std::ranges::move(later, std::back_inserter(due));
  eluted_.erase(later.begin(), later.end());
  if (std::isinf(settled_s))
    std::ranges::move(std::exchange(background_, {}), std::back_inserter(due));
  due = without_rivals(std::move(due), reported_);
  std::erase_if(reported_, [&](const Feature& one) {
    return top_s(one) < now_s_ - static_cast<double>(lc::steady_moments) * moment_s_;
  });
  for (const Feature& one : due) reported_.push_back({.ion = one.ion, .elution = one.elution});
  return due;
}

}  // namespace driftd
