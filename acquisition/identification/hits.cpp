#include "acquisition/identification/hits.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <span>

#include "acquisition/identification/identity.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Two isomers are told apart once their chi-squares differ by this, which is odds of 7 to 1.
constexpr double telling_chi_square = 4;

/// The name, m/z and stated CCS of one form of a target.
using TargetForm = std::tuple<std::string, double, double>;

TargetForm form_of(const TargetMatch& target) {
  return {target.name, target.expected_mz, target.stated_ccs_a2.value_or(0)};
}

/// That an ion is a target.
struct Claim {
  Row* row;
  const TargetMatch* target;
  /// Empty while it stands.
  std::string refusal;

  [[nodiscard]] bool states_ccs() const { return target->stated_ccs_a2.has_value(); }
  [[nodiscard]] double off_percent() const {
    return 100 * (row->ccs.a2.value_or(0) / target->stated_ccs_a2.value_or(1) - 1);
  }
  [[nodiscard]] double distance() const { return std::abs(off_percent()); }
  [[nodiscard]] double chi_square() const {
    const double stated_a2 = target->stated_ccs_a2.value_or(1);
    const double own_sd =
        target->stated_sd_a2 > 0 ? target->stated_sd_a2 : between_laboratories * stated_a2;
    return square(off_percent() / 100 * stated_a2 / in_quadrature(row->ccs.sd_a2, own_sd));
  }
  [[nodiscard]] bool states_time() const { return target->retention && row->elution; }
  [[nodiscard]] double top_s() const { return row->elution.value_or(Elution{}).retention_s; }
  [[nodiscard]] double time_chi_square() const {
    const StatedRetention stated = target->retention.value_or(StatedRetention{});
    return stated.chi_square(top_s() - stated.time_s);
  }
  [[nodiscard]] std::string nearest_ion() const {
    return concat("the nearest ion, m/z ", decimals(row->ion.mz, 4), " at ",
                  decimals(row->ccs.a2.value_or(0), 1), " Å², is ", decimals(off_percent(), 1),
                  "% off");
  }
};

bool of_one_ion(const Row& a, const Row& b) {
  return a.found() && b.found() && a.ion.mz == b.ion.mz && a.ion.arrival_ms == b.ion.arrival_ms &&
         a.step == b.step;
}

/// Judges the claims to one peak that state a retention time, which it lies near to. If all state a
/// CCS too, that has its say.
void judge_times(const std::vector<Claim*>& rivals, const Results& results) {
  const bool with_ccs = rivals.front()->row->ccs.a2 && !results.flags.has(Flag::standard_off) &&
                        std::ranges::all_of(rivals, &Claim::states_ccs);
  const auto misfit = [&](const Claim* one) {
    return one->time_chi_square() + (with_ccs ? one->chi_square() : 0);
  };
  const Claim& best = **std::ranges::min_element(rivals, {}, misfit);
  for (Claim* claim : rivals) {
    if (claim == &best) continue;
    claim->refusal = concat("the nearest ion, at ", decimals(claim->top_s(), 1), " s, fits ",
                            best.target->name, " better");
    if (claim->target->name == best.target->name ||
        misfit(claim) - misfit(&best) >= telling_chi_square)
      continue;
    claim->row->ccs.flags.set(Flag::isomer_uncertain);
    best.row->ccs.flags.set(Flag::isomer_uncertain);
  }
}

/// Judges the claims to one ion that state a CCS.
void judge_rivals(const std::vector<Claim*>& rivals, const Results& results) {
  const auto tolerance = results.ccs_tolerance_percent;
  const Claim& nearest = **std::ranges::min_element(rivals, {}, &Claim::distance);
  for (Claim* claim : rivals) {
    Ccs& ccs = claim->row->ccs;
    const bool agrees = ccs_agrees(*claim->row, tolerance.value_or(usual_ccs_tolerance_percent));
    ccs.flags.set(Flag::ccs_mismatch, ccs.a2 && !agrees);
    if (!ccs.a2 || (results.flags.has(Flag::standard_off) && !claim->target->internal_standard)) {
      ccs.flags.set(Flag::ccs_unchecked, tolerance || rivals.size() > 1);
    } else if (claim != &nearest) {
      claim->refusal = concat(claim->nearest_ion(), ", and fits ", nearest.target->name, " better");
      if (agrees && claim->target->name != nearest.target->name &&
          claim->chi_square() - nearest.chi_square() < telling_chi_square) {
        ccs.flags.set(Flag::isomer_uncertain);
        nearest.row->ccs.flags.set(Flag::isomer_uncertain);
      }
    } else if (tolerance && !agrees) {
      claim->refusal = claim->nearest_ion();
    }
  }
}

/// For a target that states a CCS, and has no ion of it.
void settle_unconfirmed(const std::vector<Claim*>& own, const Results& results) {
  Claim& strongest = **std::ranges::max_element(own, {}, [](const Claim* claim) {
    return std::pair(claim->states_ccs(), claim->row->ion.intensity);
  });
  if (strongest.target->internal_standard) return strongest.refusal.clear();
  if (!results.ccs_tolerance_percent) return;
  const bool undecided = !results.reason.empty() || results.flags.has(Flag::standard_off);
  for (Claim* claim : own) {
    if (claim->states_ccs()) continue;
    claim->row->ccs.flags.set(Flag::ccs_unchecked, undecided);
    if (!undecided) claim->refusal = "no ion has the CCS that is stated for another of its adducts";
  }
}

