#include "acquisition/measurement/conformers.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>
#include <limits>
#include <optional>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/least_squares.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// One number for each scan of a profile, and zeros up to a multiple of four.
using Rows = boost::container::small_vector<float, 64>;

class ProfileFitter {
 public:
  ProfileFitter(const ArrivalProfile& profile, const ExpectedPeak& expected)
      : profile_(profile),
        expected_(expected),
        rows_(profile.ions.size()),
        root_weights_((rows_ + 3) / 4 * 4),
        counting_(rows_) {
    const auto& ions = profile.ions;
    // The doubt about a peak's shape reaches well beyond the peak, and halves with each width.
    const auto fading = static_cast<float>(std::exp2(-1 / expected.width));
    Rows heights(ions.begin(), ions.end());
    for (std::size_t row = 1; row < rows_; ++row)
      heights[row] = std::max(heights[row], fading * heights[row - 1]);
    for (std::size_t row = rows_; row-- > 1;)
      heights[row - 1] = std::max(heights[row - 1], fading * heights[row]);
    for (std::size_t row = 0; row < rows_; ++row) {
      const std::size_t before = row - std::min<std::size_t>(row, 1);
      const std::size_t after = std::min(row + 1, rows_ - 1);
      // A scan's own count would give the low ones too much weight.
      const double level = (ions[before] + 2 * ions[row] + ions[after]) / 4;
      counting_[row] = static_cast<float>(std::max(0.0, profile.variances[row] - ions[row]) +
                                          std::max(0.0, level) + 0.3);
      root_weights_[row] =
          1 / std::sqrt(counting_[row] +
                        square(static_cast<float>(expected.shape_error) * heights[row]));
      tallest_ = std::max(tallest_, ions[row]);
    }
    if (rows_ > 1)
      baseline_sd_ +=
          std::max(0.0, std::min(ions[0] + ions[1], ions[rows_ - 1] + ions[rows_ - 2]) / 2);
  }

  [[nodiscard]] ConformerFit fit(std::span<const double> scans, double stray,
                                 bool broad = false) const {
    static_assert(most_conformers == 4);
    return scans.size() == 1   ? fit<1>(scans, stray, broad)
           : scans.size() == 2 ? fit<2>(scans, stray, broad)
           : scans.size() == 3 ? fit<3>(scans, stray, broad)
                               : fit<4>(scans, stray, broad);
  }

  /// The same peaks with any width, if they are then clearly wider than single conformers.
  [[nodiscard]] std::optional<ConformerFit> broadened(const ConformerFit& narrow,
                                                      std::span<const double> scans,
                                                      double stray) const {
    // The prior has held the width back by its share of what is known of it.
    const double held = square(narrow.log_width_sd / expected_.width_sd);
    if (square(narrow.log_width) < 4 * (1 - held) * square(expected_.width_sd) ||
        narrow.log_width < 0)
      return std::nullopt;
    ConformerFit wide = fit(scans, stray, true);
    if (wide.log_width < std::log(model::broad_width) || !(wide.chi_square < narrow.chi_square - 5))
      return std::nullopt;
    return wide;
  }

  [[nodiscard]] double residual(const ConformerFit& fit, std::size_t row) const {
    double level = fit.baseline;
    for (const Conformer& peak : fit.peaks)
      level += peak.ions / peak.width *
               expected_.shape->at((profile_.first_scan + static_cast<double>(row) - peak.scan) /
                                   peak.width);
    return std::isfinite(counting_[row]) ? profile_.ions[row] - level : 0;
  }

  [[nodiscard]] double misfit(const ConformerFit& fit) const {
    double excess = 0;
    for (std::size_t row = 0; row < rows_; ++row) {
      if (std::isfinite(counting_[row]) && profile_.ions[row] > 0.02 * tallest_)
        excess += square(residual(fit, row)) - 0.6 * counting_[row];
    }
    return std::sqrt(std::max(0.0, excess) / (2.5 * fit.peaks.front().width)) /
           std::max(tallest_, 1.0);
  }

