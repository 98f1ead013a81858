#include "acquisition/ions/charge_bands.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// How far a sure ion speaks for others, in the logarithms of m/z and of arrival time.
constexpr double band_reach_mz = 0.12;
constexpr double reach_height = 0.05;
// What is known without any sure ion counts as this many of them.
constexpr double prior_marks = 1.5;
// Clusters that fall apart after the tube put some ions in another charge's band.
constexpr double stray_share = 0.025;

// Another conformer of what may be the same ion counts as this many.
constexpr double conformer_marks = 10;
constexpr double own_isotopes_mz = 3.2;
constexpr int usual_charges = 4;

// Along a band, arrival time grows about as the root of m/z.
double height_of(double log_mz, double row) {
  return std::log(row + 1) - 0.5 * log_mz;
}

}  // namespace

ChargeBands::ChargeBands(const std::vector<Spot>& spots, const std::vector<Rivals>& rivals) {
  for (std::size_t i = 0; i < spots.size(); ++i) {
    const Hypothesis* best = rivals[i].clear_best();
    if (best == nullptr) continue;
    const double log_mz = std::log(spots[i].mz);
    points_.push_back({log_mz, height_of(log_mz, spots[i].row), best->charge});
  }
}

void ChargeBands::priors_at(const Spot& spot, int highest, Priors& both) const {
  auto& [plain, priors] = both;
  const double mz = spot.mz;
  // Charges repel each other, so that a small ion seldom holds many.
  const double crowding = 1 / (1 + square(200 / mz));
  priors.assign(static_cast<std::size_t>(std::max(highest, usual_charges)) + 1, 0);
  double total = 0;
  double repulsion = 1;
  for (std::size_t i = 1; i < priors.size(); ++i, repulsion *= crowding) {
    const auto charge = static_cast<double>(i);
    priors[i] = std::max(repulsion, 1e-30) / (charge * std::sqrt(charge));
    if (charge <= usual_charges) total += priors[i];
  }
  for (double& prior : priors) prior /= total;
  plain = priors;
  for (double& prior : priors) prior *= prior_marks;

  const double log_mz = std::log(mz);
  const double height = height_of(log_mz, spot.row);
  const auto first = std::ranges::lower_bound(points_, log_mz - band_reach_mz, {}, &Point::log_mz);
  const double own_reach = own_isotopes_mz / mz;
  const double own_height = spot.fwhm_rows / (spot.row + 1);
  const double same_mz = 0.3 * spot.fwhm_mz / mz;
  double marks = prior_marks;
  for (auto point = first; point != points_.end() && point->log_mz < log_mz + band_reach_mz;
       ++point) {
    const double across = point->log_mz - log_mz;
    const double along = point->height - height;
    double near = 1 - square(across * (1 / band_reach_mz)) - square(along * (1 / reach_height));
    if (std::abs(across) < own_reach) {
      if (std::abs(along) < own_height) continue;
      if (std::abs(across) < same_mz && std::abs(along) < 2 * reach_height) near = conformer_marks;
    }
    if (near <= 0) continue;
    marks += near;
    if (std::cmp_less(point->charge, priors.size()))
      priors[static_cast<std::size_t>(point->charge)] += near;
  }
  for (std::size_t i = 0; i < priors.size(); ++i)
    priors[i] = std::lerp(priors[i] / marks, plain[i], stray_share);
}

}  // namespace driftd