std::vector<Claim> judged_claims(Results& results) {
  std::vector<Claim> claims;
  std::set<std::string_view> stating;
  for (Row& row : results.rows) {
    if (!row.target) continue;
    if (row.found()) claims.push_back({&row, &*row.target});
    if (row.target->stated_ccs_a2) stating.insert(row.target->name);
  }
  std::map<std::string_view, std::vector<Claim*>> by_target;
  for (auto first = claims.begin(); first != claims.end();) {
    std::vector<Claim*> rivals;
    std::vector<Claim*> timed;
    for (const Row& ion = *first->row; first != claims.end() && of_one_ion(*first->row, ion);
         ++first) {
      if (first->states_ccs()) rivals.push_back(&*first);
      if (first->states_time()) timed.push_back(&*first);
      if (stating.contains(first->target->name)) by_target[first->target->name].push_back(&*first);
    }
    if (timed.size() > 1) judge_times(timed, results);
    std::erase_if(rivals, [](const Claim* one) { return !one->refusal.empty(); });
    if (!rivals.empty()) judge_rivals(rivals, results);
  }
  for (const auto& [name, own] : by_target) {
    const auto confirms = [](const Claim* one) {
      return one->states_ccs() && one->refusal.empty();
    };
    if (std::ranges::none_of(own, confirms)) settle_unconfirmed(own, results);
  }
  return claims;
}

/// One for each form of a target whose claims were all refused.
std::vector<Row> rows_of_refused(std::span<const Claim> claims) {
  std::map<TargetForm, const Claim*> best;
  const auto rank = [](const Claim& one) {
    return std::tuple(!one.refusal.empty(), one.states_ccs() ? one.distance() : 0,
                      one.states_time() ? one.time_chi_square() : 0);
  };
  for (const Claim& claim : claims) {
    const Claim*& own = best[form_of(*claim.target)];
    if (own == nullptr || rank(claim) < rank(*own)) own = &claim;
  }
  std::vector<Row> missing;
  for (const auto& [form, claim] : best) {
    if (claim->refusal.empty()) continue;
    Row& row =
        missing.emplace_back(missing_row(*claim->target, claim->row->ion.charge, claim->refusal));
    row.ccs.flags.set(Flag::isomer_uncertain, claim->row->ccs.flags.has(Flag::isomer_uncertain));
  }
  return missing;
}

void clear_verdict(Row& row) {
  for (const Flag flag : {Flag::ccs_mismatch, Flag::ccs_unchecked, Flag::isomer_uncertain})
    row.ccs.flags.set(flag, false);
}

/// Takes the refused names off. What was listed once for each of them is then listed once.
void pass_over(std::span<const Claim> claims, std::vector<Row>& rows) {
  for (const Claim& claim : claims) {
    if (claim.refusal.empty()) continue;
    claim.row->passed_over = {*claim.target};
    claim.row->target.reset();
    clear_verdict(*claim.row);
  }
  std::vector<Row> kept;
  kept.reserve(rows.size());
  for (Row& row : rows) {
    if (kept.empty() || !of_one_ion(kept.back(), row) || (kept.back().target && row.target)) {
      kept.push_back(std::move(row));
      continue;
    }
    if (row.target) std::swap(kept.back(), row);
    std::ranges::move(row.passed_over, std::back_inserter(kept.back().passed_over));
  }
  rows = std::move(kept);
}

}  // namespace

bool ccs_agrees(const Row& row, double tolerance_percent) {
  if (!row.ccs.a2 || !row.target || !row.target->stated_ccs_a2) return false;
  const double stated_a2 = *row.target->stated_ccs_a2;
  return std::abs(*row.ccs.a2 - stated_a2) <= in_quadrature(tolerance_percent / 100 * stated_a2,
                                                            1.96 * row.ccs.sd_a2,
                                                            1.96 * row.target->stated_sd_a2);
}

void reopen_hits(Results& results) {
  std::set<TargetForm> revived;
  for (Row& row : results.rows) {
    if (row.found()) clear_verdict(row);
    for (const TargetMatch& target : row.passed_over) revived.insert(form_of(target));
  }
  if (revived.empty()) return;
  std::vector<Row> rows;
  for (Row& row : results.rows) {
    if (!row.found() && !results.chromatographic && row.target &&
        revived.contains(form_of(*row.target)))
      continue;
    const std::vector<TargetMatch> others = std::exchange(row.passed_over, {});
    if (row.target || others.empty()) rows.push_back(row);
    for (const TargetMatch& target : others) rows.emplace_back(row).target = target;
  }
  results.rows = std::move(rows);
}

std::vector<Row> decide_hits(Results& results) {
  reopen_hits(results);
  const std::vector<Claim> claims = judged_claims(results);
  std::set<TargetForm> hit;
  for (const Claim& claim : claims) {
    if (results.chromatographic && claim.refusal.empty()) hit.insert(form_of(*claim.target));
  }
  std::vector<Row> missing;
  if (!std::ranges::all_of(claims, &std::string::empty, &Claim::refusal)) {
    missing = rows_of_refused(claims);
    pass_over(claims, results.rows);
  }
  if (!results.chromatographic) {
    std::ranges::move(missing, std::back_inserter(results.rows));
    return {};
  }
  std::erase_if(results.rows, [&](const Row& row) {
    return !row.found() && row.target && hit.contains(form_of(*row.target));
  });
  return missing;
}

}  // namespace driftd
