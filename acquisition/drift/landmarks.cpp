#include "acquisition/drift/landmarks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "acquisition/frame/detector.hpp"
#include "acquisition/frame/sequence.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_peaks = 32;
constexpr std::ptrdiff_t fewest_peaks = 5;
// So many ions place a peak to a tenth of its standard deviation, or 0.1% of its time.
constexpr double least_ions = 100;
constexpr double least_scatter_percent = 0.05;
// A peak that changes by this factor against the others may have become another ion.
constexpr double most_growth = 2;
constexpr double window_share = 0.06;
constexpr double window_ppm = 80;
constexpr double shortest_block_s = 2;
constexpr double longest_block_s = 30;
// For frames that state no times.
constexpr std::uint32_t most_frames = 100;

/// The centroid of what stands above half the height, unless that reaches an end.
std::optional<double> apex_of(const std::vector<float>& profile) {
  const auto top = std::ranges::max_element(profile);
  const auto low = [half = *top / 2](float level) { return level <= half; };
  const auto first = std::find_if(std::reverse_iterator(top), profile.rend(), low).base();
  const auto end = std::find_if(top, profile.end(), low);
  if (first == profile.begin() || end == profile.end() || first == end) return std::nullopt;
  double sum = 0;
  double moment = 0;
  for (auto at = first; at != end; ++at) {
    sum += *at - *top / 2;
    moment += (*at - *top / 2) * static_cast<double>(at - profile.begin());
  }
  return moment / sum;
}

/// The scan of the ion whose packets best explain the counts at a multiplexed summit.
std::uint32_t decoded_scan(const Counts& counts, const Summit& summit, const Sequence& sequence) {
  const std::uint32_t width = sequence.scans_per_element(counts.scans());
  const std::uint32_t phase = summit.scan % width;
  std::vector<double> levels(sequence.length());
  for (std::uint32_t element = 0; element < levels.size(); ++element)
    levels[element] = counts.sum_near(element * width + phase, summit.bin, 2);
  std::pair<double, std::uint32_t> best;
  for (std::uint32_t position = 0; position < levels.size(); ++position) {
    double sum = 0;
    for (const std::uint8_t element : sequence.reached(position)) sum += levels[element];
    best = std::max(best, {sum, position});
  }
  return best.second * width + phase;
}

}  // namespace

void Landmarks::replenish(const Frame& frame, const std::string& sequence) {
  const Counts& counts = frame.counts;
  if (4 * peaks_.size() >= 3 * most_peaks || counts.points() == 0) return;
  if (!counts_per_ion_)
    counts_per_ion_ = frame.counts_per_ion ? frame.counts_per_ion : counts_per_pulse(counts);
  std::optional<Sequence> gate;
  if (!sequence.empty() && counts.scans() % sequence.size() == 0) gate.emplace(sequence);
  for (const Summit& summit : summits(counts, std::max(1.0, tallest(counts) / 100.0))) {
    if (peaks_.size() == most_peaks) break;
    // The isotopes of one ion are one witness.
    const auto near = [&](const Peak& other) {
      return std::abs(1.0 * other.first_bin - summit.bin) < 0.004 * summit.bin;
    };
    if (std::ranges::any_of(peaks_, near)) continue;
    const std::uint32_t own_scan = gate ? decoded_scan(counts, summit, *gate) : summit.scan;
    const std::uint32_t scans = 3 + rounded_count(window_share * own_scan);
    const std::uint32_t bins = 3 + rounded_count(summit.bin * window_ppm / 2e6);
    if (std::min(summit.scan, own_scan) <= scans || summit.bin < bins) continue;
    peaks_.push_back({summit.scan - scans, summit.bin - bins, std::vector<float>(2 * scans + 1),
                      std::vector<float>(2 * bins + 1), 1.0 * summit.scan - own_scan});
  }
}

void Landmarks::add(const Frame& frame, const std::string& sequence) {
  if (frames_++ == 0) {
    start_s_ = frame.start_s;
    axes_ = frame.axes;
    replenish(frame, sequence);
  }
  end_s_ = frame.start_s + frame.duration_s;
  const Counts& counts = frame.counts;
  for (Peak& peak : peaks_) {
    for (std::uint32_t i = 0; i < peak.by_scan.size() && peak.first_scan + i < counts.scans();
         ++i) {
      const std::uint32_t scan = peak.first_scan + i;
      for (auto point = counts.find(scan, peak.first_bin);
           point < counts.starts[scan + 1] &&
           counts.bins[point] - peak.first_bin < peak.by_bin.size();
           ++point) {
        const auto value = static_cast<float>(counts.values[point]);
        peak.by_scan[i] += value;
        peak.by_bin[counts.bins[point] - peak.first_bin] += value;
      }
    }
  }
}