  /// Where one more peak is first put: a peak that stands for two is split, and otherwise the new
  /// one goes where most is unexplained.
  [[nodiscard]] std::vector<double> with_one_more(const ConformerFit& fit) const {
    double most = std::numeric_limits<double>::lowest();
    double scan = 0;
    for (std::size_t row = 1; row + 1 < rows_; ++row) {
      double excess = 0;
      for (std::size_t i = row - 1; i <= row + 1; ++i)
        excess += residual(fit, i) * root_weights_[i];
      if (excess > most) scan = profile_.first_scan + static_cast<double>(row);
      most = std::max(most, excess);
    }
    std::vector<double> scans = scans_of(fit);
    double& nearest =
        *std::ranges::min_element(scans, {}, [&](double own) { return std::abs(own - scan); });
    if (const double side = std::copysign(expected_.width, scan - nearest);
        std::abs(scan - nearest) < 0.9 * expected_.width) {
      scan = nearest + 0.45 * side;
      nearest -= 0.25 * side;
    }
    scans.insert(std::ranges::upper_bound(scans, scan), scan);
    return scans;
  }

  [[nodiscard]] double degrees_of_freedom(const ConformerFit& fit) const {
    // Scans that are all but empty add little to chi-square.
    const auto filled = std::ranges::count_if(
        counting_, [](double variance) { return variance > 1 && std::isfinite(variance); });
    return static_cast<double>(filled) - 2 * static_cast<double>(fit.peaks.size());
  }

  /// Whether every peak has ions, and stands apart from the others.
  [[nodiscard]] bool is_distinct(const ConformerFit& fit) const {
    return std::ranges::all_of(fit.peaks, [&](const Conformer& peak) {
      return peak.ions > 0 && std::ranges::none_of(fit.peaks, [&](const Conformer& other) {
               return &other != &peak &&
                      std::abs(other.scan - peak.scan) < expected_.least_separation * peak.width;
             });
    });
  }

  /// Whether a fit with one more peak is much better. Narrow peaks side by side can take any shape,
  /// so a gain that needs them narrower than the law, and than before, counts for less.
  [[nodiscard]] bool is_better(const ConformerFit& more, const ConformerFit& fewer) const {
    const double narrowing = std::max(0.0, std::min(0.0, fewer.log_width) - more.log_width);
    return is_distinct(more) && more.chi_square + 3 * square(narrowing / expected_.width_sd) <
                                    fewer.chi_square - model::conformer_chi_square;
  }

  static std::vector<double> scans_of(const ConformerFit& fit) {
    std::vector<double> scans;
    scans.reserve(fit.peaks.size() + 1);
    for (const Conformer& peak : fit.peaks) scans.push_back(peak.scan);
    std::ranges::sort(scans);
    return scans;
  }

