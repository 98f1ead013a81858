#include "acquisition/chromatography/probe_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <tuple>

#include "acquisition/chromatography/traces/elution_fit.hpp"
#include "acquisition/support/least_squares.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Each axis has a shift, the log of a factor on the widths, and a tailing. The heights follow.
constexpr int axis_terms = 3;
constexpr int first_height = 2 * axis_terms;
using ProbeEquations = NormalEquations<first_height + Probe::most_peaks>;
using ProbeTerms = ProbeEquations::Vector;

// How far real peaks miss the shape, as a part of their level.
constexpr double probe_misfit = 0.05;
// The shape of a peak that is weaker than this many standard deviations is not worth fitting.
constexpr double shapely_sigmas = 3;

/// Retention time or arrival time.
struct ProbeAxis {
  std::vector<double> places;
  /// The middle and the width of each peak.
  std::vector<CurvePoint> peaks;
  /// What its terms are expected to be, and how well that is known.
  std::array<double, axis_terms> usual;
  std::array<double, axis_terms> sds;

  struct Point {
    double level = 0;
    /// Of the log of the level, by the axis's terms.
    std::array<double, axis_terms> slopes{};
  };
  /// For each place, a point of each peak.
  [[nodiscard]] std::vector<Point> points(const double* terms) const {
    const double bent = std::tanh(terms[2]);
    std::vector<Point> all;
    all.reserve(places.size() * peaks.size());
    for (const double place : places) {
      for (const CurvePoint& peak : peaks) {
        const Hybrid at =
            hybrid_at(place - peak.x - terms[0], peak.y * std::exp(terms[1]), most_tailing * bent);
        all.push_back(
            {at.level,
             {-at.by_time, at.by_log_width, at.by_tailing * most_tailing * (1 - square(bent))}});
      }
    }
    return all;
  }
};

/// The steady ions of each scan. A side that is clearly the higher holds a tail or another peak.
std::vector<double> steady_ions(const Probe& probe, std::span<const FrameProfile> frames,
                                double per_ion) {
  const auto [start_s, end_s] = probe.elutes_over();
  const std::size_t scans = frames[0].counts.size();
  struct Side {
    std::vector<double> ions;
    double all = 0;
    double frames = 0;
  };
  std::array<Side, 2> sides{Side{std::vector<double>(scans)}, Side{std::vector<double>(scans)}};
  for (const FrameProfile& frame : frames) {
    if (frame.time_s >= start_s && frame.time_s <= end_s) continue;
    Side& side = sides.at(frame.time_s > end_s ? 1 : 0);
    for (std::size_t row = 0; row < scans; ++row) side.ions[row] += frame.counts[row] / per_ion;
    side.all += std::reduce(frame.counts.begin(), frame.counts.end()) / per_ion;
    ++side.frames;
  }
  std::ranges::sort(sides, {},
                    [](const Side& one) { return one.frames > 0 ? one.all / one.frames : 1e300; });
  auto& [low, high] = sides;
  const double as_low = high.frames * low.all / std::max(1.0, low.frames);
  const double used = high.all < 1.1 * as_low + 4 * std::sqrt(as_low + 1) ? 1 : 0;
  for (std::size_t row = 0; row < scans; ++row)
    low.ions[row] =
        (low.ions[row] + used * high.ions[row]) / std::max(1.0, low.frames + used * high.frames);
  return low.ions;
}