double Landmarks::Peak::counts() const {
  return std::reduce(by_bin.begin(), by_bin.end());
}

std::ptrdiff_t Landmarks::disown_changed_peaks() {
  std::vector<double> growths;
  for (const Peak& peak : peaks_) {
    if (peak.start) growths.push_back(peak.counts() / peak.counts_before);
  }
  const double usual = median(std::move(growths));
  std::ptrdiff_t awaited = 0;
  for (Peak& peak : peaks_) {
    const double expected = usual * std::exchange(peak.counts_before, peak.counts() + 1);
    if (peak.start && is_strong(expected)) ++awaited;
    if (peak.counts() > most_growth * expected || most_growth * peak.counts() < expected)
      peak.start.reset();
  }
  return awaited;
}

bool Landmarks::is_strong(double counts) const {
  return counts >= least_ions * counts_per_ion_.value_or(1);
}

bool Landmarks::block_is_full() const {
  const double lasted_s = end_s_ - start_s_;
  // Peaks that take far longer than before to fill have gone.
  const double patience_s =
      std::min(longest_block_s, 2 * std::max(shortest_block_s, last_block_s_));
  if (lasted_s >= patience_s || (lasted_s <= 0 && frames_ >= most_frames)) return true;
  return lasted_s >= shortest_block_s && std::ranges::count_if(peaks_, [&](const Peak& peak) {
                                           return is_strong(peak.counts());
                                         }) >= fewest_peaks;
}

std::optional<Landmarks::Place> Landmarks::place_of(const Peak& peak) const {
  const auto scan = apex_of(peak.by_scan);
  const auto bin = apex_of(peak.by_bin);
  if (!scan || !bin || !is_strong(peak.counts())) return std::nullopt;
  const double arrival_ms = (peak.first_scan + *scan - peak.packet_scans) * axes_.scan_period_ms;
  const double mz = axes_.mz_at(peak.first_bin + *bin);
  if (!(arrival_ms > 0 && mz > 0)) return std::nullopt;
  return Place{100 * std::log(arrival_ms), 1e6 * std::log(mz)};
}

std::optional<Landmarks::Shift> Landmarks::close_block(std::optional<double> explained_percent) {
  const std::ptrdiff_t awaited = disown_changed_peaks();
  std::vector<double> times;
  std::vector<double> masses;
  std::vector<double> arrivals_ms;
  std::vector<std::pair<Peak*, Place>> fresh;
  for (Peak& peak : peaks_) {
    auto place = place_of(peak);
    std::ranges::fill(peak.by_scan, 0.0F);
    std::ranges::fill(peak.by_bin, 0.0F);
    if (!explained_percent) continue;
    peak.blocks_missed = place ? 0 : peak.blocks_missed + 1;
    if (!place) continue;
    arrivals_ms.push_back(std::exp(place->time / 100));
    place->time -= *explained_percent;
    if (!peak.start) fresh.emplace_back(&peak, *place);
    if (!peak.start) continue;
    times.push_back(place->time - peak.start->time);
    masses.push_back(place->mass - peak.start->mass);
  }
  frames_ = 0;
  last_block_s_ = end_s_ - start_s_;
  std::optional<Shift> shift;
  // Where most peaks have gone at once, those that seem to be left may be others.
  if (std::ssize(times) >= std::max(fewest_peaks, (awaited + 1) / 2)) {
    const auto [time, time_sd] = median_with_error(times);
    const auto [mass, mass_sd] = median_with_error(masses);
    const double least_sd = least_scatter_percent / std::sqrt(static_cast<double>(times.size()));
    shift = {times.size(), time, std::max(time_sd, least_sd), mass, mass_sd, median(arrivals_ms)};
    // Noise that was handed from one set of peaks to the next would add up.
    sure_shift_ = {beyond_error(time, 2 * shift->time_sd_percent), beyond_error(mass, 2 * mass_sd)};
  }
  if (!shift && explained_percent && awaited >= fewest_peaks) {
    for (Peak& peak : peaks_) peak.start.reset();
  }
  for (const auto& [peak, place] : fresh)
    peak->start = {place.time - sure_shift_.time, place.mass - sure_shift_.mass};
  std::erase_if(peaks_, [](const Peak& peak) { return peak.blocks_missed >= 2; });
  return shift;
}

}  // namespace driftd
