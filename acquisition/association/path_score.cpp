#include "acquisition/association/path_score.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "acquisition/chemistry/mobility.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// How far one ion's peaks stray between fields beyond their counting noise, and how far unrelated
// peaks of one m/z do. Intensity and width are natural logarithms; arrival is relative.
constexpr double arrival_scatter = 0.001;
constexpr double intensity_scatter = 0.25;
constexpr double width_scatter = 0.12;
constexpr double mz_scatter_ppm = 2;
constexpr double clutter_arrival = 0.15;
constexpr double clutter_intensity = 1.0;
constexpr double clutter_width = 0.3;
constexpr double clutter_mz_ppm = 12;

// The time outside the tube as a part of the arrival time: usual, and at the most.
constexpr double usual_t0 = 0.18;
constexpr double usual_t0_sd = 0.15;
constexpr double most_t0 = 0.6;
constexpr double least_t0 = -0.1;

// A real ion is missed in a field about one time in e^1.5. Claiming an ion at all costs the other.
constexpr double skip_cost = 1.5;
constexpr double ion_cost = 3;
// Beyond this chi-square a path does better without the peak.
constexpr double gate_chi_square = 30;

double log_choose(std::size_t n, int k) {
  double ways = 1;
  for (int i = 1; i <= k; ++i) ways *= (static_cast<double>(n) - k + i) / i;
  return std::log(ways);
}

}  // namespace

double Tube::x_of(const FieldPoint& field) const {
  return zero_celsius_k / atmosphere_torr * field.pressure_torr /
         (field.drift_voltage_v * std::sqrt(field.temperature_k * temperature_k));
}

double Tube::slowness(const FieldPoint& field) const {
  if (pressure_torr == 0) return 1;
  return field.pressure_torr / pressure_torr * std::sqrt(temperature_k / field.temperature_k);
}

Sighting::Sighting(const Ion& ion, const FieldPoint& field, const Tube& tube,
                   std::size_t peaks_in_field)
    : x(tube.x_of(field) / tube.slowness(field)),
      mz(ion.mz),
      charge(ion.flags.has(Flag::charge_assumed) ? 0 : ion.charge),
      charge_is_given(!ion.confidence) {
  const double noise = 1 / std::max(ion.snr, 1.0);
  // An overlapped or clipped peak's width and area are less its own.
  const double doubt = ion.flags.has(Flag::overlapped) || ion.flags.has(Flag::saturated) ? 1.5 : 1;
  const auto trait = [](double value, double sd) { return Trait{value, 1 / (sd * sd)}; };
  const double diffusion_ms =
      (1 - usual_t0) * ion.arrival_ms *
      diffusion_width(std::max(1, ion.charge), field.drift_voltage_v, field.temperature_k);
  arrival = trait(ion.arrival_ms / tube.slowness(field),
                  in_quadrature(ion.arrival_sd_ms, arrival_scatter * ion.arrival_ms));
  log_intensity =
      trait(std::log(ion.intensity), in_quadrature(doubt * intensity_scatter, 1.5 * noise));
  log_width = trait(std::log(ion.fwhm_ms / in_quadrature(diffusion_ms, 2 * tube.scan_period_ms)),
                    in_quadrature(doubt * width_scatter, noise));
  mz_ppm = trait(1e6 * std::log(ion.mz),
                 in_quadrature(mz_scatter_ppm, (25 + 1e6 * ion.fwhm_mz / ion.mz / 2) * noise));
  const double sharper_than_clutter =
      clutter_arrival * std::max(ion.arrival_ms, tube.scan_period_ms) * clutter_intensity *
      clutter_width * clutter_mz_ppm *
      std::sqrt(arrival.weight * log_intensity.weight * log_width.weight * mz_ppm.weight);
  own_score = std::log(sharper_than_clutter / static_cast<double>(peaks_in_field));
  // No packet can be much narrower than diffusion makes it.
  own_score -=
      0.5 * log_width.weight * square(std::min(0.0, std::log(ion.fwhm_ms / diffusion_ms) + 0.4));
}

void PathScore::Spread::add(double value, double value_weight) {
  const double before = value - mean;
  weight += value_weight;
  mean += before * value_weight / weight;
  squares += value_weight * before * (value - mean);
}

double PathScore::Spread::surprise(const Sighting::Trait& trait) const {
  return square(trait.value - mean) * weight * trait.weight / (weight + trait.weight);
}

