#include "acquisition/studies/replicates.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

using namespace compendium_criteria;

// Wider than replicates scatter, and narrower than conformers that a drift tube can resolve.
constexpr double same_conformer = 0.02;
// A target of one conformer stays one however badly its runs agree, so that its RSD shows that.
constexpr double lone_conformer = 0.06;

constexpr std::array run_doubts{Flag::alert, Flag::incomplete_run, Flag::poor_calibration,
                                Flag::foreign_calibration};

std::vector<IonGroup*> each_of(std::vector<IonGroup>& groups) {
  std::vector<IonGroup*> all;
  all.reserve(groups.size());
  for (IonGroup& group : groups) all.push_back(&group);
  return all;
}

IonGroup group_of(std::vector<Replicate> replicates) {
  std::ranges::sort(replicates, {}, &Replicate::run);
  const Replicate& first = replicates.front();
  const TargetMatch target = first.target != nullptr ? *first.target : TargetMatch{};
  IonGroup group{.name = target.name,
                 .adduct = target.adduct,
                 .charge = first.row->ion.charge,
                 .setting = first.run->setting,
                 .method = first.run->method,
                 .stated_a2 = target.stated_ccs_a2};
  for (const Replicate& one : replicates) {
    group.mz += one.row->ion.mz / static_cast<double>(replicates.size());
    group.ccs_a2.push_back(one.ccs());
    group.intensity += one.row->ion.intensity;
    group.flags.add(one.run->flags_of(*one.row));
  }
  group.replicates = std::move(replicates);
  return group;
}

/// The members are of one charge and about one m/z. The strongest found the groups.
void split_conformers(std::vector<Replicate> members, std::vector<IonGroup>& groups) {
  std::ranges::stable_sort(members, std::greater{},
                           [](const Replicate& one) { return one.row->ion.intensity; });
  std::set<const Results*> runs;
  for (const Replicate& member : members) runs.insert(member.run);
  const bool named = members[0].target != nullptr;
  const double tolerance = runs.size() == members.size() && named ? lone_conformer : same_conformer;
  std::vector<std::pair<std::vector<Replicate>, std::set<const Results*>>> ions;
  for (const Replicate& member : members) {
    // In tolerances. Each run has matched a name's m/z by its own accuracy.
    const auto distance = [&](const auto& ion) -> double {
      if (ion.second.contains(member.run)) return INFINITY;
      const Row& own = *member.row;
      const Row& founder = *ion.first[0].row;
      const double apart_s = own.elution && founder.elution
                                 ? own.elution->retention_s - founder.elution->retention_s
                                 : 0;
      return std::max({std::abs(member.ccs() / ion.first[0].ccs() - 1) / tolerance,
                       named ? 0 : std::abs(own.ion.mz / founder.ion.mz - 1) * 1e6 / replicate_ppm,
                       std::abs(apart_s) / (2 * StatedRetention::usual_tolerance_s)});
    };
    auto nearest = std::ranges::min_element(ions, {}, distance);
    if (nearest == ions.end() || distance(*nearest) > 1) nearest = ions.emplace(ions.end());
    nearest->first.push_back(member);
    nearest->second.insert(member.run);
  }
  for (auto& ion : ions) groups.push_back(group_of(std::move(ion.first)));
}

/// The targets that were found in any run, by their m/z.
using FoundTargets = std::multimap<double, Replicate>;

FoundTargets found_targets(std::span<const Results> runs) {
  FoundTargets found;
  std::set<std::pair<std::string, std::string>> seen;
  for (const Results& run : runs) {
    for (const Row& row : run.rows) {
      if (row.target && row.ccs.a2 && seen.emplace(row.target->name, row.target->adduct).second)
        found.emplace(row.ion.mz, Replicate{&row, &run, &*row.target});
    }
  }
  return found;
}

