#include "acquisition/association/stepped_field.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/association/associator.hpp"
#include "acquisition/association/blends.hpp"
#include "acquisition/association/joint_fit.hpp"
#include "acquisition/association/leftovers.hpp"
#include "acquisition/chemistry/mobility.hpp"
#include "acquisition/ions/confidence.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// A window ends at a gap in m/z, and a long chain of peaks is cut at its widest gap.
constexpr double window_gap_ppm = 20;
constexpr double widest_window_ppm = 80;
constexpr std::size_t windows_per_task = 32;
// What the timing of the gate and the pusher adds to an arrival time's own noise, as a part of it.
constexpr double timing_scatter = 2e-4;
constexpr double sure_probability = 0.9;
constexpr std::size_t most_rejected = 16;

using Window = std::span<const Seen>;

std::vector<Window> windows_of(const std::vector<Seen>& all) {
  const auto ppm = [](const Seen& a, const Seen& b) { return (b.ion->mz / a.ion->mz - 1) * 1e6; };
  std::vector<Window> pending;
  for (std::size_t first = 0, end = 1; first < all.size(); ++end) {
    if (end < all.size() && ppm(all[end - 1], all[end]) <= window_gap_ppm) continue;
    pending.emplace_back(all.data() + first, end - first);
    first = end;
  }
  std::vector<Window> windows;
  while (!pending.empty()) {
    const Window window = pending.back();
    pending.pop_back();
    if (ppm(window.front(), window.back()) <= widest_window_ppm) {
      windows.push_back(window);
      continue;
    }
    std::size_t cut = 1;
    for (std::size_t i = 2; i < window.size(); ++i) {
      if (ppm(window[i - 1], window[i]) > ppm(window[cut - 1], window[cut])) cut = i;
    }
    pending.push_back(window.first(cut));
    pending.push_back(window.subspan(cut));
  }
  return windows;
}

void add_to(std::vector<float>& sums, const std::vector<float>& more) {
  sums.resize(std::max(sums.size(), more.size()));
  for (std::size_t i = 0; i < more.size(); ++i) sums[i] += more[i];
}

/// The tracks of some windows, and a line for each of them that has a fit.
struct Followed {
  std::vector<Track> tracks;
  std::vector<IonLine> lines;
};

class Follower {
 public:
  /// `order` lists the steps from the highest field down.
  Follower(std::span<const FieldStep> steps, const std::vector<std::size_t>& order,
           const Tube& tube, std::size_t paths_kept)
      : steps_(steps), order_(order), tube_(tube), paths_kept_(paths_kept) {}

  void follow(Window peaks_seen, Followed& followed) const {
    std::deque<Ion> blends;
    const std::vector<Seen> window = with_unsteady_pairs_blended(peaks_seen, blends);
    std::vector<Track>& tracks = followed.tracks;
    const std::size_t before = tracks.size();
    std::vector<const Ion*> used;
    if (window.size() >= 3) {
      for (const std::vector<Seen>& peaks : link(window, followed)) {
        for (const Seen& peak : peaks) used.push_back(peak.ion);
      }
    }
    const std::size_t lines = tracks.size();
    std::vector<FitPoint> rejected;
    std::vector<Seen> left;
    for (const Seen& seen : window) {
      if (std::ranges::count(used, seen.ion) > 0) continue;
      rejected.push_back(
          {steps_[seen.step].number, seen.ion->arrival_ms, 0, 0, seen.ion->intensity});
      left.push_back(seen);
    }
    std::ranges::stable_sort(rejected, std::greater{}, &FitPoint::intensity);
    rejected.resize(std::min(rejected.size(), most_rejected));
    for (std::size_t i = before; i < lines; ++i) tracks[i].fit->rejected = rejected;
    if (lines == before) tracks.push_back(stray_of(left));
  }

 private:
  /// The weight of the fields at which an ion was not seen. A weak one is easily missed.
  [[nodiscard]] double misses_of(std::span<const Ion* const> sightings, std::size_t fields) const {
    double snr = 0;
    for (const Ion* one : sightings) snr += one->snr / static_cast<double>(sightings.size());
    return static_cast<double>(steps_.size() - fields) * snr / (snr + 3);
  }

