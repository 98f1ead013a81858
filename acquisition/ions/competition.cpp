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
constexpr std::size_t fields_per_task = 512;

Entrants field_of(std::uint32_t peak, const Spot& spot, const Rivals& rivals,
                  const ChargeBands& bands, ChargeBands::Priors& priors) {
  Entrants field;
  if (rivals.hypotheses.empty()) return field;
  bands.priors_at(spot, std::ranges::max(rivals.hypotheses, {}, &Hypothesis::charge).charge,
                  priors);
  const double ion = 1 - spot.background;
  field.alone = field.idle = spot.background + ion * misfit_prior;
  field.entrants.reserve(rivals.hypotheses.size());
  for (std::uint32_t i = 0; i < rivals.hypotheses.size(); ++i) {
    const Hypothesis& one = rivals.hypotheses[i];
    const auto charge = static_cast<std::size_t>(one.charge);
    const double prior = priors.here[charge];
    double weight =
        ion * one.prior * (one.known ? std::min(1.0, prior / priors.plain[charge]) : prior);
    for (const Claim& claim : rivals.claims_of(one)) weight *= claim.hidden;
    field.entrants.push_back({{peak, i, 0, prior}, weight});
    field.alone += weight;
  }
  return field;
}

/// Gives the entrants their links, and drops those that would not matter even with all of them.
void link(Entrants& field, const Rivals& rivals, const std::vector<double>& alone) {
  std::erase_if(field.entrants, [&](Entrant& entrant) {
    entrant.first_link = static_cast<std::uint32_t>(field.links.size());
    double most = entrant.weight;
    for (const Claim& claim : rivals.claims_of(rivals.hypotheses[entrant.share.index])) {
      const double gain = 1.0 * claim.owned / claim.hidden;
      if (claim.peak == Claim::no_peak || !(gain > weakest_link * alone[claim.peak])) continue;
      const bool repeated =
          field.links.size() > entrant.first_link && field.links.back().peak >= claim.peak;
      if (repeated) continue;
      field.links.push_back({claim.peak, gain});
      most *= 1 + gain / alone[claim.peak];
    }
    const bool dropped = !(most > negligible_odds * field.alone);
    if (dropped) field.links.resize(entrant.first_link);
    entrant.end_link = static_cast<std::uint32_t>(field.links.size());
    return dropped;
  });
}

/// The sets of peaks that links join, each with m/z rising.
std::vector<std::vector<std::uint32_t>> neighbourhoods_of(const std::vector<Entrants>& fields) {
  std::vector<std::uint32_t> parent(fields.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](std::uint32_t peak) {
    while (parent[peak] != peak) peak = parent[peak] = parent[parent[peak]];
    return peak;
  };
  for (std::uint32_t peak = 0; peak < fields.size(); ++peak) {
    for (const Link& one : fields[peak].links) {
      const std::uint32_t a = root(peak);
      const std::uint32_t b = root(one.peak);
      parent[std::max(a, b)] = std::min(a, b);
    }
  }
  std::vector<std::vector<std::uint32_t>> sets(fields.size());
  for (std::uint32_t peak = 0; peak < fields.size(); ++peak) {
    if (root(peak) != peak || !fields[peak].entrants.empty()) sets[root(peak)].push_back(peak);
  }
  std::erase_if(sets, [](const auto& set) { return set.empty(); });
  return sets;
}

}  // namespace

std::vector<Verdict> compete(const std::vector<Spot>& spots, const std::vector<Rivals>& rivals,
                             const ChargeBands& bands, Workers& workers) {
  std::vector<Entrants> fields(spots.size());
  std::vector<double> alone(spots.size());
  workers.for_ranges(spots.size(), fields_per_task, [&](std::size_t first, std::size_t end) {
    ChargeBands::Priors priors;
    for (std::size_t i = first; i < end; ++i) {
      fields[i] = field_of(static_cast<std::uint32_t>(i), spots[i], rivals[i], bands, priors);
      alone[i] = fields[i].alone;
    }
  });
  workers.for_ranges(spots.size(), fields_per_task, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) link(fields[i], rivals[i], alone);
  });
  const auto neighbourhoods = neighbourhoods_of(fields);
  std::vector<Verdict> verdicts(spots.size());
  workers.for_ranges(neighbourhoods.size(), 256, [&](std::size_t first, std::size_t end) {
    judge_neighbourhoods(std::span(neighbourhoods).subspan(first, end - first), fields, alone,
                         verdicts);
  });
  for (std::size_t i = 0; i < spots.size(); ++i)
    verdicts[i].misfit *= (1 - spots[i].background) * misfit_prior;
  return verdicts;
}

}  // namespace driftd