/// A run that did not seek a target still has its ion, without the name.
const TargetMatch* target_of(const Row& row, const Results& run, const FoundTargets& found) {
  if (row.target) return &*row.target;
  const double reach = row.ion.mz * replicate_ppm / 1e6;
  const auto end = found.upper_bound(row.ion.mz + reach);
  for (auto near = found.lower_bound(row.ion.mz - reach); near != end; ++near) {
    const Replicate& named = near->second;
    if (named.row->ion.charge == row.ion.charge &&
        named.run->setting.polarity == run.setting.polarity &&
        std::ranges::none_of(run.rows, [&](const Row& other) {
          return other.target && other.target->name == named.target->name;
        })) {
      return named.target;
    }
  }
  return nullptr;
}

void judge_runs(const std::vector<IonGroup>& groups, std::size_t runs,
                std::vector<std::string>& failures) {
  const auto any = [&](const auto& holds) { return std::ranges::any_of(groups, holds); };
  if (runs < fewest_replicates) {
    failures.push_back(concat("there are ", runs, " runs, and ", fewest_replicates, " are needed"));
  } else if (any([](const IonGroup& one) {
               return one.reference_a2 && one.ccs_a2.size() < fewest_replicates;
             })) {
    failures.push_back(concat("a reference ion is in fewer than ", fewest_replicates, " runs"));
  }
  if (any([&](const IonGroup& one) { return !one.setting.gas.same_as(groups[0].setting.gas); }))
    failures.emplace_back("the runs are in different gases");
  for (const Flag flag : run_doubts) {
    if (any([&](const IonGroup& one) { return one.flags.has(flag); }))
      failures.push_back(concat("a run has the flag ", name_of(flag_names, flag)));
  }
}

void judge_mean(std::span<const double> percents, const char* what, double each, double mean,
                std::vector<std::string>& failures) {
  if (percents.empty()) return;
  const double average = mean_of(percents);
  const double worst = *std::ranges::max_element(percents);
  if (average > mean)
    failures.push_back(concat(what, " averages ", decimals(average, 2), "%, over ", mean, "%"));
  if (worst > each)
    failures.push_back(concat(what, " reaches ", decimals(worst, 2), "%, over ", each, "%"));
}

}  // namespace

double IonGroup::mean_a2() const {
  return mean_of(ccs_a2);
}

std::optional<double> IonGroup::sd_a2() const {
  return sd_of(ccs_a2);
}

std::optional<double> IonGroup::rsd_percent() const {
  return rsd_percent_of(ccs_a2);
}

std::optional<double> IonGroup::error_percent() const {
  return reference_a2 ? std::optional(100 * (mean_a2() / *reference_a2 - 1)) : std::nullopt;
}

bool IonGroup::accepted() const {
  return ccs_a2.size() >= fewest_replicates && rsd_percent().value_or(0) <= most_rsd_percent &&
         std::abs(error_percent().value_or(0)) <= most_error_percent &&
         std::ranges::none_of(run_doubts, [&](Flag flag) { return flags.has(flag); });
}

void number_conformers(std::span<IonGroup* const> groups) {
  for (auto first = groups.begin(); IonGroup * group : groups) {
    const double reach = group->mz * replicate_ppm / 1e6;
    while ((*first)->mz < group->mz - reach) ++first;
    group->conformer = 1;
    for (auto near = first; near != groups.end() && (*near)->mz <= group->mz + reach; ++near) {
      const IonGroup& other = **near;
      if (other.name == group->name && other.adduct == group->adduct &&
          other.charge == group->charge && other.setting.polarity == group->setting.polarity &&
          other.setting.gas.same_as(group->setting.gas) && other.mean_a2() < group->mean_a2())
        ++group->conformer;
    }
  }
}