void PathScore::add(const Sighting& sighting) {
  lowest_x_ = peaks_ == 0 ? sighting.x : std::min(lowest_x_, sighting.x);
  highest_x_ = std::max(highest_x_, sighting.x);
  ++peaks_;
  charge_ = std::max(charge_, sighting.charge);
  mz_ = sighting.mz;
  own_score_ += sighting.own_score;
  const double x_before = sighting.x - x_.mean;
  x_.add(sighting.x, sighting.arrival.weight);
  arrival_.add(sighting.arrival.value, sighting.arrival.weight);
  xy_ += sighting.arrival.weight * x_before * (sighting.arrival.value - arrival_.mean);
  log_intensity_.add(sighting.log_intensity.value, sighting.log_intensity.weight);
  log_width_.add(sighting.log_width.value, sighting.log_width.weight);
  mz_ppm_.add(sighting.mz_ppm.value, sighting.mz_ppm.weight);
}

std::pair<double, double> PathScore::slope_with_prior() const {
  const double proportional = arrival_.mean / x_.mean;
  const double prior_weight = 1 / square(usual_t0_sd * proportional);
  const double weight = x_.squares + prior_weight;
  return {(xy_ + prior_weight * (1 - usual_t0) * proportional) / weight, weight};
}

// Each trait's common value is integrated out, which leaves its scatter and an Occam factor.
double PathScore::score(std::size_t fields) const {
  const double skips = static_cast<double>(fields) - peaks_;
  const double absence = skip_cost * std::min(skips, 2.0) + 0.5 * log_choose(fields, peaks_);
  if (peaks_ == 0) return -absence;
  const auto [slope, slope_weight] = slope_with_prior();
  const double proportional = arrival_.mean / x_.mean;
  const double chi_square = arrival_.squares - 2 * slope * xy_ + slope * slope * x_.squares +
                            square((slope / proportional - 1 + usual_t0) / usual_t0_sd) +
                            log_intensity_.squares + log_width_.squares + mz_ppm_.squares;
  const double occam = square(clutter_arrival * arrival_.mean * usual_t0_sd * proportional *
                              clutter_intensity * clutter_width * clutter_mz_ppm) *
                       arrival_.weight * slope_weight * log_intensity_.weight * log_width_.weight *
                       mz_ppm_.weight;
  return own_score_ - 0.5 * (chi_square + std::log(occam)) - absence - ion_cost;
}

bool PathScore::physical(const Tube& tube) const {
  if (peaks_ < 3 || highest_x_ < 1.04 * lowest_x_) return false;
  const double slope = xy_ / x_.squares;
  const double t0 = arrival_.mean - slope * x_.mean;
  const double shortest = t0 + slope * lowest_x_;
  if (!(slope > 0) || t0 < least_t0 * shortest || t0 > most_t0 * shortest) return false;
  // From dense salt clusters to unfolded chains, CCS stays within these multiples of mass^(2/3).
  const int charge = std::max(1, charge_);
  const double ccs =
      ccs_a2_from_k0(tube.k0_of(slope), mz_, charge, tube.gas_da, tube.temperature_k);
  const double area = std::cbrt(square(mz_ * charge));
  return ccs > 0.6 * area && ccs < 9 * area + 120;
}

PathScore::Gate PathScore::gate(double x) const {
  if (peaks_ == 0) return {0, 0};
  const auto [slope, slope_weight] = slope_with_prior();
  return {arrival_.mean + slope * (x - x_.mean),
          1 / arrival_.weight + square(x - x_.mean) / slope_weight};
}

bool PathScore::admits(const Sighting& sighting, const Gate& gate) const {
  if (peaks_ == 0) return true;
  const double off_line = square(sighting.arrival.value - gate.centre) * sighting.arrival.weight /
                          (1 + gate.variance * sighting.arrival.weight);
  if (off_line > gate_chi_square) return false;
  if (sighting.charge_is_given && charge_ != 0 && sighting.charge != 0 &&
      charge_ != sighting.charge)
    return false;
  return off_line + log_intensity_.surprise(sighting.log_intensity) +
             log_width_.surprise(sighting.log_width) + mz_ppm_.surprise(sighting.mz_ppm) <
         gate_chi_square;
}

}  // namespace driftd
