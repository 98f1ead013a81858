#include "acquisition/studies/amount_curve.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "acquisition/support/least_squares.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// ICH M10 allows the lowest standard more.
constexpr double allowed_at_lowest_percent = 20;
// ICH Q2's multiple of the standard deviation at the limit of quantitation.
constexpr double quantified_sds = 10;
// Before the standards are seen, any scatter between these is as likely on a log scale.
constexpr double least_curve_scatter = 0.005;
constexpr double most_curve_scatter = 0.5;

/// Weighted least squares over the used points.
class StandardsFit {
 public:
  explicit StandardsFit(AmountCurve& curve) : curve_(curve) {
    std::set<double> levels;
    for (StandardPoint& point : curve.points) {
      if (!point.used) continue;
      used_.push_back(&point);
      levels.insert(point.concentration);
    }
    curve.lowest = *levels.begin();
    curve.highest = *levels.rbegin();
    const bool quadratic = curve.quantitation.curve == CurveForm::quadratic;
    curve.note = levels.size() == 1 ? "one concentration gives only a line through zero"
                 : quadratic && levels.size() < 4
                     ? "a quadratic needs four concentrations, so it is a line"
                     : "";
    free_ = {levels.size() > 1 ? 1.0 : 0.0, 1, quadratic && levels.size() >= 4 ? 1.0 : 0.0};
    NormalEquations<3> equations;
    for (int term = 0; term < 3; ++term) {
      if (free_[term] == 0) equations.add_prior(term, 0, 1);
    }
    for (const StandardPoint* point : used_)
      equations.add(point->response, terms(*point).data(), weight(*point));
    inverse_ = equations.covariance();
    scaled_ = inverse_ * equations.pull;
  }

  /// The point without which the others fit best, if they then put it too far off.
  [[nodiscard]] StandardPoint* outlier() const {
    if (static_cast<double>(used_.size()) < free_.sum() + 2) return nullptr;
    StandardPoint* worst = *std::ranges::max_element(used_, {}, [&](const StandardPoint* point) {
      return weight(*point) * square(residual(*point)) / freedom(*point);
    });
    const double off = std::abs(residual(*worst)) / freedom(*worst);
    const double allowed =
        worst->concentration == curve_.lowest ? allowed_at_lowest_percent : allowed_error_percent;
    const double expected = worst->response - residual(*worst) / freedom(*worst);
    return off > allowed / 100 * std::abs(expected) &&
                   off > 3 * worst->sd / std::sqrt(freedom(*worst))
               ? worst
               : nullptr;
  }

  void write() const {
    curve_.scatter = scatter();
    // The weights are the user's choice and not the inverse variances, so the covariance is the
    // sandwich of the two.
    Eigen::Matrix3d noise = Eigen::Matrix3d::Zero();
    double weights = 0;
    double mean = 0;
    for (const StandardPoint* point : used_) {
      noise += square(weight(*point)) * variance(*point, curve_.scatter) * terms(*point) *
               terms(*point).transpose();
      weights += weight(*point);
      mean += weight(*point) * point->response;
    }
    double left = 0;
    double all = 0;
    for (const StandardPoint* point : used_) {
      left += weight(*point) * square(residual(*point));
      all += weight(*point) * square(point->response - mean / weights);
    }
    curve_.r_squared = all > 0 ? std::max(0.0, 1 - left / all) : 0;
    const Eigen::Vector3d unscale{1, 1 / curve_.highest, 1 / square(curve_.highest)};
    const Eigen::Vector3d coefficients = scaled_.cwiseProduct(unscale);
    const Eigen::Matrix3d covariance =
        unscale.asDiagonal() * (inverse_ * noise * inverse_) * unscale.asDiagonal();
    curve_.coefficients.assign(coefficients.data(), coefficients.data() + 3);
    curve_.covariance.assign(covariance.data(), covariance.data() + 9);
  }

  /// The variance that counting adds for each unit of response, at the lowest standard.
  [[nodiscard]] double variance_per_response() const {
    const StandardPoint& lowest =
        **std::ranges::min_element(used_, {}, &StandardPoint::concentration);
    return square(lowest.sd) / std::max(lowest.response, lowest.sd);
  }

 private:
  // Concentrations count as parts of the highest, which keeps the equations well conditioned.
  [[nodiscard]] Eigen::Vector3d terms(const StandardPoint& point) const {
    const double x = point.concentration / curve_.highest;
    return free_.cwiseProduct(Eigen::Vector3d{1, x, x * x});
  }
  [[nodiscard]] double weight(const StandardPoint& point) const {
    const double inverse = curve_.highest / point.concentration;
    if (curve_.quantitation.weighting == Weighting::none) return 1;
    return curve_.quantitation.weighting == Weighting::by_x ? inverse : square(inverse);
  }
  [[nodiscard]] double residual(const StandardPoint& point) const {
    return point.response - scaled_.dot(terms(point));
  }
  /// One less its leverage: the part of its error that shows in its residual.
  [[nodiscard]] double freedom(const StandardPoint& point) const {
    return std::max(1e-9, 1 - weight(point) * terms(point).dot(inverse_ * terms(point)));
  }
  [[nodiscard]] double variance(const StandardPoint& point, double scatter) const {
    return square(point.sd) + square(scatter * (point.response - residual(point))) + 1e-300;
  }