 private:
  /// The terms are the baseline and the log of the width, and then each peak's ions and scan.
  template <std::size_t Peaks>
  [[nodiscard]] ConformerFit fit(std::span<const double> scans, double stray, bool broad) const {
    using Equations = NormalEquations<2 + 2 * Peaks>;
    typename Equations::Vector terms;
    terms[0] = 0;
    terms[1] = broad ? 0.3 : 0;
    std::array<double, Peaks> widths{};
    const double middle = profile_.first_scan + static_cast<double>(rows_) / 2;
    for (std::size_t i = 0; i < Peaks; ++i) {
      widths.at(i) =
          expected_.width * std::max(0.3, 1 + expected_.width_exponent * (scans[i] / middle - 1));
      double crowd = 0;
      for (const double other : scans)
        crowd += expected_.shape->at((other - scans[i]) / widths.at(i));
      terms.template segment<2>(2 + 2 * static_cast<Eigen::Index>(i))
          << std::max(1.0, profile_.at(scans[i])) * widths.at(i) / crowd,
          scans[i];
    }
    const auto equations_at = [&](const typename Equations::Vector& at) {
      Equations equations = linearised(at, widths);
      equations.add_prior(0, -at[0], at[0] < 0 ? 0.1 : baseline_sd_);
      equations.add_prior(1, -at[1], broad ? 1 : expected_.width_sd);
      for (std::size_t i = 0; i < Peaks; ++i) {
        const auto term = 3 + 2 * static_cast<Eigen::Index>(i);
        equations.add_prior(term, scans[i] - at[term], stray * widths.at(i));
        equations.curvature(term - 1, term - 1) += 1e-12;
      }
      return equations;
    };
    const Equations solved = minimise(terms, equations_at, 0.2, 12);
    const auto covariance = solved.covariance();
    ConformerFit result{{},    terms[1], std::sqrt(covariance(1, 1)),
                        broad, terms[0], solved.chi_square};
    result.peaks.reserve(Peaks);
    for (std::size_t i = 0; i < Peaks; ++i) {
      const auto term = 2 + 2 * static_cast<Eigen::Index>(i);
      const double width = widths.at(i) * std::exp(terms[1]);
      const double ions = std::max(0.0, terms[term]);
      result.peaks.push_back(
          {terms[term + 1], ions, std::fmin(std::sqrt(covariance(term + 1, term + 1)), width),
           ions / std::sqrt(1 + ions + 3 * width * std::max(0.0, terms[0])), width});
    }
    return result;
  }

  /// Four scans at a time.
  template <int Terms, std::size_t Peaks>
  [[nodiscard]] NormalEquations<Terms> linearised(const Eigen::Matrix<double, Terms, 1>& terms,
                                                  const std::array<double, Peaks>& widths) const {
    const double narrowing = std::exp(-std::clamp(terms[1], -2.0, 2.0));
    // The products of the weighted slopes with each other, and with the residual, which is last.
    std::array<Four, (Terms + 1) * (Terms + 2) / 2> products{};
    for (std::size_t row = 0; row < rows_; row += 4) {
      const auto at = [&](std::size_t i) {
        return static_cast<float>(profile_.ions[std::min(row + i, rows_ - 1)] - terms[0]);
      };
      std::array<Four, Terms + 1> slopes{Four{} + 1};
      slopes[Terms] = Four{at(0), at(1), at(2), at(3)};
      for (std::size_t i = 0; i < Peaks; ++i) {
        const auto per_scan = static_cast<float>(narrowing / widths[i]);
        const float ions = static_cast<float>(terms[2 + 2 * i]) * per_scan;
        const Four offsets =
            (Four{0, 1, 2, 3} + static_cast<float>(profile_.first_scan + static_cast<double>(row) -
                                                   terms[3 + 2 * i])) *
            per_scan;
        const auto [heights, rises] = expected_.shape->at(offsets);
        slopes[Terms] -= ions * heights;
        slopes[1] -= ions * (heights + offsets * rises);
        slopes[2 + 2 * i] = per_scan * heights;
        slopes[3 + 2 * i] = -ions * per_scan * rises;
      }
      for (Four& slope : slopes) slope *= load_four(&root_weights_[row]);
      for (int i = 0, k = 0; i <= Terms; ++i) {
        for (int j = 0; j <= i; ++j) products[k++] += slopes[i] * slopes[j];
      }
    }
    NormalEquations<Terms> equations;
    const Four* product = products.data();
    for (int i = 0; i < Terms; ++i) {
      for (int j = 0; j <= i; ++j)
        equations.curvature(i, j) = equations.curvature(j, i) = sum_of_four(*product++);
    }
    for (double& pull : equations.pull) pull = sum_of_four(*product++);
    equations.chi_square = sum_of_four(*product);
    return equations;
  }

  const ArrivalProfile& profile_;
  const ExpectedPeak& expected_;
  std::size_t rows_;
  Rows root_weights_;
  /// The variances without the shape's error.
  Rows counting_;
  double tallest_ = 0;
  double baseline_sd_ = 0.1;
};