  /// One track for the peaks of a window that has no line: its best, weighed by the other fields.
  [[nodiscard]] Track stray_of(const std::vector<Seen>& peaks) const {
    std::vector<const Ion*> strongest(steps_.size());
    for (const auto& [ion, step] : peaks) {
      if (strongest[step] == nullptr || ion->intensity > strongest[step]->intensity)
        strongest[step] = ion;
    }
    std::erase(strongest, nullptr);
    const Ion& best = best_sighting(strongest);
    Track track{best, std::ranges::find(peaks, &best, &Seen::ion)->step, std::nullopt};
    if (!best.confidence) return track;
    track.ion.evidence = pooled_evidence(best, strongest, misses_of(strongest, strongest.size()));
    // One field can be as sure as it likes; the others have the last word.
    const double seen = static_cast<double>(strongest.size()) / static_cast<double>(steps_.size());
    track.ion.evidence.real = std::min(track.ion.evidence.real, 0.3 + 0.7 * seen);
    state_confidence(track.ion);
    return track;
  }

  /// Returns the peaks of each track that it appended.
  std::vector<std::vector<Seen>> link(Window window, Followed& followed) const {
    std::vector<std::vector<const Ion*>> by_step(steps_.size());
    for (const Seen& seen : window) by_step[seen.step].push_back(seen.ion);
    Associator associator(tube_, paths_kept_);
    for (const std::size_t step : order_) {
      auto& peaks = by_step[step];
      std::ranges::stable_sort(peaks, std::greater{}, &Ion::intensity);
      peaks.resize(std::min(peaks.size(), most_peaks_per_field));
      associator.add_field(steps_[step].field, peaks);
    }
    std::vector<std::vector<Seen>> linked;
    for (const Path& path : associator.best_set()) {
      std::vector<Seen> peaks;
      for (std::size_t i = 0; i < order_.size(); ++i) {
        if (path.peaks[i] == Path::skipped) continue;
        peaks.push_back({by_step[order_[i]][static_cast<std::size_t>(path.peaks[i])], order_[i]});
      }
      if (auto line = line_of(peaks)) {
        followed.tracks.push_back(track_of(path, peaks, *line));
        followed.lines.push_back(std::move(*line));
        linked.push_back(std::move(peaks));
      }
    }
    return linked;
  }

  [[nodiscard]] Ion combined(const Path& path, const std::vector<Seen>& peaks) const {
    Ion ion = *peaks.front().ion;
    ion.charge = std::max(1, path.charge);
    std::vector<const Ion*> sightings;
    sightings.reserve(peaks.size());
    for (const Seen& seen : peaks) sightings.push_back(seen.ion);
    if (ion.confidence) {
      ion.evidence =
          pooled_evidence(best_sighting(sightings), sightings, misses_of(sightings, peaks.size()));
      state_confidence(ion);
    }
    ion.isotopes.clear();
    ion.lighter_isotopes.clear();
    bool assumed = true;
    double mz = 0;
    double intensity = 0;
    double snr = 0;
    std::size_t broad = 0;
    for (const auto& [peak, step] : peaks) {
      broad += peak->flags.has(Flag::broad) ? 1 : 0;
      mz += peak->mz * peak->intensity;
      intensity += peak->intensity;
      snr += square(peak->snr);
      ion.flags.add(peak->flags);
      // Isotopes that were read at another spacing do not add up with these.
      if (peak->charge != ion.charge && !peak->flags.has(Flag::charge_assumed)) continue;
      assumed = assumed && peak->flags.has(Flag::charge_assumed);
      add_to(ion.isotopes, peak->isotopes);
      add_to(ion.lighter_isotopes, peak->lighter_isotopes);
    }
    ion.mz = mz / intensity;
    ion.intensity = intensity;
    ion.snr = std::sqrt(snr);
    ion.flags.set(Flag::charge_assumed, assumed);
    // A peak looks wide at one field in a few by chance.
    ion.flags.set(Flag::broad, 3 * broad >= peaks.size());
    if (ion.confidence) state_confidence(ion);
    return ion;
  }

