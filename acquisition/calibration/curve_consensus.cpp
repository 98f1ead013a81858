#include "acquisition/calibration/curve_consensus.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "acquisition/calibration/curve_fit.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Costs are negative log likelihoods. This one is for a calibrant that has no peak on the curve:
// one in ten, with a wrong peak anywhere within 25%.
constexpr double cost_of_stray = 6;
// A product of a cluster can outshine the true ion by any amount, but does so for one calibrant in
// twenty at most.
constexpr double cost_of_weaker = 3;
// For calibrants that scatter by more than a third of the tolerance, as few sound runs do.
constexpr double cost_of_poor_fit = 3;
constexpr int random_starts = 400;

struct Consensus {
  double cost = INFINITY;
  PeakChoice choice;
  Curve curve;
};

/// Random sample consensus (Fischler and Bolles, 1981), in which each promising start is refitted.
class ConsensusSearch {
 public:
  ConsensusSearch(std::span<const CalibrantPeaks> calibrants, CalibrationModel model, int degree,
                  double tolerance)
      : calibrants_(calibrants), model_(model), degree_(degree), tolerance_(tolerance) {}

  PeakChoice run() {
    PeakChoice strongest(calibrants_.size(), 0);
    const std::size_t fewest = coefficient_count(model_, degree_);
    if (calibrants_.size() <= fewest) return strongest;
    start_from(strongest);
    for (auto& peak : strongest) {
      peak.reset();
      start_from(strongest);
      peak = 0;
    }
    if (best_.choice == strongest && best_.cost < 0) return strongest;
    std::mt19937 random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): results must be repeatable.
    std::vector<std::size_t> order(calibrants_.size());
    std::iota(order.begin(), order.end(), 0);
    for (int start = 0; start < random_starts; ++start) {
      PeakChoice few(order.size());
      for (std::size_t i = 0; i < fewest; ++i) {
        std::swap(order[i], order[i + random() % (order.size() - i)]);
        few[order[i]] = random() % calibrants_[order[i]].size();
      }
      start_from(few);
    }
    return best_.choice.empty() ? strongest : admitted();
  }

 private:
  /// Nothing unless it rises, which that of trapped ions need not.
  [[nodiscard]] std::optional<Curve> curve_through(const PeakChoice& choice) const {
    std::vector<CurvePoint> points;
    for (std::size_t i = 0; i < choice.size(); ++i) {
      if (const auto peak = choice[i]) points.push_back(calibrants_[i][*peak]);
    }
    auto curve = fit_curve(model_, degree_, points);
    if (!curve || model_ == CalibrationModel::linear) return curve;
    const auto rises = [&](const CurvePoint& point) { return curve->slope_at(point.x) > 0; };
    return std::ranges::all_of(points, rises) ? curve : std::nullopt;
  }

  /// `scatter` is in thirds of the tolerance.
  [[nodiscard]] Consensus gathered(const Curve& curve, double scatter) const {
    // Any curve fits as many points as it has coefficients, so those gain nothing from a close fit.
    Consensus found{-std::log(scatter) * static_cast<double>(curve.coefficients.size()), {}, curve};
    if (scatter > 1) found.cost += cost_of_poor_fit;
    for (const CalibrantPeaks& peaks : calibrants_) {
      double least = cost_of_stray;
      auto& chosen = found.choice.emplace_back();
      for (std::size_t i = 0; i < peaks.size(); ++i) {
        const double off = relative_error(curve, peaks[i]) / (scatter * tolerance_ / 3);
        const double cost = square(off) / 2 + std::log(scatter) + (i > 0 ? cost_of_weaker : 0);
        if (cost < least) std::tie(least, chosen) = std::pair(cost, i);
      }
      found.cost += least;
    }
    return found;
  }

  // Calibrants that all scatter, as under the wrong model, must not pass for a few that happen to
  // agree. So the scatter is fitted too.
  void start_from(PeakChoice choice) {
    for (double reached = INFINITY;;) {
      const auto curve = curve_through(choice);
      if (!curve) return;
      Consensus own;
      for (const double scatter : {0.25, 0.5, 1.0, 2.0, 4.0}) {
        if (Consensus one = gathered(*curve, scatter); one.cost < own.cost) own = std::move(one);
      }
      if (own.cost < best_.cost) best_ = own;
      if (own.cost >= reached || own.cost > best_.cost + cost_of_stray) return;
      reached = own.cost;
      choice = std::move(own.choice);
    }
  }

  /// The consensus favours a close fit, and so would flatter the calibration's error.
  [[nodiscard]] PeakChoice admitted() const {
    PeakChoice choice = best_.choice;
    const Curve curve = curve_through(choice).value_or(best_.curve);
    for (std::size_t i = 0; i < choice.size(); ++i) {
      const CalibrantPeaks& peaks = calibrants_[i];
      const auto near = std::ranges::find_if(peaks, [&](const CurvePoint& peak) {
        return std::abs(relative_error(curve, peak)) <
               std::max(tolerance_, 3 * curve.prediction_sd(peak.x, 0) / peak.y);
      });
      if (near != peaks.end()) choice[i] = static_cast<std::size_t>(near - peaks.begin());
    }
    return choice;
  }

  std::span<const CalibrantPeaks> calibrants_;
  CalibrationModel model_;
  int degree_;
  double tolerance_;
  Consensus best_;
};

}  // namespace

double relative_error(const Curve& curve, const CurvePoint& point) {
  const double error = curve.at(point.x) / point.y - 1;
  return std::isfinite(error) ? error : 1;
}

PeakChoice peaks_on_one_curve(std::span<const CalibrantPeaks> calibrants, CalibrationModel model,
                              int degree, double tolerance) {
  return ConsensusSearch(calibrants, model, degree, tolerance).run();
}

}  // namespace driftd
