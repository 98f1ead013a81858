#include "acquisition/ions/peak_shape.hpp"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double least_teaching_snr = 10;
// On real drift tubes, the widths of single conformers scatter by this part about their trend, and
// their levels by this part of the height about their common shape.
constexpr double width_scatter = 0.045;
constexpr double usual_misfit = 0.015;
// How little is known beforehand of each term of the variance, on a log scale.
constexpr double term_sd = 1.2;
// The series' coefficients alias on a peak of fewer rows, and drown in the noise of a weaker one.
constexpr double least_series_sigma = 1.1;
constexpr double least_series_snr = 20;

double third_hermite(double u) {
  return (2 * u * u - 3) * u / std::sqrt(3.0);
}

double fourth_hermite(double u) {
  return ((4 * u * u - 12) * u * u + 3) / std::sqrt(24.0);
}

double quantile(std::vector<double> values, double share) {
  const auto at = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

double width_variance(const LonePeak& peak) {
  return square(width_scatter) + square(0.8 / peak.snr);
}

}  // namespace

double PeakShape::level(double u) const {
  if (std::abs(u) > 6) return 0;
  return std::exp(-0.5 * u * u) *
         std::max(0.0, 1 + skew * third_hermite(u) + excess * fourth_hermite(u));
}

LonePeak describe_lone(const Distribution& distribution, int first_row, const Component& fit,
                       int charge, double snr) {
  LonePeak peak{first_row + fit.centre, charge, snr, fit.sigma};
  if (snr < least_series_snr) return peak;
  double all = 0;
  for (std::size_t i = 0; i < distribution.levels.size(); ++i) {
    const double u = (static_cast<double>(i) - fit.centre) / fit.sigma;
    if (std::abs(u) > 5) continue;
    const double part = distribution.levels[i] * std::exp(-0.5 * u * u);
    all += part;
    peak.skew += part * third_hermite(u);
    peak.excess += part * fourth_hermite(u);
  }
  if (!(all > 0)) return peak;
  peak.skew /= all;
  peak.excess /= all;
  return peak;
}

PeakShapes::PeakShapes(std::vector<LonePeak> peaks, const PeakScale& scale)
    : peaks_(std::move(peaks)), reference_row_(scale.reference_row) {
  std::erase_if(peaks_, [](const LonePeak& peak) { return peak.snr < least_teaching_snr; });
  std::ranges::stable_sort(peaks_, {}, &LonePeak::row);
  const double variance = square(scale.fwhm_rows / fwhm_per_sigma);
  log_sizes_ = {std::log(0.3 * variance), std::log(0.45 * variance), std::log(0.25 * variance)};
  fit_widths();
  fit_series();
}

PeakShapes::Terms PeakShapes::terms_at(double row, int charge) const {
  const double drift = square(row / reference_row_);
  return {std::exp(log_sizes_[0]), std::exp(log_sizes_[1]) * drift / std::max(1, charge),
          std::exp(log_sizes_[2]) * drift};
}

double PeakShapes::excess_width(const LonePeak& peak) const {
  const Terms terms = terms_at(peak.row, peak.charge);
  return 0.5 * std::log(square(peak.sigma) / (terms[0] + terms[1] + terms[2]));
}

// Gauss-Newton on the log widths, from the narrow side, with weights that fade on the wide one.
void PeakShapes::fit_widths() {
  using Eigen::Matrix3d;
  using Eigen::Vector3d;
  Eigen::Map<Vector3d> sizes(log_sizes_.data());
  if (!peaks_.empty()) {
    std::vector<double> widths;
    widths.reserve(peaks_.size());
    for (const LonePeak& peak : peaks_) widths.push_back(excess_width(peak));
    sizes.array() += 2 * quantile(std::move(widths), 0.3);
  }
  const Vector3d start = sizes;
  Matrix3d covariance;
  for (int round = 0; round < 12; ++round) {
    Matrix3d normal = Matrix3d::Identity() / square(term_sd);
    Vector3d pull = normal * (start - sizes);
    for (const LonePeak& peak : peaks_) {
      const Vector3d terms(terms_at(peak.row, peak.charge).data());
      const Vector3d slope = 0.5 * terms / terms.sum();
      const double off = 0.5 * std::log(square(peak.sigma) / terms.sum());
      const double surprise = square(off) / width_variance(peak);
      const double trust = off > 0 ? 1 / (1 + square(surprise / 4)) : 1 / (1 + surprise / 9);
      normal += trust / width_variance(peak) * slope * slope.transpose();
      pull += trust / width_variance(peak) * off * slope;
    }
    covariance = normal.inverse();
    const Vector3d step = covariance * pull;
    sizes += step / std::max(1.0, step.cwiseAbs().maxCoeff());
  }
  for (Eigen::Index i = 0; i < 3; ++i)
    Eigen::Map<Vector3d>(covariance_[static_cast<std::size_t>(i)].data()) = covariance.col(i);
}

void PeakShapes::fit_series() {
  // The zeros draw the shape of a few peaks towards a Gaussian.
  std::vector<double> skews(2);
  std::vector<double> excesses(2);
  for (const LonePeak& peak : peaks_) {
    if (peak.snr < least_series_snr || peak.sigma < least_series_sigma ||
        excess_width(peak) > 2 * width_scatter) {
      continue;
    }
    skews.push_back(peak.skew);
    excesses.push_back(peak.excess);
  }
  skew_ = median(std::move(skews));
  excess_ = median(std::move(excesses));
}

// The charge of a very strong packet widens every ion that drifts with it. Conformers widen only
// some, so it shows in the middle one of those that arrive together.
double PeakShapes::crowding_at(double row, double sigma) const {
  constexpr std::size_t fewest = 4;
  constexpr std::ptrdiff_t most = 64;
  auto first = std::ranges::lower_bound(peaks_, row - 1.5 * sigma, {}, &LonePeak::row);
  const auto end = std::ranges::upper_bound(peaks_, row + 1.5 * sigma, {}, &LonePeak::row);
  std::vector<double> widths;
  const std::ptrdiff_t stride = (end - first) / most + 1;
  for (std::ptrdiff_t i = 0; i < end - first; i += stride) {
    if (first[i].row != row) widths.push_back(excess_width(first[i]));
  }
  if (widths.size() < fewest) return 0;
  const double by_conformers = 0.08 + 0.2 / std::sqrt(static_cast<double>(widths.size()));
  return std::max(0.0, median(std::move(widths)) - by_conformers);
}

PeakShape PeakShapes::at(double row, int charge) const {
  const Terms terms = terms_at(row, charge);
  const double variance = terms[0] + terms[1] + terms[2];
  double doubt = 0;
  for (std::size_t i = 0; i < terms.size(); ++i) {
    for (std::size_t j = 0; j < terms.size(); ++j)
      doubt += terms[i] * covariance_[i][j] * terms[j] / square(2 * variance);
  }
  const double crowding = crowding_at(row, std::sqrt(variance));
  return {std::sqrt(variance) * std::exp(crowding),
          std::sqrt(square(width_scatter) + doubt + square(1.5 * crowding)), skew_, excess_,
          usual_misfit + 0.5 * crowding};
}

}  // namespace driftd