/// Drops peaks for as long as the others can stand for them.
ConformerFit without_needless(const ProfileFitter& fitter, ConformerFit fit) {
  while (fit.peaks.size() > 1) {
    // The peak that is least needed is the smallest for its distance from a neighbour.
    const auto need_of = [&](const Conformer& peak) {
      double apart = 1;
      for (const Conformer& other : fit.peaks) {
        if (&other != &peak && other.ions >= peak.ions)
          apart = std::min(apart, std::abs(other.scan - peak.scan) / (2 * peak.width));
      }
      return peak.ions * square(square(apart));
    };
    ConformerFit without = fit;
    without.peaks.erase(without.peaks.begin() +
                        (std::ranges::min_element(fit.peaks, {}, need_of) - fit.peaks.begin()));
    ConformerFit fewer = fitter.fit(ProfileFitter::scans_of(without), 1, fit.broad);
    if (fitter.is_better(fit, fewer)) break;
    fit = std::move(fewer);
  }
  return fit;
}

}  // namespace

ConformerFit fit_conformers(const ArrivalProfile& profile, const ExpectedPeak& expected,
                            std::span<const double> scans, double stray) {
  const ProfileFitter fitter(profile, expected);
  ConformerFit fit = fitter.fit(scans, stray);
  if (auto wide = fitter.broadened(fit, scans, stray)) fit = std::move(*wide);
  return fit;
}

double misfit_of(const ArrivalProfile& profile, const ExpectedPeak& expected,
                 const ConformerFit& fit) {
  return ProfileFitter(profile, expected).misfit(fit);
}

ConformerFit resolve_conformers(const ArrivalProfile& profile, const ExpectedPeak& expected,
                                std::span<const double> scans) {
  const ProfileFitter fitter(profile, expected);
  ConformerFit fit = without_needless(fitter, fitter.fit(scans, 1));
  // A blend that would take several more peaks is better left as one broad peak.
  const auto wide = fitter.broadened(fit, ProfileFitter::scans_of(fit), 1);
  const double blend_cost = wide && fitter.is_distinct(*wide)
                                ? wide->chi_square + 1.5 * model::conformer_chi_square
                                : INFINITY;
  double added_cost = 0;
  while (fit.peaks.size() < most_conformers &&
         added_cost + model::conformer_chi_square + fitter.degrees_of_freedom(fit) / 2 <
             blend_cost &&
         fit.chi_square > model::conformer_chi_square + fitter.degrees_of_freedom(fit) / 2) {
    ConformerFit more = fitter.fit(fitter.with_one_more(fit), 1);
    if (!fitter.is_better(more, fit)) break;
    fit = std::move(more);
    added_cost += model::conformer_chi_square;
  }
  // So is one whose parts would themselves be too wide, as when its ions push each other apart.
  if (std::isfinite(blend_cost) && (added_cost == 0 || blend_cost < fit.chi_square + added_cost ||
                                    fit.log_width > std::log(model::broad_width)))
    fit = without_needless(fitter, *wide);
  std::ranges::sort(fit.peaks, {}, &Conformer::scan);
  return fit;
}

double shape_score(const ArrivalProfile& profile, const Conformer& peak) {
  std::array<double, 5> moments{};
  for (std::size_t row = 0; row < profile.ions.size(); ++row) {
    const double offset = profile.first_scan + static_cast<double>(row) - peak.scan;
    if (std::abs(offset) > 3 * peak.width / fwhm_per_sigma + 0.5) continue;
    double term = std::max(0.0, profile.ions[row]);
    for (double& moment : moments) {
      moment += term;
      term *= offset;
    }
  }
  if (!(moments[2] > 0)) return 0;
  const double variance = moments[2] / moments[0];
  const double skewness = moments[3] / moments[0] / (variance * std::sqrt(variance));
  // A Gaussian cut at three sigma has this kurtosis.
  const double excess = moments[4] / moments[0] / square(variance) - 2.83;
  return std::exp(-0.5 * 100 / 6 * (square(skewness) + square(excess) / 4));
}

}  // namespace driftd
