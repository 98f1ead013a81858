#include "acquisition/measurement/peak_model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/least_squares.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t shape_examples = 8;
// The priors of the law of widths, in the order of width_at. The first is measured.
constexpr std::array usual_coefficients{0.0, -0.7, -0.7, 1.0, 0.08};
constexpr std::array coefficient_sds{1.0, 1.0, 1.0, 0.12, 0.05};
constexpr double unknown_width_sd = 0.25;

double middle_of(const ArrivalProfile& profile) {
  return profile.first_scan + static_cast<double>(profile.ions.size()) / 2;
}

}  // namespace

struct PeakModel::Example {
  ArrivalProfile profile;
  int charge = 1;
  double scan = 0;
  double log_width = 0;
  double log_width_sd = 0;
  /// The probability that it is a single conformer.
  double narrow = 1;
};

PeakModel::PeakModel(const Signal& signal, std::span<const SoughtIon> ions)
    : rough_(signal.widths),
      coefficients_(usual_coefficients),
      width_sd_(unknown_width_sd),
      shape_error_(model::shape_error) {
  coefficients_[0] = std::log(rough_.scans_at(rough_.reference_scan));
  std::vector<Example> examples;
  for (const SoughtIon& ion : ions) {
    Example example{extract_profile(signal, ion), ion.charge};
    const ConformerFit fit =
        fit_conformers(example.profile, expected(example.profile, ion.charge), ion.scans, 1);
    if (example.profile.overload > 1)
      dense_packets_.push_back({fit.peaks[0].scan, fit.peaks[0].width, example.profile.overload});
    if (example.profile.all_saturated || !(fit.peaks[0].snr > 5)) continue;
    example.scan = fit.peaks[0].scan;
    example.log_width = std::log(fit.peaks[0].width);
    example.log_width_sd = fit.log_width_sd;
    examples.push_back(std::move(example));
  }
  if (examples.empty()) return;
  learn_widths(examples);
  learn_shape(examples);
}

// A packet's charge also acts on the other ions that drift in it.
double PeakModel::density_of(const ArrivalProfile& profile) const {
  double overload = profile.overload;
  for (const Packet& packet : dense_packets_)
    overload = std::max(overload, packet.overload * bell((middle_of(profile) - packet.scan) /
                                                         packet.width * fwhm_per_sigma));
  return std::log1p((overload - 1) / model::repelling_overload);
}

// Three spreads add in quadrature: diffusion's, which grows with the arrival time and falls with
// the root of the charge; the gate's, which is constant; and an uneven field's, which grows
// likewise at any charge. A dense packet also pushes itself apart.
PeakModel::Width PeakModel::width_at(const ArrivalProfile& profile, double scan, int charge) const {
  const auto [log_width, log_gate, log_field, power, repelling] = coefficients_;
  const double later = std::log(rough_.slower_at(scan));
  const double growth = std::exp(2 * power * later);
  const double gate = std::exp(log_gate);
  const double field = std::exp(log_field);
  const double here = gate + growth * (1.0 / std::max(charge, 1) + field);
  const double at_reference = gate + 1 + field;
  const double density = density_of(profile);
  return {log_width + std::log(here / at_reference) / 2 + repelling * density,
          {1, gate * (1 / here - 1 / at_reference) / 2,
           field * (growth / here - 1 / at_reference) / 2, later * (1 - gate / here), density},
          power * (1 - gate / here)};
}

