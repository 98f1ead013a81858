#include "acquisition/ions/competition.hpp"

#include <algorithm>
#include <numeric>

#include "acquisition/ions/lattice.hpp"

namespace driftd {
namespace {

// The share of ions that no hypothesis describes.
constexpr double misfit_prior = 0.001;
// A claim on a peak that is worth less than this part of it is left out.
constexpr double weakest_link = 0.03;
constexpr std::size_t starts_per_task = 512;

Entrants entrants_of(std::uint32_t peak, const Spot& spot, const Rivals& rivals,
                     const ChargeBands& bands, ChargeBands::Priors& priors) {
  Entrants start;
  if (rivals.hypotheses.empty()) return start;
  bands.priors_at(spot, std::ranges::max(rivals.hypotheses, {}, &Hypothesis::charge).charge,
                  priors);
  const double ion = 1 - spot.background;
  start.alone = start.idle = spot.background + ion * misfit_prior;
  start.entrants.reserve(rivals.hypotheses.size());
  for (std::uint32_t i = 0; i < rivals.hypotheses.size(); ++i) {
    const Hypothesis& one = rivals.hypotheses[i];
    const auto charge = static_cast<std::size_t>(one.charge);
    const double prior = priors.here[charge];
    double weight =
        ion * one.prior * (one.known ? std::min(1.0, prior / priors.plain[charge]) : prior);
    for (const Claim& claim : rivals.claims_of(one)) weight *= claim.hidden;
    start.entrants.push_back({{peak, i, 0, prior}, weight});
    start.alone += weight;
  }
  return start;
}

/// Gives the entrants their links, and drops those that would not matter even with all of them.
void link(Entrants& start, const Rivals& rivals, const std::vector<double>& alone) {
  std::erase_if(start.entrants, [&](Entrant& entrant) {
    entrant.first_link = static_cast<std::uint32_t>(start.links.size());
    double most = entrant.weight;
    for (const Claim& claim : rivals.claims_of(rivals.hypotheses[entrant.share.index])) {
      const double gain = 1.0 * claim.owned / claim.hidden;
      if (claim.peak == Claim::no_peak || !(gain > weakest_link * alone[claim.peak])) continue;
      const bool repeated =
          start.links.size() > entrant.first_link && start.links.back().peak >= claim.peak;
      if (repeated) continue;
      start.links.push_back({claim.peak, gain});
      most *= 1 + gain / alone[claim.peak];
    }
    const bool dropped = !(most > negligible_odds * start.alone);
    if (dropped) start.links.resize(entrant.first_link);
    entrant.end_link = static_cast<std::uint32_t>(start.links.size());
    return dropped;
  });
}

/// The sets of peaks that links join, each with m/z rising. The largest come first.
std::vector<std::vector<std::uint32_t>> neighbourhoods_of(const std::vector<Entrants>& starts) {
  std::vector<std::uint32_t> parent(starts.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](std::uint32_t peak) {
    while (parent[peak] != peak) peak = parent[peak] = parent[parent[peak]];
    return peak;
  };
  for (std::uint32_t peak = 0; peak < starts.size(); ++peak) {
    for (const Link& one : starts[peak].links) {
      const std::uint32_t a = root(peak);
      const std::uint32_t b = root(one.peak);
      parent[std::max(a, b)] = std::min(a, b);
    }
  }
  std::vector<std::vector<std::uint32_t>> sets(starts.size());
  for (std::uint32_t peak = 0; peak < starts.size(); ++peak) {
    if (root(peak) != peak || !starts[peak].entrants.empty()) sets[root(peak)].push_back(peak);
  }
  std::erase_if(sets, [](const auto& set) { return set.empty(); });
  std::ranges::stable_sort(sets, std::greater{}, &std::vector<std::uint32_t>::size);
  return sets;
}

/// Where each task's sets begin, and the last one's end. A few sets hold much of the work, so tasks
/// of equal numbers of them would leave it to one thread.
std::vector<std::size_t> tasks_of(const std::vector<std::vector<std::uint32_t>>& sets) {
  constexpr std::size_t tasks = 24;
  std::size_t all = 0;
  for (const auto& set : sets) all += set.size();
  std::vector<std::size_t> bounds{0};
  for (std::size_t i = 0, peaks = 0; i < sets.size(); ++i) {
    peaks += sets[i].size();
    if (peaks * tasks < all && i + 1 < sets.size()) continue;
    bounds.push_back(i + 1);
    peaks = 0;
  }
  return bounds;
}

}  // namespace

std::vector<PeakVerdict> compete(const std::vector<Spot>& spots, const std::vector<Rivals>& rivals,
                                 const ChargeBands& bands, Workers& workers) {
  std::vector<Entrants> starts(spots.size());
  std::vector<double> alone(spots.size());
  workers.for_ranges(spots.size(), starts_per_task, [&](std::size_t first, std::size_t end) {
    ChargeBands::Priors priors;
    for (std::size_t i = first; i < end; ++i) {
      starts[i] = entrants_of(static_cast<std::uint32_t>(i), spots[i], rivals[i], bands, priors);
      alone[i] = starts[i].alone;
    }
  });
  workers.for_ranges(spots.size(), starts_per_task, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) link(starts[i], rivals[i], alone);
  });
  const auto neighbourhoods = neighbourhoods_of(starts);
  std::vector<PeakVerdict> verdicts(spots.size());
  const std::vector<std::size_t> bounds = tasks_of(neighbourhoods);
  workers.for_each(bounds.size() - 1, [&](std::size_t task, std::size_t /*thread*/) {
    judge_neighbourhoods(
        std::span(neighbourhoods).subspan(bounds[task], bounds[task + 1] - bounds[task]), starts,
        alone, verdicts);
  });
  for (std::size_t i = 0; i < spots.size(); ++i)
    verdicts[i].misfit *= (1 - spots[i].background) * misfit_prior;
  return verdicts;
}

}  // namespace driftd