class ProbeModel {
 public:
  ProbeModel(const Probe& probe, std::span<const FrameProfile> frames, double scan_period_ms)
      : per_ion_(std::ranges::min(frames, {}, &FrameProfile::counts_per_ion).counts_per_ion),
        frame_s_(frames.size() < 2 ? 1
                                   : (frames.back().time_s - frames[0].time_s) /
                                         static_cast<double>(frames.size() - 1)),
        steady_(steady_ions(probe, frames, per_ion_)) {
    const auto [start_s, end_s] = probe.elutes_over();
    for (const FrameProfile& frame : frames) {
      if (frame.time_s < start_s || frame.time_s > end_s) continue;
      time_.places.push_back(frame.time_s);
      for (std::size_t row = 0; row < steady_.size(); ++row)
        ions_.push_back(frame.counts[row] / per_ion_ - steady_[row]);
    }
    for (std::size_t row = 0; row < steady_.size(); ++row)
      drift_.places.push_back(static_cast<double>(frames[0].first_scan + row) * scan_period_ms);
    for (const Probe::Peak& peak : probe.peaks) {
      const Elution elution = peak.elution.value_or(Elution{});
      time_.peaks.push_back({elution.retention_s, std::max(elution.fwhm_s, 0.1)});
      drift_.peaks.push_back({peak.arrival_ms, std::max(peak.fwhm_ms, scan_period_ms)});
    }
    // Peaks tail on a column far more than in a tube, and their widths vary more between runs.
    time_.usual = {0, 0, 0.1};
    time_.sds = {in_quadrature(probe.retention_sd_s, 0.1 * time_.peaks[0].y), 0.12, 0.25};
    drift_.usual = {0, 0, 0};
    drift_.sds = {in_quadrature(probe.arrival_sd_ms, 0.03 * drift_.peaks[0].y), 0.05, 0.05};
    terms_.setZero();
    terms_[2] = time_.usual[2];
    expected_.assign(ions_.size(), 0);
  }

  std::vector<ProbedArea> fit() {
    std::vector<ProbedArea> areas(count());
    const std::vector<ProbeAxis::Point> scans = drift_.points(terms_.data() + axis_terms);
    for (std::size_t i = 0; i < scans.size(); ++i) {
      // The root of 2 makes up for the weights, and the rest is a Gaussian's area in frames.
      areas[i % count()].beneath += per_ion_ * steady_[i / count()] * scans[i].level *
                                    std::numbers::sqrt2 * 1.064 * time_.peaks[i % count()].y /
                                    frame_s_;
    }
    if (ions_.empty()) return areas;
    bool shaped = false;
    const auto equations_at = [&](const ProbeTerms& at) { return equations(at, shaped); };
    ProbeEquations found = minimise(terms_, equations_at, 0.05, 4);
    const auto errors_of = [&,
                            cells = static_cast<double>(ions_.size())](const ProbeEquations& at) {
      return ProbeTerms(
          (at.covariance().diagonal() * std::max(1.0, at.chi_square / cells)).cwiseSqrt());
    };
    for (std::size_t k = 0; k < count(); ++k)
      shaped = shaped || height(terms_, k) >
                             shapely_sigmas *
                                 height(found.curvature.diagonal().cwiseInverse().cwiseSqrt(), k);
    // The weights follow the model, since a cell's own count would favour the low ones.
    for (int round = 0; shaped && round < 2; ++round) {
      equations(terms_, shaped, &expected_);
      found = minimise(terms_, equations_at, 0.1, 15);
    }
    const ProbeTerms sds = errors_of(found);
    for (std::size_t k = 0; k < count(); ++k) {
      const auto [top, width] = time_.peaks[k];
      if (top + width / 2 < time_.places.front() || top - width / 2 > time_.places.back()) continue;
      const double counts =
          per_ion_ * sum_of_peak(time_, 0, k) * sum_of_peak(drift_, axis_terms, k);
      areas[k] = {counts * std::max(0.0, height(terms_, k)), counts * height(sds, k),
                  areas[k].beneath};
    }
    return areas;
  }

 private:
  [[nodiscard]] std::size_t count() const { return time_.peaks.size(); }
  static double height(const ProbeTerms& terms, std::size_t peak) {
    return terms[first_height + static_cast<int>(peak)];
  }

  [[nodiscard]] double sum_of_peak(const ProbeAxis& axis, int first_term, std::size_t peak) const {
    const std::vector<ProbeAxis::Point> points = axis.points(terms_.data() + first_term);
    double sum = 0;
    for (std::size_t i = peak; i < points.size(); i += count()) sum += points[i].level;
    return sum;
  }