  /// The root of its mean square, over all values as the residuals make them likely. A few
  /// standards that happen to fit well then do not narrow the intervals.
  [[nodiscard]] double scatter() const {
    constexpr int trials = 24;
    Eigen::Array<double, trials, 1> values;
    Eigen::Array<double, trials, 1> log_likelihood = Eigen::Array<double, trials, 1>::Zero();
    for (int i = 0; i < trials; ++i)
      values[i] = least_curve_scatter *
                  std::pow(most_curve_scatter / least_curve_scatter, i / (trials - 1.0));
    for (const StandardPoint* point : used_) {
      const double counting = variance(*point, 0);
      const auto variances = (counting + (variance(*point, 1) - counting) * values.square()).eval();
      log_likelihood -=
          (freedom(*point) * variances.log() + square(residual(*point)) / variances) / 2;
    }
    const auto likelihood = (log_likelihood - log_likelihood.maxCoeff()).exp().eval();
    return std::sqrt((likelihood * values.square()).sum() / likelihood.sum());
  }

  AmountCurve& curve_;
  std::vector<StandardPoint*> used_;
  /// 1 for each coefficient that is fitted.
  Eigen::Vector3d free_;
  Eigen::Matrix3d inverse_;
  Eigen::Vector3d scaled_;
};

/// What a unit measures, and its size in the base unit of that.
std::pair<std::string, double> measure_of(const std::string& unit) {
  constexpr std::array<std::pair<std::string_view, double>, 9> prefixes{{{"", 1},
                                                                         {"d", 1e-1},
                                                                         {"m", 1e-3},
                                                                         {"u", 1e-6},
                                                                         {"\u00b5", 1e-6},
                                                                         {"\u03bc", 1e-6},
                                                                         {"n", 1e-9},
                                                                         {"p", 1e-12},
                                                                         {"f", 1e-15}}};
  std::pair<std::string, double> measure{"", 1};
  for (std::string part : split_at(lower_case(unit), "/")) {
    for (const auto& [prefix, size] : prefixes) {
      const std::string base = part.starts_with(prefix) ? part.substr(prefix.size()) : "";
      if (base != "m" && base != "mol" && base != "g" && base != "l") continue;
      measure.second *= measure.first.empty() ? size : 1 / size;
      part = base == "m" ? "mol/l" : base;
      break;
    }
    measure.first += part + "/";
  }
  return measure;
}

}  // namespace

void AmountCurve::fit(double blank_sd) {
  const auto usable = std::ranges::count_if(points, &StandardPoint::used);
  note = "the target was found in no standard";
  if (usable == 0) return;
  std::optional<StandardsFit> fitted(std::in_place, *this);
  for (auto spare = usable / 4; spare > 0; --spare) {
    StandardPoint* outlier = fitted->outlier();
    if (outlier == nullptr) break;
    outlier->used = false;
    fitted.emplace(*this);
  }
  fitted->write();
  const double slope = coefficients[1];
  if (!(slope > 0) || !(slope + 2 * coefficients[2] * lowest > 0)) {
    coefficients.clear();
    covariance.clear();
    note = "the response does not rise with the concentration";
    return;
  }
  // The response that is so many times its own standard deviation.
  const auto limit = [&](double sds) {
    const double counting = square(sds) * fitted->variance_per_response() / 2;
    return (counting +
            std::sqrt(square(counting) + square(sds) * (square(blank_sd) + covariance[0]))) /
           slope;
  };
  lod = limit(detected_sds);
  loq = limit(quantified_sds);
  for (StandardPoint& point : points) {
    const auto back = point.sd > 0 ? concentration_at(point.response, point.sd) : std::nullopt;
    if (back) point.accuracy_percent = 100 * back->value / point.concentration;
  }
}

std::optional<Estimate> AmountCurve::concentration_at(double response, double sd) const {
  if (coefficients.empty()) return std::nullopt;
  const double above = response - coefficients[0];
  const double slope_squared = square(coefficients[1]) + 4 * coefficients[2] * above;
  if (!(slope_squared > 0)) return std::nullopt;
  const double x = 2 * above / (coefficients[1] + std::sqrt(slope_squared));
  const Eigen::Vector3d terms{1, x, x * x};
  const double of_curve = terms.dot(Eigen::Map<const Eigen::Matrix3d>(covariance.data()) * terms);
  const double reach =
      1.96 * std::sqrt((square(sd) + square(scatter * response) + of_curve) / slope_squared);
  return Estimate{std::max(0.0, x), std::max(0.0, x - reach), std::max(0.0, x + reach)};
}

std::optional<double> unit_factor(const std::string& from, const std::string& to) {
  if (from == to || from.empty() || to.empty()) return 1;
  const auto [own_kind, own_size] = measure_of(from);
  const auto [kind, size] = measure_of(to);
  return own_kind == kind ? std::optional(own_size / size) : std::nullopt;
}

}  // namespace driftd
