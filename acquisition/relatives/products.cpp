#include "acquisition/relatives/products.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "acquisition/chemistry/usual_size.hpp"
#include "acquisition/identification/hits.hpp"
#include "acquisition/relatives/coarrival.hpp"
#include "acquisition/relatives/forms.hpp"
#include "acquisition/relatives/kinship.hpp"
#include "acquisition/relatives/sizes.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Each hypothesis is a number of rows that is expected for one m/z, over a unit of log size.
// From all parents without known kinship together. Several charges drive a cluster apart.
constexpr double stranger_rate = 0.01;
constexpr double repelled_rate = 0.04;
// No one of them gets more of that, so that a coincidence alone makes no product in a sparse run.
constexpr double largest_share = 0.1;
// From a parent that is not among the rows.
constexpr double orphan_density = 0.04;
constexpr double isomer_rate = 0.06;
constexpr double conformer_rate = 0.15;
// A target is expected once, within this of the log of its stated CCS: half the usual tolerance.
constexpr double stated_size_sd = usual_ccs_tolerance_percent / 200;
// Where no CCS in nitrogen tells what is usual.
constexpr double any_size_density = 4;
constexpr double one_mz_ppm = 20;
constexpr double widest_gap = 0.06;

class ProductFinder {
 public:
  explicit ProductFinder(const Results& results)
      : kinship_(results), in_nitrogen_(results.setting.gas.is_nitrogen()) {
    for (const Row& row : results.rows) {
      if (!row.found() || row.ion.charge_unknown()) continue;
      // An ion that answers to several targets has a row for each.
      if (by_mz_.empty() || by_mz_.back()->ion != row.ion) by_mz_.push_back(&row);
      if (!row.ccs.a2 || !row.target || !row.target->stated_ccs_a2) continue;
      stated_density_[{row.ion.mz, row.ion.arrival_ms}] +=
          normal_density(std::log(*row.ccs.a2 / *row.target->stated_ccs_a2), stated_size_sd);
    }
    std::ranges::stable_sort(by_mz_, {}, mz_of);
    by_time_ = by_mz_;
    std::ranges::stable_sort(by_time_, {}, time_of);
    for (const Row* row : by_time_) mass_sds_.push_back(mz_sd_of(row->ion) * row->ion.charge);
    by_mass_ = by_mz_;
    std::ranges::stable_sort(by_mass_, {}, mass_of);
    size_per_time_ = size_per_time();
    heavier_.resize(by_mass_.size() + 1);
    for (std::size_t i = by_mass_.size(); i-- > 0;)
      heavier_[i] = heavier_[i + 1] + by_mass_[i]->ion.intensity;
  }

  [[nodiscard]] Product weigh(const Row& row, const Coarrival& coarrival) const {
    // Ions of about its own mass are its isotopes and neighbours, and no parents.
    const double least_da = mass_of(&row) + 10;
    const double all_heavier = heavier_[static_cast<std::size_t>(
        std::ranges::lower_bound(by_mass_, least_da, {}, mass_of) - by_mass_.begin())];
    const std::optional<double> oversize = oversize_of(row);
    const double orphan = oversize > 0 ? orphan_density : 0;
    const auto stated = stated_density_.find({row.ion.mz, row.ion.arrival_ms});
    const double drifted =
        drifted_density(row, oversize) + (stated != stated_density_.end() ? stated->second : 0);
    double all = orphan;
    double best = 0;
    Product product;
    const double own_sd_da = mz_sd_of(row.ion) * row.ion.charge;
    const double reach = widest_gap * std::abs(time_of(&row));
    const auto end = std::ranges::upper_bound(by_time_, time_of(&row) + reach, {}, time_of);
    for (auto at = std::ranges::lower_bound(by_time_, time_of(&row) - reach, {}, time_of);
         at != end; ++at) {
      const Row& parent = **at;
      if (parent.ion.charge < row.ion.charge || mass_of(&parent) < mass_of(&row) - 2) continue;
      const double strength = std::min(1.0, 3 * parent.ion.intensity / row.ion.intensity);
      double rate = kinship_.product_rate(
                        parent.ion, row.ion,
                        in_quadrature(own_sd_da,
                                      mass_sds_[static_cast<std::size_t>(at - by_time_.begin())])) *
                    parent.ion.confidence.value_or(1);
      if (mass_of(&parent) >= least_da) {
        rate += (parent.ion.charge > row.ion.charge ? repelled_rate : stranger_rate) *
                std::min(largest_share, parent.ion.intensity / all_heavier);
      }
      // All such parents together would not matter.
      if (rate * strength < 1e-4 * std::max(0.1, drifted)) continue;
      const double weight = rate * strength * coarrival.density(row, parent) / size_per_time_ *
                            coelution_odds(row, parent);
      all += weight;
      if (weight <= best) continue;
      best = weight;
      product.parent = &parent;
    }
    if (best < 0.4 * all) product.parent = nullptr;
    product.probability = all > 0 ? all / (all + drifted) : 0;
    return product;
  }

 private:
  static double mz_of(const Row* row) { return row->ion.mz; }
  static double mass_of(const Row* row) { return row->ion.mz * row->ion.charge; }
  /// In proportion to its time in the tube.
  static double time_of(const Row* row) {
    return row->fit ? 1 / row->fit->k0_cm2_per_vs : row->ion.slowness();
  }

