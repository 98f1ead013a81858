#include "acquisition/relatives/kinship.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "acquisition/chemistry/formula.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Clusters are held together loosely, and most shed something in the optics behind the tube.
constexpr double own_cluster_rate = 0.3;
constexpr double mixed_cluster_rate = 0.1;
constexpr double small_loss_rate = 0.02;
constexpr double charge_loss_rate = 0.02;
// The weaker a compound, the likelier that its mass fits a loss only by chance.
constexpr double leading_partners = 24;
constexpr std::size_t most_partners = 200;
/// The molecules of a parent over those of its product, and the share that goes that way. A cluster
/// of up to four keeps one of them or sheds one.
constexpr std::array<std::pair<double, double>, 5> cluster_losses{
    {{2, 1}, {3, 1 / 2.0}, {3 / 2.0, 1 / 2.0}, {4, 1 / 3.0}, {4 / 3.0, 1 / 3.0}}};

/// 1 for masses that agree, and nothing beyond four standard deviations.
double agreement(double off_da, double sd_da) {
  return std::abs(off_da) > 4 * sd_da ? 0 : std::exp(-square(square(off_da / (2.5 * sd_da))));
}

std::vector<double> carriers_of(Polarity polarity) {
  std::vector<double> carriers;
  for (const Polarity sign : {Polarity::positive, Polarity::negative}) {
    for (const Form& form : usual_forms(sign)) {
      if (compatible(sign, polarity) && form.charge == 1 && form.molecules == 1)
        carriers.push_back(form.added_da);
    }
  }
  return carriers;
}

}  // namespace

Kinship::Kinship(const Results& results) : carriers_da_(carriers_of(results.setting.polarity)) {
  static const std::vector<Neutral> solvents = [] {
    std::vector<Neutral> all;
    for (const char* formula :
         {"H2O", "NH3", "CO2", "CH2O2", "C2H4O2", "CH4O", "C2H3N", "C2HF3O2", "C2H6OS"}) {
      all.push_back({Formula(formula).monoisotopic_da(), small_loss_rate});
    }
    return all;
  }();
  losses_ = solvents;
  std::vector<const Ion*> partners;
  for (const Row& row : results.rows) {
    if (row.found() && row.ion.charge == 1) partners.push_back(&row.ion);
  }
  std::ranges::stable_sort(partners, std::greater{}, &Ion::intensity);
  partners.resize(std::min(partners.size(), most_partners));
  double rank = 0;
  for (const Ion* partner : partners) {
    const double rate = mixed_cluster_rate * std::min(1.0, leading_partners / ++rank);
    // The two commonest carriers.
    for (const double carrier_da : {carriers_da_[0], carriers_da_[1]})
      losses_.push_back({partner->mz - carrier_da, rate});
  }
  std::ranges::stable_sort(losses_, {}, &Neutral::da);
  for (std::ptrdiff_t i = 0; i < std::ssize(losses_); ++i)
    first_losses_.resize(std::clamp<std::size_t>(rounded_count(losses_[i].da + 0.5), 1, 10'000), i);
}

double Kinship::cluster_rate(const Ion& parent, const Ion& product, double sd_da) const {
  const double parent_da = parent.mz * parent.charge;
  const double product_da = product.mz * product.charge;
  double rate = 0;
  const auto try_ratio = [&](double times, double prior) {
    const double off_da = parent_da - times * product_da;
    const double carriers = parent.charge - times * product.charge;
    // No carrier is heavier than this, which rules nearly every pair out.
    if (std::abs(off_da) > 60 * std::abs(carriers) + 8 * sd_da) return;
    for (const double carrier_da : carriers_da_)
      rate = std::max(rate,
                      prior * agreement(off_da - carriers * carrier_da, sd_da * std::sqrt(times)));
  };
  if (parent.charge == product.charge + 1) try_ratio(1, charge_loss_rate);
#pragma GCC unroll 5
  for (const auto& [times, share] : cluster_losses) try_ratio(times, share * own_cluster_rate);
  return rate;
}

double Kinship::product_rate(const Ion& parent, const Ion& product, double sd_da) const {
  if (parent.charge < product.charge) return 0;
  double rate = cluster_rate(parent, product, sd_da);
  if (parent.charge != product.charge) return rate;
  const double lost_da = (parent.mz - product.mz) * product.charge;
  // Nearly every whole mass has few losses or none, so the search starts from that.
  const auto whole =
      std::min<std::size_t>(rounded_count(lost_da - 4 * sd_da - 0.5), first_losses_.size() - 1);
  for (auto loss = losses_.begin() + first_losses_[whole];
       loss != losses_.end() && loss->da < lost_da + 4 * sd_da; ++loss) {
    rate = std::max(rate, loss->rate * agreement(lost_da - loss->da, sd_da));
  }
  return rate;
}

}  // namespace driftd
