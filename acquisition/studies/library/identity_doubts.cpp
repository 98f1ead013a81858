#include "acquisition/studies/library/identity_doubts.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

#include "acquisition/chemistry/usual_size.hpp"
#include "acquisition/identification/trend.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// As logs of the size for the mass. Of the Compendium's entries, 95% lie so near to the median of
// their compound's others, and 96% to that of their class.
constexpr double most_between_adducts = 0.1;
constexpr double most_within_class = 0.15;
constexpr std::size_t fewest_class_compounds = 3;
// What size_density gives an organic ion three standard deviations from the usual size.
constexpr double least_size_density = 0.056;

using Peers = std::vector<const LibraryIon*>;

const TargetMatch& target_in(const IonGroup& group) {
  return *group.replicates.front().target;
}

double oversize_of(const IonGroup& group) {
  return log_oversize(group.mean_a2(), group.mz, group.charge);
}

bool has_unlikely_size(const IonGroup& group) {
  return group.setting.gas.is_nitrogen() &&
         is_unlikely_size(group.mean_a2(), group.mz, group.charge);
}

std::string how_far(double log_ratio) {
  return concat("it is ", decimals(100 * std::abs(std::expm1(log_ratio)), 0), "% ",
                log_ratio > 0 ? "larger" : "smaller");
}

/// A flaw of a peak's foot is no rival: it is weaker, never `good`, and comes and goes. Nor is an
/// ion that the target list has told apart by its CCS.
bool is_rival(const IonGroup& other, const IonGroup& own) {
  const bool sure = std::ranges::any_of(
      other.replicates, [](const Replicate& one) { return one.row->quality == Quality::good; });
  return &other != &own && other.adduct == own.adduct && other.charge == own.charge &&
         other.setting.polarity == own.setting.polarity &&
         other.setting.gas.same_as(own.setting.gas) && other.stated_a2 == own.stated_a2 &&
         !other.flags.has(Flag::ccs_mismatch) &&
         2 * other.replicates.size() > own.replicates.size() &&
         (sure || other.intensity > own.intensity);
}

/// The sizes of those entries that can stand beside `own`, and that `counts` picks.
std::vector<double> sizes_among(const Peers& peers, const IonGroup& own, const auto& counts) {
  std::vector<double> sizes;
  for (const LibraryIon* one : peers) {
    const IonGroup& other = one->group;
    if (one->is_entry && other.charge == own.charge && other.setting.gas.same_as(own.setting.gas) &&
        !has_unlikely_size(other) && counts(other))
      sizes.push_back(oversize_of(other));
  }
  return sizes;
}

/// By the trend that a library gave the runs, or else by the class's other compounds here.
std::optional<double> beyond_class(const IonGroup& own, const Peers& classmates) {
  const std::string name = lower_case(target_in(own).identifiers.chemical_class);
  for (const Trend& trend : own.replicates.front().run->trends) {
    if (lower_case(trend.name) != name || own.mz < trend.lowest_mz || own.mz > trend.highest_mz)
      continue;
    const TrendBand band = band_at(trend, own.mz);
    const double per_charge = own.mean_a2() / own.charge;
    if (std::abs(per_charge - band.centre) <= band.prediction) return std::nullopt;
    return std::log(per_charge / band.centre);
  }
  std::set<std::string_view> compounds;
  const double off =
      oversize_of(own) - median(sizes_among(classmates, own, [&](const IonGroup& other) {
        return other.name != own.name && compounds.insert(other.name).second;
      }));
  const bool far = compounds.size() >= fewest_class_compounds && std::abs(off) > most_within_class;
  return far ? std::optional(off) : std::nullopt;
}

class IdentityJudge {
 public:
  explicit IdentityJudge(std::span<const LibraryIon> ions) {
    for (const LibraryIon& ion : ions) {
      if (ion.group.name.empty()) continue;
      by_name_[ion.group.name].push_back(&ion);
      by_class_[lower_case(target_in(ion.group).identifiers.chemical_class)].push_back(&ion);
      for (const Replicate& one : ion.group.replicates) names_[peak_of(one)].insert(ion.group.name);
    }
  }

  [[nodiscard]] std::vector<std::string> doubts_of(const IonGroup& own) const {
    std::vector<std::string> doubts;
    if (has_unlikely_size(own))
      doubts.push_back(how_far(oversize_of(own)) + " than a usual ion of its m/z and charge");
    if (own.name.empty()) return doubts;
    const Peers& namesakes = by_name_.at(own.name);
    for (const LibraryIon* other : namesakes) {
      if (is_rival(other->group, own))
        doubts.push_back(concat("the ion at ", decimals(other->group.mean_a2(), 1),
                                " Å² answers to its name too"));
    }
    std::set<std::string> other_names;
    for (const Replicate& one : own.replicates)
      other_names.merge(std::set(names_.at(peak_of(one))));
    other_names.erase(own.name);
    for (const std::string& name : other_names) doubts.push_back("it also answers to " + name);
    const auto adducts = sizes_among(
        namesakes, own, [&](const IonGroup& other) { return other.adduct != own.adduct; });
    // With the nearest, one wrong adduct among three does not spoil the other two.
    const auto distance = [&](double size) { return std::abs(size - oversize_of(own)); };
    if (const auto nearest = std::ranges::min_element(adducts, {}, distance);
        nearest != adducts.end() && distance(*nearest) > most_between_adducts)
      doubts.push_back(how_far(oversize_of(own) - *nearest) +
                       " for its mass than its other adducts");
    const std::string& its_class = target_in(own).identifiers.chemical_class;
    if (const auto off = its_class.empty() ? std::nullopt
                                           : beyond_class(own, by_class_.at(lower_case(its_class))))
      doubts.push_back(concat(how_far(*off), " for its mass than its class, ", its_class));
    return doubts;
  }

 private:
  /// An ion that answers to two targets has a row for each.
  using Peak = std::tuple<const Results*, double, double>;
  static Peak peak_of(const Replicate& one) {
    return {one.run, one.row->ion.mz, one.row->ion.arrival_ms};
  }

  std::map<std::string, Peers> by_name_;
  std::map<std::string, Peers> by_class_;
  std::map<Peak, std::set<std::string>> names_;
};

}  // namespace

bool is_unlikely_size(double ccs_a2, double mz, int charge) {
  return size_density(log_oversize(ccs_a2, mz, charge), mz, charge) < least_size_density;
}

std::vector<std::vector<std::string>> identity_doubts(std::span<const LibraryIon> ions) {
  const IdentityJudge judge(ions);
  std::vector<std::vector<std::string>> doubts(ions.size());
  for (std::size_t i = 0; i < ions.size(); ++i) {
    if (ions[i].is_entry) doubts[i] = judge.doubts_of(ions[i].group);
  }
  return doubts;
}

}  // namespace driftd
