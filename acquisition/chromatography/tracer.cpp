#include "acquisition/chromatography/tracer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace driftd {
namespace {

constexpr double same_ion_ppm = 35;
constexpr std::size_t windows_kept = 2;
constexpr int most_windows_unseen = 2;

std::uint32_t box_radius(const Axes& axes) {
  return std::clamp(rounded_count(1.4 / axes.bin_width_ns), 1U, 16U);
}

/// The scans within `reach_ms` of an arrival time, as first and end.
std::pair<std::uint32_t, std::uint32_t> scans_near(const Frame& frame, double arrival_ms,
                                                   double reach_ms) {
  const double period = frame.axes.scan_period_ms;
  return {rounded_count((arrival_ms - reach_ms) / period),
          std::min(frame.counts.scans(), rounded_count((arrival_ms + reach_ms) / period + 1))};
}

/// Whether `mz` is that of one of the ion's taller isotopes, or lies on its envelope.
bool is_tall_at(const Ion& ion, double mz, double envelope_fwhm_mz) {
  if (const double width = std::max(ion.fwhm_mz, envelope_fwhm_mz); width > 0)
    return (ion.charge == 0 || ion.charge > 3) && std::abs(mz - ion.tallest_mz()) < width / 2;
  const double offset = std::round((mz - ion.mz) * ion.charge / isotope_spacing_da);
  return offset >= 0 && offset < static_cast<double>(ion.isotopes.size()) &&
         std::abs(ion.mz_of(offset) - mz) < same_ion_ppm * 1e-6 * mz + 0.003 * offset &&
         ion.isotopes[static_cast<std::size_t>(offset)] >= 0.5F * std::ranges::max(ion.isotopes);
}

/// Whether `weak` is `strong` found a second time, or one of its isotopes found alone.
bool shadows(const Feature& strong, const Feature& weak) {
  const double apart = weak.ion.mz - strong.ion.mz;
  if (apart < -0.1 || apart > 4 ||
      std::abs(weak.ion.arrival_ms - strong.ion.arrival_ms) > 0.6 * strong.ion.fwhm_ms ||
      std::abs(weak.elution.retention_s - strong.elution.retention_s) > strong.elution.fwhm_s / 2) {
    return false;
  }
  const double spacing = isotope_spacing_da / std::max(1, strong.ion.charge);
  const double isotope = std::round(apart / spacing);
  if (std::abs(apart - isotope * spacing) > 2 * same_ion_ppm * 1e-6 * weak.ion.mz) return false;
  if (isotope < 0) return false;
  if (isotope == 0) {
    return !weak.ion.flags.has(Flag::overlapped) && weak.ion.snr < strong.ion.snr;
  }
  // An ion that shares a peak with another's isotope has more counts there than that one explains.
  const auto& theirs = strong.ion.isotopes;
  const auto offset = static_cast<std::size_t>(isotope);
  if (offset > theirs.size()) return false;
  const double explained = theirs[std::min(offset, theirs.size() - 1)];
  const bool sure = weak.ion.confidence >= 0.7 && !weak.ion.flags.has(Flag::charge_assumed);
  return sure ? weak.ion.charge == strong.ion.charge && weak.ion.isotopes.front() < 1.3 * explained
              : weak.ion.intensity < 1.5 * strong.ion.intensity;
}

}  // namespace

void Tracer::Followed::aim(const Ion& ion) {
  mz = ion.tallest_mz();
  arrival_ms = ion.arrival_ms;
  fwhm_ms = ion.fwhm_ms;
  snr = ion.snr;
  fwhm_mz = ion.fwhm_mz;
}

double Tracer::Followed::level_in(const Frame& frame) const {
  const std::uint32_t bin = rounded_count(frame.axes.bin_at(mz));
  const std::uint32_t radius =
      box_radius(frame.axes) +
      (fwhm_mz > 0 ? rounded_count(frame.axes.bin_at(mz + fwhm_mz / 2) - bin) : 0);
  double level = 0;
  for (auto [scan, end] = scans_near(frame, arrival_ms, fwhm_ms / 2); scan < end; ++scan) {
    level += frame.counts.sum_near(scan, bin, radius);
  }
  return level;
}

