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

constexpr double same_mz_ppm = 20;
// Wider than replicates scatter, and narrower than conformers that a drift tube can resolve.
constexpr double same_conformer = 0.02;
// A target of one conformer stays one however badly its runs agree, so that its RSD shows that.
constexpr double lone_conformer = 0.06;

constexpr std::size_t fewest_replicates = 3;
constexpr double most_rsd_percent = 0.7;
constexpr double most_mean_rsd_percent = 0.5;
constexpr double most_error_percent = 1;
constexpr double most_mean_error_percent = 0.5;

constexpr std::array run_doubts{Flag::alert, Flag::incomplete_run, Flag::poor_calibration,
                                Flag::foreign_calibration};

struct Member {
  const Row* row;
  const Results* run;
  /// The row's own, or one that other runs gave the same ion. May be null.
  const TargetMatch* target;
  [[nodiscard]] double ccs() const { return row->ccs.a2.value_or(0); }
};

/// The members are of one m/z and charge. The strongest found the conformers.
void split_conformers(std::vector<Member> members, std::vector<IonGroup>& groups) {
  std::ranges::stable_sort(members, std::greater{},
                           [](const Member& one) { return one.row->ion.intensity; });
  std::set<const Results*> runs;
  for (const Member& member : members) runs.insert(member.run);
  const double tolerance = runs.size() == members.size() && members[0].target != nullptr
                               ? lone_conformer
                               : same_conformer;
  std::vector<std::pair<IonGroup, std::set<const Results*>>> conformers;
  for (const Member& member : members) {
    const Row& row = *member.row;
    const auto distance = [&](const auto& conformer) {
      return conformer.second.contains(member.run)
                 ? 1
                 : std::abs(member.ccs() / conformer.first.ccs_a2[0] - 1);
    };
    auto nearest = std::ranges::min_element(conformers, {}, distance);
    if (nearest == conformers.end() || distance(*nearest) > tolerance) {
      const TargetMatch target = member.target != nullptr ? *member.target : TargetMatch{};
      const IonGroup group{.name = target.name,
                           .adduct = target.adduct,
                           .charge = row.ion.charge,
                           .setting = member.run->setting,
                           .method = member.run->method,
                           .stated_a2 = target.stated_ccs_a2};
      nearest = conformers.insert(conformers.end(), {group, {}});
    }
    IonGroup& group = nearest->first;
    nearest->second.insert(member.run);
    group.ccs_a2.push_back(member.ccs());
    group.intensity += row.ion.intensity;
    group.flags.add(member.run->flags_of(row));
  }
  std::ranges::sort(conformers, {},
                    [](const auto& conformer) { return conformer.first.mean_a2(); });
  double mz = 0;
  for (const Member& member : members)
    mz += member.row->ion.mz / static_cast<double>(members.size());
  for (auto& conformer : conformers) conformer.first.mz = mz;
  std::uint32_t number = 0;
  for (auto& conformer : conformers)
    groups.emplace_back(std::move(conformer.first)).conformer = ++number;
}

/// The targets that were found in any run, by their m/z.
using FoundTargets = std::multimap<double, Member>;

FoundTargets found_targets(std::span<const Results> runs) {
  FoundTargets found;
  std::set<std::pair<std::string, std::string>> seen;
  for (const Results& run : runs) {
    for (const Row& row : run.rows) {
      if (row.target && row.ccs.a2 && seen.emplace(row.target->name, row.target->adduct).second)
        found.emplace(row.ion.mz, Member{&row, &run, &*row.target});
    }
  }
  return found;
}

/// A run that did not seek a target still has its ion, without the name.
const TargetMatch* target_of(const Row& row, const Results& run, const FoundTargets& found) {
  if (row.target) return &*row.target;
  const double reach = row.ion.mz * same_mz_ppm / 1e6;
  const auto end = found.upper_bound(row.ion.mz + reach);
  for (auto near = found.lower_bound(row.ion.mz - reach); near != end; ++near) {
    const Member& named = near->second;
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

/// Returns the errors of the groups that have a reference, in percent.
std::vector<double> give_references(std::vector<IonGroup>& groups,
                                    std::span<const Calibrant> references) {
  const bool nitrogen_only = std::ranges::equal(references, tune_mix());
  std::vector<double> errors;
  for (const Calibrant& reference : references) {
    IonGroup* best = nullptr;
    for (IonGroup& group : groups) {
      const bool same = std::abs(group.mz / reference.mz - 1) < 2 * same_mz_ppm / 1e6 &&
                        compatible(group.setting.polarity, reference.polarity) &&
                        (reference.charge == 0 || reference.charge == group.charge) &&
                        (!nitrogen_only || group.setting.gas.same_as(gas_named("N2")));
      if (same && (best == nullptr || group.intensity > best->intensity)) best = &group;
    }
    if (best == nullptr) continue;
    best->reference_a2 = reference.ccs_a2;
    errors.push_back(std::abs(best->error_percent().value_or(0)));
  }
  return errors;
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

void judge_mean(const std::vector<double>& percents, const char* what, double each, double mean,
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

std::vector<IonGroup> group_replicates(std::span<const Results> runs) {
  using Kind = std::tuple<std::string, std::string, int, Polarity, long>;
  std::map<Kind, std::vector<Member>> kinds;
  const FoundTargets found = found_targets(runs);
  for (const Results& run : runs) {
    for (const Row& row : run.rows) {
      if (!row.ccs.a2 || !row.drifted()) continue;
      const Member member{&row, &run, target_of(row, run, found)};
      const TargetMatch target = member.target != nullptr ? *member.target : TargetMatch{};
      kinds[{target.name, target.adduct, row.ion.charge, run.setting.polarity,
             std::lround(10 * run.setting.gas.mass_da)}]
          .push_back(member);
    }
  }
  std::vector<IonGroup> groups;
  for (auto& entry : kinds) {
    std::vector<Member>& members = entry.second;
    std::ranges::stable_sort(members, {}, [](const Member& one) { return one.row->ion.mz; });
    for (auto first = members.begin(); first != members.end();) {
      const auto gap =
          std::adjacent_find(first, members.end(), [](const Member& a, const Member& b) {
            return b.row->ion.mz >
                   a.row->ion.mz * (1 + (a.target != nullptr ? 10 : 1) * same_mz_ppm / 1e6);
          });
      const auto end = gap == members.end() ? gap : gap + 1;
      split_conformers({first, end}, groups);
      first = end;
    }
  }
  std::erase_if(groups, [&](const IonGroup& group) {
    return !found.empty() && group.name.empty() && group.ccs_a2.size() < runs.size();
  });
  std::ranges::stable_sort(groups, {}, &IonGroup::mz);
  return groups;
}

std::vector<std::string> judge_replicates(std::vector<IonGroup>& groups,
                                          std::span<const Calibrant> references, std::size_t runs) {
  const std::vector<double> errors = give_references(groups, references);
  std::vector<double> rsds;
  for (const IonGroup& group : groups) {
    const bool counted = group.reference_a2 || !group.name.empty();
    if (counted && group.ccs_a2.size() >= fewest_replicates)
      rsds.push_back(group.rsd_percent().value_or(0));
  }
  std::vector<std::string> failures;
  judge_runs(groups, runs, failures);
  if (errors.empty()) failures.emplace_back("no reference ion was found");
  judge_mean(errors, "the reference ions' error", most_error_percent, most_mean_error_percent,
             failures);
  judge_mean(rsds, "the RSD of the targets and reference ions", most_rsd_percent,
             most_mean_rsd_percent, failures);
  return failures;
}

}  // namespace driftd
