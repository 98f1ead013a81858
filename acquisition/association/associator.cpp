#include "acquisition/association/associator.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace driftd {
namespace {

using PeakSet = std::array<std::uint64_t, most_fields / 8>;

// The search starts from the greedy answer, so running out of steps still leaves a good one.
constexpr int most_search_steps = 200000;
// A path this unlikely neither wins nor changes another's probability.
constexpr double negligible_score = -5;

bool overlap(const PeakSet& a, const PeakSet& b) {
  std::uint64_t any = 0;
  for (std::size_t i = 0; i < a.size(); ++i) any |= a[i] & b[i];
  return any != 0;
}

int shared_peaks(const PeakSet& a, const PeakSet& b) {
  int count = 0;
  for (std::size_t i = 0; i < a.size(); ++i) count += std::popcount(a[i] & b[i]);
  return count;
}

template <class Visit>
void for_each_peak(const PeakSet& set, const Visit& visit) {
  for (std::size_t word = 0; word < set.size(); ++word) {
    for (auto bits = set[word]; bits != 0; bits &= bits - 1) {
      visit(word * 64 + static_cast<std::size_t>(std::countr_zero(bits)));
    }
  }
}

struct ScoredPath {
  PeakSet peaks;
  double score;
  int size;
  int charge;
};

/// Branch and bound for the disjoint candidates with the highest total score.
class Packing {
 public:
  /// The candidates come best first.
  explicit Packing(const std::vector<ScoredPath>& candidates) {
    std::vector<const ScoredPath*> open;
    for (const ScoredPath& candidate : candidates) {
      if (candidate.score > 0) open.push_back(&candidate);
    }
    search(open, 0);
  }
  [[nodiscard]] const std::vector<const ScoredPath*>& best() const { return best_; }

 private:
  // NOLINTNEXTLINE(misc-no-recursion): as deep as there are paths in a set.
  void search(const std::vector<const ScoredPath*>& open, double total) {
    if (total > best_total_) {
      best_total_ = total;
      best_ = chosen_;
    }
    // No set from candidate i on can beat each peak earning the most that any of them pays it.
    std::vector<double> bounds(open.size());
    std::array<double, most_fields * most_peaks_per_field> earned{};
    double bound = 0;
    for (std::size_t i = open.size(); i-- > 0;) {
      const double share = open[i]->score / open[i]->size;
      for_each_peak(open[i]->peaks, [&](std::size_t peak) {
        bound += std::max(0.0, share - earned[peak]);
        earned[peak] = std::max(earned[peak], share);
      });
      bounds[i] = bound;
    }
    std::vector<const ScoredPath*> rest;
    for (std::size_t i = 0; i < open.size() && total + bounds[i] > best_total_ + 1e-9; ++i) {
      if (i > 0 && steps_ > most_search_steps) return;
      rest.clear();
      for (std::size_t j = i + 1; j < open.size(); ++j) {
        if (!overlap(open[i]->peaks, open[j]->peaks)) rest.push_back(open[j]);
      }
      steps_ += static_cast<int>(open.size() - i + 8 * rest.size());
      chosen_.push_back(open[i]);
      search(rest, total + open[i]->score);
      chosen_.pop_back();
    }
  }

  std::vector<const ScoredPath*> chosen_;
  std::vector<const ScoredPath*> best_;
  double best_total_ = 0;
  int steps_ = 0;
};

// With the other chosen paths fixed, this one competes with no path at all and with every path that
// needs one of its peaks. Those that share most of its peaks are the same ion.
double probability_of(const ScoredPath& path, const std::vector<const ScoredPath*>& chosen,
                      const std::vector<ScoredPath>& candidates) {
  double same = 0;
  double all = std::exp(-path.score);
  for (const ScoredPath& other : candidates) {
    if (other.score < path.score - 12) break;
    if (!overlap(other.peaks, path.peaks) ||
        std::ranges::any_of(chosen, [&](const ScoredPath* one) {
          return one != &path && overlap(one->peaks, other.peaks);
        })) {
      continue;
    }
    const double weight = std::exp(std::min(50.0, other.score - path.score));
    all += weight;
    if (3 * shared_peaks(other.peaks, path.peaks) > 2 * std::min(path.size, other.size)) {
      same += weight;
    }
  }
  return same / all;
}

}  // namespace