  /// About 1 in a drift tube. More where arrival times include a long wait in a trap.
  [[nodiscard]] double size_per_time() const {
    constexpr std::size_t fewest = 20;
    if (by_mz_.size() < fewest) return 1;
    const std::size_t low = by_mz_.size() / 6;
    const std::size_t high = by_mz_.size() - 1 - low;
    const double times = std::log(time_of(by_time_[high]) / time_of(by_time_[low]));
    return std::max(1.0, 0.4 * std::log(mz_of(by_mz_[high]) / mz_of(by_mz_[low])) / (times + 1e-3));
  }

  [[nodiscard]] std::optional<double> oversize_of(const Row& row) const {
    if (!in_nitrogen_ || !row.ccs.a2) return std::nullopt;
    return log_oversize(*row.ccs.a2, row.ion.mz, row.ion.charge);
  }

  /// The nearest conformer that has the better claim to be the ion itself, or null.
  [[nodiscard]] const Row* truer_conformer(const Row& row, bool compact) const {
    const double reach = one_mz_ppm * 1e-6 * row.ion.mz;
    const Row* nearest = nullptr;
    const auto end = std::ranges::upper_bound(by_mz_, row.ion.mz + reach, {}, mz_of);
    for (auto at = std::ranges::lower_bound(by_mz_, row.ion.mz - reach, {}, mz_of); at != end;
         ++at) {
      const Row& other = **at;
      if (other.ion.charge != row.ion.charge || other.ion == row.ion ||
          other.ccs.a2.has_value() != row.ccs.a2.has_value() || coelution_odds(row, other) < 0.5 ||
          other.ion.intensity < 0.01 * row.ion.intensity) {
        continue;
      }
      const double larger = log_size_ratio(row, other);
      const auto own = oversize_of(row);
      const auto theirs = oversize_of(other);
      if (compact ? larger > 0 : larger < 0) continue;
      if (own && theirs && std::abs(*theirs) > std::max(0.3, std::abs(*own))) continue;
      // Two products may lie side by side, so the strongest is the one to go by.
      if (nearest == nullptr || other.ion.intensity > nearest->ion.intensity) nearest = &other;
    }
    return nearest;
  }

  [[nodiscard]] double drifted_density(const Row& row, std::optional<double> oversize) const {
    const int charge = row.ion.charge;
    double usual = oversize ? size_density(*oversize, row.ion.mz, charge) : any_size_density;
    // An ion that seems too compact may only have more charge than it was given.
    if (oversize < 0) usual += 1 - row.ion.confidence.value_or(1);
    // The charge states of an unfolded protein arrive nearly together without any loss of charge.
    if (charge > 3) usual = std::max(usual, 0.5 * charge);
    const Row* conformer = truer_conformer(row, oversize < -0.3);
    if (conformer == nullptr) return usual;
    const double spread = 0.05 * std::pow(charge, 0.7);
    const double beside = std::exp(-std::abs(log_size_ratio(row, *conformer)) / spread) / spread;
    return std::min(1.0, conformer_rate * charge) * beside * std::min(1.0, usual) +
           isomer_rate * charge * usual;
  }

  Kinship kinship_;
  bool in_nitrogen_;
  double size_per_time_ = 1;
  std::vector<const Row*> by_mz_;
  std::vector<const Row*> by_time_;
  /// How far the mass of each of those may be off.
  std::vector<double> mass_sds_;
  std::vector<const Row*> by_mass_;
  /// The intensity of all rows from each of by_mass_ on.
  std::vector<double> heavier_;
  /// What its targets' stated CCS add to the density of each ion, by m/z and arrival time.
  std::map<std::pair<double, double>, double> stated_density_;
};

}  // namespace

std::vector<Product> find_products(const Results& results, Workers& workers) {
  if (results.flags.has(Flag::undecoded)) return {};
  const ProductFinder finder(results);
  Coarrival coarrival(origin_ms(results.setting.ramp));
  std::vector<Product> products;
  for (std::size_t i = 0; i < results.rows.size(); ++i) {
    const Row& row = results.rows[i];
    if (row.found() && !row.ion.charge_unknown() && !row.ion.flags.has(Flag::calibrant))
      products.emplace_back().row = i;
  }
  const auto weigh_all = [&] {
    workers.for_ranges(products.size(), 128, [&](std::size_t first, std::size_t end) {
      for (Product& product : std::span(products).subspan(first, end - first)) {
        const std::size_t row = product.row;
        product = finder.weigh(results.rows[row], coarrival);
        product.row = row;
      }
    });
  };
  weigh_all();
  // What the sure ones teach only sharpens the others, and cannot make a product of these.
  std::erase_if(products, [](const Product& product) { return !(product.probability > 0.1); });
  std::vector<std::pair<const Row*, const Row*>> sure;
  for (const Product& product : products) {
    if (product.certain() && product.parent != nullptr)
      sure.emplace_back(&results.rows[product.row], product.parent);
  }
  if (coarrival.learn(sure)) weigh_all();
  std::erase_if(products, [](const Product& product) { return !(product.probability > 0.5); });
  return products;
}

}  // namespace driftd
