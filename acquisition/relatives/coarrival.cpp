#include "acquisition/relatives/coarrival.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>

#include "acquisition/support/densities.hpp"

namespace driftd {
namespace {

// As a part of the arrival time: a parent of several conformers need not shed from each alike.
constexpr double arrival_scatter = 0.003;

struct Gap {
  /// How much later the product arrives, and how well that is known.
  double ms = 0;
  double sd_ms = 0;
  /// Under 1 where the gap changes from field to field.
  double steadiness = 1;
};

std::optional<Gap> gap_between(const Row& product, const Row& parent) {
  const double sd_ms = in_quadrature(product.ion.arrival_sd_ms, parent.ion.arrival_sd_ms);
  if (!product.fit || !parent.fit) {
    // The rows of a chromatogram are of one field, whatever their moment.
    const bool traced = product.elution || product.ion.flags.has(Flag::background);
    if (!traced && product.step != parent.step) return std::nullopt;
    return Gap{product.ion.arrival_ms - parent.ion.arrival_ms, sd_ms};
  }
  boost::container::small_vector<double, 16> gaps;
  for (const FitPoint& point : product.fit->points) {
    const auto other = std::ranges::find(parent.fit->points, point.step, &FitPoint::step);
    if (other != parent.fit->points.end()) gaps.push_back(point.arrival_ms - other->arrival_ms);
  }
  if (gaps.size() < 2) return std::nullopt;
  const double middle = median_in_place(std::span(gaps.data(), gaps.size()));
  const double each_sd_ms = in_quadrature(1.5 * sd_ms, arrival_scatter * product.ion.arrival_ms);
  double surprise = 0;
  for (const double gap : gaps) surprise += std::min(9.0, square((gap - middle) / each_sd_ms));
  const auto count = static_cast<double>(gaps.size());
  return Gap{middle, each_sd_ms / std::sqrt(count), std::min(1.0, std::exp(count - surprise / 2))};
}

}  // namespace

bool Coarrival::learn(std::span<const std::pair<const Row*, const Row*>> products_and_parents) {
  constexpr std::size_t fewest = 6;
  constexpr double least_log_ratio = 0.25;
  constexpr double least_sd_ms = 0.05;
  std::vector<double> leads;
  for (const auto& [product, parent] : products_and_parents) {
    const double log_ratio = std::log(product->ion.mz / parent->ion.mz);
    const auto gap = gap_between(*product, *parent);
    if (gap && std::abs(log_ratio) > least_log_ratio) leads.push_back(gap->ms / log_ratio);
  }
  if (leads.size() < fewest) return false;
  lead_ms_ = median(leads);
  for (double& lead : leads) lead = std::abs(lead - lead_ms_);
  lead_sd_ms_ = std::clamp(sigma_per_mad * median(std::move(leads)), least_sd_ms, lead_sd_ms_);
  return true;
}

double Coarrival::density(const Row& product, const Row& parent) const {
  const auto gap = gap_between(product, parent);
  if (!gap) return 0;
  const double arrival_ms = std::abs(product.ion.arrival_ms - origin_ms_);
  const double log_ratio = std::log(product.ion.mz / parent.ion.mz);
  const double sd_ms =
      in_quadrature(gap->sd_ms, lead_sd_ms_ * log_ratio, arrival_scatter * arrival_ms);
  return gap->steadiness * arrival_ms * error_density(gap->ms - lead_ms_ * log_ratio, sd_ms);
}

}  // namespace driftd