  [[nodiscard]] std::optional<IonLine> line_of(const std::vector<Seen>& peaks) const {
    IonLine found{.mz = peaks.front().ion->mz};
    std::size_t fields = 0;
    for (const auto& [ion, step] : peaks) {
      const double slowness = tube_.slowness(steps_[step].field);
      const double x = tube_.x_of(steps_[step].field) / slowness;
      // A field that was visited twice adds precision, but no evidence for a line.
      if (found.points.empty() || x > 1.01 * found.points.back().x) ++fields;
      found.points.push_back({x, ion->arrival_ms / slowness,
                              std::hypot(ion->arrival_sd_ms, timing_scatter * ion->arrival_ms)});
      found.steps.push_back(step);
    }
    auto line = fields >= 3 ? fit_line(found.points, Regression::robust) : std::nullopt;
    if (!line || !(line->slope > 0)) return std::nullopt;
    found.line = std::move(*line);
    return found;
  }

  /// Its fit still lacks what describe_line adds.
  [[nodiscard]] Track track_of(const Path& path, const std::vector<Seen>& peaks,
                               const IonLine& found) const {
    Ion ion = combined(path, peaks);
    SteppedFit fit{.r_squared = found.line.r_squared,
                   .probability = path.probability,
                   .temperature_k = tube_.temperature_k};
    for (const auto& [peak, step] : peaks)
      fit.points.push_back({steps_[step].number, peak->arrival_ms, 0, 1, peak->intensity});
    ion.flags.set(Flag::ambiguous, path.probability < sure_probability);
    return {std::move(ion), peaks.front().step, std::move(fit)};
  }

  std::span<const FieldStep> steps_;
  const std::vector<std::size_t>& order_;
  const Tube& tube_;
  std::size_t paths_kept_;
};

void describe_line(const IonLine& found, const Tube& tube, std::size_t fields, Ion& ion,
                   SteppedFit& fit) {
  const Line& line = found.line;
  fit.k0_cm2_per_vs = tube.k0_of(line.slope);
  fit.relative_sd = line.slope_sd / line.slope;
  fit.t0_ms = line.intercept;
  for (std::size_t i = 0; i < found.points.size(); ++i) {
    fit.points[i].residual_ms = found.points[i].y - line.at(found.points[i].x);
    fit.points[i].weight = line.weights[i];
  }
  ion.flags.set(Flag::field_skipped,
                found.points.size() < fields || std::ranges::count(line.weights, 0.0) > 0);
}

}  // namespace

std::vector<Track> follow_ions(std::span<const FieldStep> steps, const Tube& tube,
                               std::size_t paths_kept, Workers& workers) {
  // Taking the fields by strength makes the answer independent of the order they were run in.
  std::vector<std::size_t> order(steps.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](std::size_t step) { return tube.x_of(steps[step].field); });
  std::vector<Seen> all;
  for (const std::size_t step : order) {
    for (const Ion& ion : steps[step].ions) all.push_back({&ion, step});
  }
  std::ranges::stable_sort(all, {}, [](const Seen& seen) { return seen.ion->mz; });
  const std::vector<Window> windows = windows_of(all);

  const Follower follower(steps, order, tube, paths_kept);
  std::vector<Followed> parts(windows.size() / windows_per_task + 1);
  workers.for_each(parts.size(), [&](std::size_t task, std::size_t /*thread*/) {
    const std::size_t end = std::min(windows.size(), (task + 1) * windows_per_task);
    for (std::size_t i = task * windows_per_task; i < end; ++i) {
      follower.follow(windows[i], parts[task]);
    }
  });
  std::vector<Track> tracks;
  std::vector<IonLine> lines;
  for (Followed& part : parts) {
    std::ranges::move(part.tracks, std::back_inserter(tracks));
    std::ranges::move(part.lines, std::back_inserter(lines));
  }
  fit_jointly(lines, steps.size(), workers);
  auto line = lines.begin();
  for (Track& track : tracks) {
    if (track.fit) describe_line(*line++, tube, steps.size(), track.ion, *track.fit);
  }
  std::ranges::stable_sort(tracks, {}, [](const Track& track) { return track.ion.mz; });
  drop_leftovers(tracks, steps, tube);
  return tracks;
}

}  // namespace driftd
