#include "acquisition/chromatography/traces/elution_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "acquisition/support/least_squares.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// How far real peaks miss the shape, as parts of the level and of the tallest.
constexpr double level_misfit = 0.1;
constexpr double height_misfit = 0.01;
// The standard deviation of a slow tail's level, as a part of its peak's.
constexpr double usual_tail = 0.05;

/// Of a tail of unit level, which sets in as its peak falls.
double slow_tail(double after_s, double fwhm_s, double tail_s) {
  return after_s > 0 ? std::exp(-after_s / tail_s) * std::min(1.0, after_s / fwhm_s) : 0;
}

/// The terms are the log of the width and the tailing, and then each peak's height and time. With
/// several peaks, the slow tail's level and the log of its time constant follow.
template <int Peaks>
ElutionFit fit_peaks(std::span<const CurvePoint> levels, std::span<const double> weights,
                     ElutionFit start, double stray, double width_sd) {
  constexpr int tail = 2 + 2 * Peaks;
  using Equations = NormalEquations<tail + (Peaks > 1 ? 2 : 0)>;
  using Terms = typename Equations::Vector;
  Terms prior;
  prior.template head<2>() << std::log(start.fwhm_s), std::atanh(start.tailing / most_tailing);
  for (int i = 0; i < Peaks; ++i)
    prior.template segment<2>(2 + 2 * i) << start.tops[i].y, start.tops[i].x;
  const CurvePoint tallest = start.tops[start.tallest];
  if constexpr (Peaks > 1) prior.template tail<2>() << 0, std::log(5 * start.fwhm_s);
  const auto equations_at = [&](const Terms& at) {
    Equations equations;
    const double fwhm_s = std::exp(at[0]);
    const double bent = std::tanh(at[1]);
    for (std::size_t k = 0; k < levels.size(); ++k) {
      Terms slopes = Terms::Zero();
      double residual = levels[k].y;
      for (int term = 2; term < tail; term += 2) {
        const Hybrid peak = hybrid_at(levels[k].x - at[term + 1], fwhm_s, most_tailing * bent);
        const double level = at[term] * peak.level;
        residual -= level;
        slopes[0] += level * peak.by_log_width;
        slopes[1] += level * peak.by_tailing * most_tailing * (1 - square(bent));
        slopes.template segment<2>(term) << peak.level, -level * peak.by_time;
      }
      if constexpr (Peaks > 1) {
        const double after_s = levels[k].x - tallest.x;
        const double tail_s = std::exp(at[tail + 1]);
        slopes[tail] = slow_tail(after_s, start.fwhm_s, tail_s);
        slopes[tail + 1] = at[tail] * slopes[tail] * after_s / tail_s;
        residual -= at[tail] * slopes[tail];
      }
      equations.add(residual, slopes.data(), weights[k]);
    }
    equations.add_prior(0, prior[0] - at[0], width_sd);
    equations.add_prior(1, prior[1] - at[1], 0.4);
    for (int term = 2; term < tail; term += 2) {
      equations.add_prior(term, -at[term], at[term] < 0 ? 0.1 : 1e12);
      equations.add_prior(term + 1, prior[term + 1] - at[term + 1], stray * start.fwhm_s);
    }
    if constexpr (Peaks > 1) {
      equations.add_prior(tail, -at[tail], at[tail] < 0 ? 0.1 : 1 + usual_tail * tallest.y);
      equations.add_prior(tail + 1, prior[tail + 1] - at[tail + 1], 0.4);
    }
    return equations;
  };
  Terms terms = prior;
  minimise(terms, equations_at, 0.02, 30);
  start.fwhm_s = std::exp(terms[0]);
  start.tailing = most_tailing * std::tanh(terms[1]);
  for (int i = 0; i < Peaks; ++i)
    start.tops[i] = {terms[3 + 2 * i], std::max(0.0, terms[2 + 2 * i])};
  if constexpr (Peaks > 1) {
    start.tail_level = std::max(0.0, terms[tail]);
    start.tail_s = std::exp(terms[tail + 1]);
  }
  return start;
}

}  // namespace

Hybrid hybrid_at(double after, double fwhm, double tailing) {
  const double core = square(fwhm) * (1 - square(tailing)) / 4;
  const double spread = core + fwhm * tailing * after;
  const double fall = std::numbers::ln2 * square(after) / spread;
  if (!(spread > 0 && fall < 30)) return {};
  const double by_spread = fall / spread;
  return {std::exp(-fall), by_spread * fwhm * tailing - 2 * std::numbers::ln2 * after / spread,
          by_spread * (core + spread), by_spread * fwhm * (after - fwhm * tailing / 2)};
}

double ElutionFit::level_of(std::size_t peak, double time_s) const {
  const double after_s = time_s - tops[peak].x;
  return tops[peak].y * hybrid_at(after_s, fwhm_s, tailing).level +
         (peak == tallest ? tail_level * slow_tail(after_s, fwhm_s, tail_s) : 0);
}

double ElutionFit::share_of(std::size_t peak, double time_s) const {
  double all = 0;
  for (std::size_t i = 0; i < tops.size(); ++i) all += level_of(i, time_s);
  if (all > 0) return level_of(peak, time_s) / all;
  const auto nearest = std::ranges::min_element(
      tops, {}, [&](const CurvePoint& top) { return std::abs(top.x - time_s); });
  return &*nearest == &tops[peak] ? 1 : 0;
}

double top_of(std::span<const CurvePoint> levels, const ElutionFit& alone) {
  constexpr double long_tailing = 0.5;
  constexpr double near_top = 0.85;
  const double fitted_s = alone.tops[0].x;
  if (alone.tailing < long_tailing) return fitted_s;
  const double front_s = alone.fwhm_s * (1 - alone.tailing) / 2;
  levels = {levels.begin(),
            std::ranges::upper_bound(levels, fitted_s + front_s / 2, {}, &CurvePoint::x)};
  double least = 0;
  for (const CurvePoint& point : levels) least = std::max(least, near_top * point.y);
  CurvePoint sum;
  for (const CurvePoint& point : levels) {
    const double above = std::max(0.0, point.y - least);
    sum = {sum.x + above * point.x, sum.y + above};
  }
  return sum.y > 0 ? sum.x / sum.y : fitted_s;
}

ElutionFit fit_elution(std::span<const CurvePoint> levels, double baseline, ElutionFit start,
                       double stray, double width_sd) {
  start.tallest = static_cast<std::size_t>(
      std::ranges::max_element(start.tops, {}, &CurvePoint::y) - start.tops.begin());
  const double tallest = start.tops[start.tallest].y;
  std::vector<double> weights;
  for (std::size_t k = 0; k < levels.size(); ++k) {
    // A frame's own count would give the low ones too much weight.
    const double level = std::max(0.0, (levels[k - std::min<std::size_t>(k, 1)].y + levels[k].y +
                                        levels[std::min(k + 1, levels.size() - 1)].y) /
                                           3);
    weights.push_back(1 / (1 + level + baseline + square(level_misfit * (level + baseline)) +
                           square(height_misfit * tallest)));
  }
  constexpr std::array fits{fit_peaks<1>, fit_peaks<2>, fit_peaks<3>, fit_peaks<4>};
  static_assert(fits.size() == ElutionFit::most_peaks);
  const auto fit = fits.at(start.tops.size() - 1);
  return fit(levels, weights, std::move(start), stray, width_sd);
}

}  // namespace driftd
