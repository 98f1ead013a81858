#include "acquisition/calibration/autoccs_curve.hpp"

#include <cmath>

#include "acquisition/calibration/curve_fit.hpp"

namespace driftd {

double AutoccsModel::time_of(const Ion& ion) const {
  if (method == AutoccsMethod::power) return ion.arrival_ms;
  if (method == AutoccsMethod::poly) return ion.arrival_ms - options.accumulation_ms;
  return options.corrected_ms(ion.arrival_ms, ion.mz);
}

double AutoccsModel::gamma_of(const Ion& ion) const {
  return mass_charge_factor(ion.mz, ion.charge, gas_da) * std::sqrt(gas_da);
}

std::vector<double> AutoccsModel::fit(std::span<const Ion> ions, std::span<const double> ccs_a2,
                                      double density) const {
  const auto fit_points = [&](CalibrationModel model, const auto& point_of) {
    std::vector<CurvePoint> points;
    points.reserve(ions.size());
    for (std::size_t i = 0; i < ions.size(); ++i) {
      points.push_back(point_of(time_of(ions[i]), gamma_of(ions[i]), ccs_a2[i]));
    }
    return fit_curve(model, options.degree, points, Errors::absolute)
        .value_or(Curve{})
        .coefficients;
  };
  const auto reduced = [&](double t, double gamma, double ccs) {
    return CurvePoint{t, gamma * ccs * density};
  };
  if (method == AutoccsMethod::power) return fit_points(CalibrationModel::power, reduced);
  if (method == AutoccsMethod::poly) {
    const auto rising = fit_points(CalibrationModel::polynomial, reduced);
    return {rising.rbegin(), rising.rend()};
  }
  const auto logarithmic =
      fit_points(CalibrationModel::linear, [](double t, double gamma, double ccs) {
        return CurvePoint{std::log(t), std::log(gamma * ccs)};
      });
  if (logarithmic.empty()) return {};
  const auto line = fit_points(CalibrationModel::linear, [&](double t, double gamma, double ccs) {
    return CurvePoint{std::pow(t, logarithmic[1]) / gamma, ccs};
  });
  return line.empty() ? line : std::vector{line[1], line[0], logarithmic[1]};
}

double AutoccsModel::ccs_of(const Ion& ion, std::span<const double> coefficients,
                            double density) const {
  const double t = time_of(ion);
  const auto& c = coefficients;
  if (method == AutoccsMethod::linearized_power)
    return c[0] * std::pow(t, c[2]) / gamma_of(ion) + c[1];
  const Curve curve = method == AutoccsMethod::power
                          ? Curve{CalibrationModel::power, {c.begin(), c.end()}}
                          : Curve{CalibrationModel::polynomial, {c.rbegin(), c.rend()}};
  return curve.at(t) / (gamma_of(ion) * density);
}

}  // namespace driftd
