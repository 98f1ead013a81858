#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "acquisition/ions/competition.hpp"

// An explanation is a set of hypotheses, at most one from each peak. Its weight is the product of
// theirs with every isotope hidden, and of a factor for each other peak: that peak is background,
// or is owned by one of the set. The weights of all explanations are summed by the forward-backward
// algorithm along m/z, whose states are the hypotheses that still have peaks to come.
namespace driftd {

/// What is this much less likely than a rival is left out.
inline constexpr double negligible_odds = 1e-3;

struct Link {
  std::uint32_t peak;
  /// How much more the hypothesis weighs if it owns the peak.
  double gain;
};

/// A hypothesis, as it competes.
struct Entrant {
  Share share;
  /// With every isotope hidden.
  double weight = 0;
  /// Its links, as a range of its peak's.
  std::uint32_t first_link = 0;
  std::uint32_t end_link = 0;
};

/// Those that start from one peak.
struct Entrants {
  std::vector<Entrant> entrants;
  std::vector<Link> links;
  /// Of being background or a misfit, and of that or starting an ion that owns no other peak.
  double idle = 1;
  double alone = 1;
};

/// Sets the verdicts on the peaks of each neighbourhood, which no link may leave. Each `misfit` is
/// left as the probability for a unit of its peak's `idle` weight. `alone` holds that of each
/// peak.
void judge_neighbourhoods(std::span<const std::vector<std::uint32_t>> neighbourhoods,
                          const std::vector<Entrants>& starts, const std::vector<double>& alone,
                          std::vector<PeakVerdict>& verdicts);

}  // namespace driftd