// Expectation-maximisation: an example is a single conformer, whose width follows the law, or a
// blend of several, which may be up to twice as wide.
void PeakModel::learn_widths(std::vector<Example>& examples) {
  const Terms usual = coefficients_;
  std::vector<double> excesses;
  excesses.reserve(examples.size());
  for (const Example& one : examples)
    excesses.push_back(one.log_width - width_at(one.profile, one.scan, one.charge).log_scans);
  std::ranges::sort(excesses);
  coefficients_[0] += excesses[excesses.size() / 3];
  double count = 0;
  double scatter = model::width_scatter;
  for (int round = 0; round < 8; ++round) {
    NormalEquations<terms> equations;
    count = 0;
    // No blend is narrower than the law, so those that are show the scatter. The prior counts as
    // five of them.
    double below = 5;
    double squares = below * square(model::width_scatter);
    for (Example& one : examples) {
      const Width law = width_at(one.profile, one.scan, one.charge);
      const double excess = one.log_width - law.log_scans;
      const double sd = in_quadrature(scatter, one.log_width_sd);
      // One that the others say little about must not be taken for a blend on the prior's word.
      const double single =
          normal_density(excess, round < 3 ? in_quadrature(1.5 * sd, 0.15 * law.slopes[3]) : sd);
      one.narrow = single / (single + (excess > 0 ? 1 : 0.05));
      equations.add(excess, law.slopes.data(), one.narrow / square(sd));
      count += one.narrow;
      if (excess > 0) continue;
      const double weight = one.narrow * square(square(scatter / sd));
      below += weight;
      squares += weight * (square(excess) - square(one.log_width_sd));
    }
    if (round >= 3)
      scatter = std::sqrt(std::max(squares / below, square(0.75 * model::width_scatter)));
    for (int i = 0; i < terms; ++i)
      equations.add_prior(i, usual.at(i) - coefficients_.at(i), coefficient_sds.at(i));
    const NormalEquations<terms>::Matrix covariance = equations.covariance();
    for (int i = 0; i < terms; ++i) {
      coefficients_.at(i) += covariance.col(i).dot(equations.pull);
      std::copy_n(covariance.col(i).data(), terms, covariance_.at(i).begin());
    }
  }
  // A few examples may all be blends.
  width_sd_ = in_quadrature(scatter, unknown_width_sd / std::max(1.0, count));
}

void PeakModel::learn_shape(std::vector<Example>& examples) {
  std::erase_if(examples, [](const Example& one) { return one.narrow < 0.5; });
  examples.resize(std::min(examples.size(), shape_examples));
  if (examples.size() < 3) return;
  const auto fit_with = [&](const PeakShape& shape, const Example& one) {
    ExpectedPeak peak = expected(one.profile, one.charge);
    peak.shape = &shape;
    peak.width_sd = unknown_width_sd;
    return fit_conformers(one.profile, peak, {&one.scan, 1}, 1);
  };
  // The mean of the candidates, each weighted by its fit. Choosing the best would make every result
  // jump where two of them tie. No one example may decide.
  double weights = 0;
  for (const PeakShape& shape : PeakShape::candidates()) {
    double weight = 1;
    for (const Example& one : examples)
      weight /= std::pow(1 + fit_with(shape, one).chi_square / 10, 4);
    weights += weight;
    if (weight > 0) shape_.move_towards(shape, weight / weights);
  }
  std::vector<double> misfits;
  std::vector<double> widenings;
  for (const Example& one : examples) {
    const ConformerFit fit = fit_with(shape_, one);
    misfits.push_back(misfit_of(one.profile, expected(one.profile, one.charge), fit));
    widenings.push_back(std::log(fit.peaks[0].width) - one.log_width);
  }
  shape_error_ = std::clamp(1.5 * median(std::move(misfits)), shape_error_ / 2, shape_error_);
  coefficients_[0] += median(std::move(widenings));
}

ExpectedPeak PeakModel::expected(const ArrivalProfile& profile, int charge) const {
  // A protein of many charges is a spread of conformers, of any width.
  const bool protein = charge == 0 || charge > 5;
  const Width law = width_at(profile, middle_of(profile), protein ? 1 : charge);
  // What a dense packet's own charge adds to its width and its shape is known only roughly.
  const double density = density_of(profile);
  const double repelled = model::repelled_width_sd * density;
  double variance = square(width_sd_) + square(repelled);
  for (std::size_t i = 0; i < terms; ++i)
    variance += law.slopes.at(i) * std::inner_product(law.slopes.begin(), law.slopes.end(),
                                                      covariance_.at(i).begin(), 0.0);
  return {&shape_,
          std::max(1.0, std::exp(law.log_scans)),
          law.exponent * rough_.slower_per_later(middle_of(profile)),
          protein ? 2 * unknown_width_sd : std::sqrt(variance),
          protein ? 5 * shape_error_ : in_quadrature(shape_error_, repelled / 3),
          std::min(model::flattened_separation, model::least_separation + square(density) / 2)};
}

}  // namespace driftd