void Tracer::match(const Window& window) {
  const std::size_t known = followed_.size();

  for (const Ion& ion : window.ions) {
    // Another moment may have read the same peaks with another first isotope.
    const double reach = 2.1;
    const double top_mz = ion.tallest_mz();
    const auto first = static_cast<std::size_t>(
        std::ranges::lower_bound(followed_.begin(),
                                 followed_.begin() + static_cast<std::ptrdiff_t>(known),
                                 top_mz - reach, {}, &Followed::mz) -
        followed_.begin());
    Followed* nearest = nullptr;
    double least = 0.5;
    for (std::size_t i = first; i < known && followed_[i].mz <= top_mz + reach; ++i) {
      Followed& one = followed_[i];
      const double widths =
          std::abs(one.arrival_ms - ion.arrival_ms) / std::max(one.fwhm_ms, ion.fwhm_ms);
      if (one.seen != nullptr || widths >= least || !is_tall_at(ion, one.mz, one.fwhm_mz)) continue;
      nearest = &one;
      least = widths;
    }
    if (nearest == nullptr) {
      nearest = &followed_.emplace_back();
      nearest->aim(ion);
      for (const Window& earlier : earlier_) extend(*nearest, earlier);
    }
    nearest->seen = &ion;
  }
}

void Tracer::extend(Followed& followed, const Window& window) {
  const Ion* ion = std::exchange(followed.seen, nullptr);
  // The extraction window moves only for a stronger sighting, since each move puts a small step
  // into the chromatogram.
  if (ion != nullptr && ion->snr > followed.snr && followed.snr < 20) followed.aim(*ion);
  std::vector<double> levels;
  levels.reserve(window.frames.size());
  for (const Frame& frame : window.frames) levels.push_back(followed.level_in(frame));
  if (ion != nullptr) {
    followed.gain = ion->intensity / std::max(1.0, std::reduce(levels.begin(), levels.end()));
    followed.trace->add(Trace::Sighting{*ion, window.moment, followed.gain});
  }
  followed.unseen = ion != nullptr ? 0 : followed.unseen + 1;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const Frame& frame = window.frames[i];
    followed.trace->add(
        Trace::Sample{frame.start_s + frame.duration_s / 2, levels[i], levels[i] * followed.gain});
  }
}

void Tracer::add(Window window) {
  noise_ = {window.counts_per_ion, std::max(noise_.smoothing, window.frames.size() / 2)};
  match(window);
  for (Followed& one : followed_) {
    extend(one, window);
    one.trace->harvest(noise_, one.unseen >= most_windows_unseen, fresh_);
  }
  std::erase_if(followed_, [](const Followed& one) { return one.unseen >= most_windows_unseen; });
  std::ranges::stable_sort(followed_, {}, &Followed::mz);
  const double memory_s = std::max(30.0, 6 * (window.moment.end_s - window.moment.start_s));
  while (!recent_.empty() && recent_.front().elution.end_s < window.moment.start_s - memory_s) {
    recent_.pop_front();
  }
  earlier_.push_back(std::move(window));
  if (earlier_.size() > windows_kept) earlier_.pop_front();
  release(false);
}

void Tracer::finish() {
  for (const Followed& one : std::exchange(followed_, {})) one.trace->harvest(noise_, true, fresh_);
  release(true);
}

void Tracer::release(bool all) {
  if (all) std::ranges::move(std::exchange(fresh_, {}), std::back_inserter(waiting_));
  std::vector<const Feature*> known;
  known.reserve(recent_.size() + waiting_.size() + fresh_.size());
  for (const Feature& one : recent_) known.push_back(&one);
  for (const Feature& one : waiting_) known.push_back(&one);
  for (const Feature& one : fresh_) known.push_back(&one);
  const auto mz_of = [](const Feature* feature) { return feature->ion.mz; };
  std::ranges::sort(known, {}, mz_of);
  std::vector<Feature*> kept;
  for (Feature& feature : waiting_) {
    const auto first = std::ranges::lower_bound(known, feature.ion.mz - 4, {}, mz_of);
    const auto end = std::ranges::upper_bound(known, feature.ion.mz + 0.1, {}, mz_of);
    if (std::none_of(first, end, [&](const Feature* other) { return shadows(*other, feature); })) {
      kept.push_back(&feature);
    }
  }
  for (Feature* feature : kept) {
    recent_.push_back({feature->ion, feature->elution});
    ready_.push_back(std::move(*feature));
  }
  waiting_ = std::exchange(fresh_, {});
}

}  // namespace driftd