std::vector<IonGroup> group_ions(std::span<const Results> runs) {
  using Kind = std::tuple<std::string, std::string, int, Polarity, long>;
  std::map<Kind, std::vector<Replicate>> kinds;
  const FoundTargets found = found_targets(runs);
  for (const Results& run : runs) {
    for (const Row& row : run.rows) {
      if (!row.ccs.a2 || !row.drifted()) continue;
      const Replicate member{&row, &run, target_of(row, run, found)};
      const TargetMatch target = member.target != nullptr ? *member.target : TargetMatch{};
      kinds[{target.name, target.adduct, row.ion.charge, run.setting.polarity,
             std::lround(10 * run.setting.gas.mass_da)}]
          .push_back(member);
    }
  }
  std::vector<IonGroup> groups;
  for (auto& entry : kinds) {
    std::vector<Replicate>& members = entry.second;
    std::ranges::stable_sort(members, {}, [](const Replicate& one) { return one.row->ion.mz; });
    for (auto first = members.begin(); first != members.end();) {
      const auto gap =
          std::adjacent_find(first, members.end(), [](const Replicate& a, const Replicate& b) {
            return b.row->ion.mz >
                   a.row->ion.mz * (1 + (a.target != nullptr ? 10 : 1) * replicate_ppm / 1e6);
          });
      const auto end = gap == members.end() ? gap : gap + 1;
      split_conformers({first, end}, groups);
      first = end;
    }
  }
  std::ranges::stable_sort(groups, {}, &IonGroup::mz);
  number_conformers(each_of(groups));
  return groups;
}

std::vector<IonGroup> group_replicates(std::span<const Results> runs) {
  std::vector<IonGroup> groups = group_ions(runs);
  if (std::ranges::all_of(groups, &std::string::empty, &IonGroup::name)) return groups;
  std::erase_if(groups, [&](const IonGroup& group) {
    return group.name.empty() && group.ccs_a2.size() < runs.size();
  });
  return groups;
}

std::vector<double> give_references(std::span<IonGroup* const> groups,
                                    std::span<const Calibrant> references) {
  const bool nitrogen_only = std::ranges::equal(references, tune_mix());
  std::vector<double> errors;
  for (const Calibrant& reference : references) {
    IonGroup* best = nullptr;
    for (IonGroup* group : groups) {
      const bool same = std::abs(group->mz / reference.mz - 1) < 2 * replicate_ppm / 1e6 &&
                        compatible(group->setting.polarity, reference.polarity) &&
                        (reference.charge == 0 || reference.charge == group->charge) &&
                        (!nitrogen_only || group->setting.gas.is_nitrogen());
      if (same && (best == nullptr || group->intensity > best->intensity)) best = group;
    }
    if (best == nullptr) continue;
    best->reference_a2 = reference.ccs_a2;
    errors.push_back(std::abs(best->error_percent().value_or(0)));
  }
  return errors;
}

std::vector<std::string> criteria_failed(std::span<const double> errors_percent,
                                         std::span<const double> rsds_percent) {
  std::vector<std::string> failures;
  if (errors_percent.empty()) failures.emplace_back("no reference ion was found");
  judge_mean(errors_percent, "the reference ions' error", most_error_percent,
             most_mean_error_percent, failures);
  judge_mean(rsds_percent, "the RSD of the targets and reference ions", most_rsd_percent,
             most_mean_rsd_percent, failures);
  return failures;
}

std::vector<std::string> judge_replicates(std::vector<IonGroup>& groups,
                                          std::span<const Calibrant> references, std::size_t runs) {
  const std::vector<double> errors = give_references(each_of(groups), references);
  std::vector<double> rsds;
  for (const IonGroup& group : groups) {
    const bool counted = group.reference_a2 || !group.name.empty();
    if (counted && group.ccs_a2.size() >= fewest_replicates)
      rsds.push_back(group.rsd_percent().value_or(0));
  }
  std::vector<std::string> failures;
  judge_runs(groups, runs, failures);
  std::ranges::move(criteria_failed(errors, rsds), std::back_inserter(failures));
  return failures;
}

}  // namespace driftd
