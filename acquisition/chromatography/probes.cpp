#include "acquisition/chromatography/probes.hpp"

#include <algorithm>
#include <numeric>

namespace driftd {
namespace {

constexpr std::size_t probes_per_task = 16;

IonWindow window_for(const Probe& probe, double scan_period_ms) {
  const Ion& ion = probe.ion;
  IonWindow window;
  SoughtIon& sought = window.ion;
  sought.charge = ion.charge;
  sought.envelope_fwhm_mz = ion.fwhm_mz;
  for (std::size_t i = 0; i < ion.isotopes.size() && ion.fwhm_mz == 0; ++i) {
    if (ion.isotopes[i] > 0)
      sought.isotopes.push_back(
          {ion.mz_of(static_cast<double>(i)), ion.isotopes[i] / ion.intensity});
  }
  if (sought.isotopes.empty()) sought.isotopes = {{ion.mz, 1}};
  std::ranges::stable_sort(sought.isotopes, std::greater{}, &SoughtIon::Isotope::share);
  // Another compound may lie on any of the others, which then serve only to repair saturation.
  for (SoughtIon::Isotope& isotope : std::span(sought.isotopes).subspan(1)) isotope.clean = false;
  for (const Probe::Peak& peak : probe.peaks)
    sought.scans.push_back(peak.arrival_ms / scan_period_ms);
  std::ranges::sort(sought.scans);
  window.widths.scans = probe.peaks.front().fwhm_ms / scan_period_ms;
  window.widths.reference_scan = std::max(1.0, sought.scans.back());
  window.scan = (sought.scans.front() + sought.scans.back()) / 2;
  window.reach = sought.scans.back() - window.scan + window.widths.scans;
  return window;
}

/// Background is summed as it comes, since it is read for the whole run, and as it was
/// recorded, since only some moments show saturation.
void keep_frame(FrameProfile frame, bool background, std::vector<FrameProfile>& frames) {
  if (!frames.empty() &&
      (frame.first_scan != frames[0].first_scan || frame.counts.size() != frames[0].counts.size()))
    return;
  for (float& counts : frame.counts) counts = std::abs(counts) / (background ? frame.repair : 1);
  if (!background || frames.empty()) return frames.push_back(std::move(frame));
  std::ranges::transform(frames[0].counts, frame.counts, frames[0].counts.begin(), std::plus{});
}

}  // namespace

Probes::Probes(const RunInfo& info, AnalysisSettings settings, Workers& workers,
               std::vector<Probe> probes)
    : settings_(std::move(settings)),
      workers_(workers),
      decoder_(info, settings_, cache_),
      moments_(decoder_, workers, [this](const DecodedMoment& decoded) { read(decoded); }),
      to_trim_(info.trim_first),
      probes_(std::move(probes)),
      waiting_(probes_.size()),
      areas_(probes_.size()) {
  std::iota(waiting_.begin(), waiting_.end(), 0);
  std::ranges::stable_sort(waiting_, std::greater{},
                           [&](std::size_t i) { return probes_[i].read_over().first; });
}

void Probes::add(Frame frame) {
  keep_in_order(frame, clock_s_);
  duty_.add(frame);
  if (frame.kind != FrameKind::precursor) return;
  if (to_trim_ > 0) return void(--to_trim_);
  const double end_s = frame.start_s + frame.duration_s;
  if (open_.empty() && (waiting_.empty() || probes_[waiting_.back()].read_over().first > end_s))
    return void(decoder_.study(frame));
  const double length_s = moment_length_s(frame, settings_);
  moments_.add(std::move(frame), length_s);
}

void Probes::read(const DecodedMoment& decoded) {
  const double period_ms = decoded.sum.axes.scan_period_ms;
  for (; !waiting_.empty() && probes_[waiting_.back()].read_over().first <= decoded.moment.end_s;
       waiting_.pop_back())
    open_.push_back({waiting_.back(), window_for(probes_[waiting_.back()], period_ms), period_ms});
  workers_.for_ranges(open_.size(), probes_per_task, [&](std::size_t first, std::size_t end) {
    for (Open& one : std::span(open_).subspan(first, end - first)) {
      one.window.widths.bins = decoded.sum.widths.bins;
      one.window.widths.reference_bin = decoded.sum.widths.reference_bin;
      for (const TimedSignal& frame : decoded.frames)
        keep_frame(one.window.read(frame), probes_[one.index].of_background(), one.frames);
    }
  });
  close_before(decoded.moment.end_s);
}

void Probes::close_before(double time_s) {
  const auto due = std::ranges::stable_partition(
      open_, [&](const Open& one) { return probes_[one.index].read_over().second > time_s; });
  workers_.for_each(due.size(), [&](std::size_t i, std::size_t /*thread*/) {
    const Open& one = due[static_cast<std::ptrdiff_t>(i)];
    if (one.frames.empty()) return;
    const Probe& probe = probes_[one.index];
    std::vector<ProbedArea>& areas = areas_[one.index] =
        fit_probe(probe, one.frames, one.scan_period_ms);
    for (std::size_t k = 0; k < areas.size(); ++k) {
      const auto& elution = probe.peaks[k].elution;
      const double factor =
          1 + (elution ? duty_.ratio_at(elution->retention_s, elution->fwhm_s) : duty_.ratio());
      areas[k] = {factor * areas[k].area, factor * areas[k].sd, factor * areas[k].beneath};
    }
  });
  open_.erase(due.begin(), due.end());
}

std::vector<std::vector<ProbedArea>> Probes::finish() {
  moments_.close();
  close_before(INFINITY);
  return std::move(areas_);
}

}  // namespace driftd