Associator::Associator(const Tube& tube, std::size_t paths_kept)
    : tube_(tube), paths_kept_(paths_kept), paths_(1) {}

void Associator::add_field(const FieldPoint& field, std::span<const Ion* const> peaks) {
  if (fields_ == most_fields || peaks.size() > most_peaks_per_field) {
    fail(Fault::over_limit, "an association takes ", most_fields, " fields of ",
         most_peaks_per_field, " peaks");
  }
  std::vector<Sighting> sightings;
  sightings.reserve(peaks.size());
  for (const Ion* peak : peaks) sightings.emplace_back(*peak, field, tube_, peaks.size());
  const double x = tube_.x_of(field) / tube_.slowness(field);
  // A path that is left as it is has skipped the field.
  const std::size_t before = sightings.empty() ? 0 : paths_.size();
  for (std::size_t i = 0; i < before; ++i) {
    const PathScore::Gate gate = paths_[i].sums.gate(x);
    for (std::size_t peak = 0; peak < sightings.size(); ++peak) {
      if (!paths_[i].sums.admits(sightings[peak], gate)) continue;
      Partial longer = paths_[i];
      longer.sums.add(sightings[peak]);
      longer.taken[fields_] = static_cast<std::uint8_t>(1U << peak);
      paths_.push_back(longer);
    }
  }
  ++fields_;
  if (paths_.size() <= paths_kept_) return;

  // The empty path and single peaks always stay, or an ion could not begin in a later field. They
  // are few. The others are ranked by their score for each peak, so that the many ways of leaving
  // peaks out of a strong path do not crowd out a weaker one.
  std::vector<std::pair<double, std::size_t>> ranks;
  ranks.reserve(paths_.size());
  for (std::size_t i = 0; i < paths_.size(); ++i) {
    const PathScore& sums = paths_[i].sums;
    ranks.emplace_back(sums.peaks() <= 1 ? -HUGE_VAL : -sums.score(fields_) / sums.peaks(), i);
  }
  std::ranges::nth_element(ranks, ranks.begin() + static_cast<std::ptrdiff_t>(paths_kept_));
  std::vector<Partial> kept;
  kept.reserve(2 * paths_kept_);
  for (std::size_t i = 0; i < paths_kept_; ++i) kept.push_back(paths_[ranks[i].second]);
  paths_ = std::move(kept);
}

std::vector<Path> Associator::best_set() const {
  std::vector<ScoredPath> candidates;
  for (const Partial& partial : paths_) {
    if (partial.sums.peaks() < 3) continue;
    const double score = partial.sums.score(fields_);
    if (!(score > negligible_score) || !partial.sums.physical(tube_)) continue;
    candidates.push_back({std::bit_cast<PeakSet>(partial.taken), score, partial.sums.peaks(),
                          partial.sums.charge()});
  }
  std::ranges::stable_sort(candidates, std::greater{}, &ScoredPath::score);
  const Packing packing(candidates);
  std::vector<Path> paths;
  for (const ScoredPath* chosen : packing.best()) {
    Path path{std::vector(fields_, Path::skipped), chosen->charge, chosen->score,
              probability_of(*chosen, packing.best(), candidates)};
    for_each_peak(chosen->peaks, [&](std::size_t bit) {
      path.peaks[bit / most_peaks_per_field] = static_cast<int>(bit % most_peaks_per_field);
    });
    paths.push_back(std::move(path));
  }
  return paths;
}

}  // namespace driftd