  /// Unless `shaped`, only the heights are free. `model` gets the ions that it gives each cell.
  ProbeEquations equations(const ProbeTerms& at, bool shaped,
                           std::vector<double>* model = nullptr) const {
    const std::vector<ProbeAxis::Point> times = time_.points(at.data());
    const std::vector<ProbeAxis::Point> scans = drift_.points(at.data() + axis_terms);
    ProbeEquations sum;
    for (std::size_t cell = 0; cell < ions_.size(); ++cell) {
      const std::size_t row = cell % steady_.size();
      ProbeTerms slopes = ProbeTerms::Zero();
      double level = 0;
      for (std::size_t k = 0; k < count(); ++k) {
        const ProbeAxis::Point& time = times[cell / steady_.size() * count() + k];
        const ProbeAxis::Point& scan = scans[row * count() + k];
        const double own = height(at, k) * time.level * scan.level;
        slopes[first_height + static_cast<int>(k)] = time.level * scan.level;
        level += own;
        for (int term = 0; shaped && term < axis_terms; ++term) {
          slopes[term] += own * time.slopes.at(term);
          slopes[axis_terms + term] += own * scan.slopes.at(term);
        }
      }
      if (model != nullptr) (*model)[cell] = std::max(0.0, level);
      const double all = expected_[cell] + steady_[row];
      const double weight = 1 / (0.5 + all + square(probe_misfit * all));
      if (slopes.tail<Probe::most_peaks>().sum() > 1e-4) {
        sum.add(ions_[cell] - level, slopes.data(), weight);
      } else {
        sum.chi_square += weight * square(ions_[cell] - level);
      }
    }
    for (int term = 0; term < axis_terms; ++term) {
      sum.add_prior(term, time_.usual.at(term) - at[term], time_.sds.at(term));
      sum.add_prior(axis_terms + term, drift_.usual.at(term) - at[axis_terms + term],
                    drift_.sds.at(term));
    }
    for (int term = first_height; term < ProbeTerms::RowsAtCompileTime; ++term)
      sum.add_prior(term, -at[term], at[term] < 0 && count() > 1 ? 0.1 : 1e9);
    return sum;
  }

  double per_ion_;
  double frame_s_;
  std::vector<double> steady_;
  ProbeAxis time_{};
  ProbeAxis drift_{};
  /// Frame after frame: the ions above the steady ones, and those that the weights are for.
  std::vector<double> ions_;
  std::vector<double> expected_;
  ProbeTerms terms_;
};

/// Background lies on ridges and tails, where no fit is stable. So it is a weighted sum, of which
/// each peak gets its share.
std::vector<ProbedArea> sum_background(const Probe& probe, const FrameProfile& sum,
                                       double scan_period_ms) {
  std::vector<ProbedArea> areas(probe.peaks.size(), {.sd = 0});
  std::vector<double> levels(areas.size());
  for (std::size_t row = 0; row < sum.counts.size(); ++row) {
    const double arrival_ms = static_cast<double>(sum.first_scan + row) * scan_period_ms;
    std::ranges::transform(probe.peaks, levels.begin(), [&](const Probe::Peak& peak) {
      return hybrid_at(arrival_ms - peak.arrival_ms, std::max(peak.fwhm_ms, scan_period_ms), 0)
          .level;
    });
    const double all = std::max(1.0, std::reduce(levels.begin(), levels.end()));
    for (std::size_t k = 0; k < areas.size(); ++k)
      areas[k].area += std::numbers::sqrt2 * sum.counts[row] * levels[k] / all;
  }
  return areas;
}

}  // namespace

std::pair<double, double> Probe::elutes_over() const {
  if (of_background()) return {-1e300, 1e300};
  std::pair<double, double> span{1e300, -1e300};
  for (const Peak& peak : peaks) {
    const Elution own = peak.elution.value_or(Elution{});
    const auto [top_s, fwhm_s, end_s] = std::tie(own.retention_s, own.fwhm_s, own.end_s);
    span.first = std::min(span.first, top_s - 1.7 * fwhm_s - 2 * retention_sd_s);
    span.second = std::max(span.second, top_s + std::clamp(end_s - top_s, 2 * fwhm_s, 8 * fwhm_s) +
                                            2 * retention_sd_s);
  }
  return span;
}

std::pair<double, double> Probe::read_over() const {
  const auto [start_s, end_s] = elutes_over();
  const double margin_s = 2 * peaks.front().elution.value_or(Elution{}).fwhm_s;
  return {start_s - margin_s, end_s + margin_s};
}

std::vector<ProbedArea> fit_probe(const Probe& probe, std::span<const FrameProfile> frames,
                                  double scan_period_ms) {
  return probe.of_background() ? sum_background(probe, frames[0], scan_period_ms)
                               : ProbeModel(probe, frames, scan_period_ms).fit();
}

}  // namespace driftd
