#include "acquisition/studies/linking.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>

#include "acquisition/relatives/forms.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// In tolerances of retention time. A blank has few features to be corrected by.
constexpr double blank_reach = 4;
// In peak widths: two isomers that are further apart are never found as one.
constexpr double blend_reach = 2.5;

Position position_of(const Row& row, const RetentionMap& map, bool by_ccs) {
  const Ion& ion = row.ion;
  const bool unsure = ion.flags.has(Flag::charge_assumed) || ion.flags.has(Flag::charge_uncertain);
  return {ion.mz, unsure ? 0 : ion.charge,
          by_ccs && row.ccs.a2 ? *row.ccs.a2 / ion.charge : ion.slowness(),
          row.elution ? map(row.elution->retention_s) : 0};
}

/// Some of the features of each run.
struct Placed {
  std::vector<std::vector<const Row*>> rows;
  std::vector<std::vector<Position>> positions;
};

/// Whether its retention time can be relied on.
bool is_whole_peak(const Row& row) {
  return row.elution && !row.ion.flags.has(Flag::elution_cut_off) && row.quality != Quality::poor;
}

Placed placed(std::span<const LinkedRun> runs, const auto& wanted, bool by_ccs) {
  Placed all{decltype(all.rows)(runs.size()), decltype(all.positions)(runs.size())};
  for (std::size_t run = 0; run < runs.size(); ++run) {
    if (runs[run].results == nullptr) continue;
    for (const Row* row : features_in(*runs[run].results)) {
      if (!wanted(*row)) continue;
      all.rows[run].push_back(row);
      all.positions[run].push_back(position_of(*row, runs[run].map, by_ccs));
    }
  }
  return all;
}

/// Complete linkage leaves strays: the outliers of a feature, the rows of a blank that could not be
/// corrected, and blends of two isomers. This moves them to the features that lack their runs.
class StrayMover {
 public:
  StrayMover(std::span<const LinkedRun> runs, const Tolerances& within, bool by_ccs)
      : runs_(runs), within_(within), by_ccs_(by_ccs) {}

  void settle(LinkedFeature& feature) const {
    feature.samples = 0;
    for (std::size_t run = 0; run < runs_.size(); ++run)
      feature.samples += feature.rows[run] != nullptr && runs_[run].is_sample() ? 1 : 0;
    Position sum;
    double count = 0;
    feature.strongest = nullptr;
    for (std::size_t run = 0; run < runs_.size(); ++run) {
      const Row* row = feature.rows[run];
      if (row == nullptr || (feature.samples > 0 && !runs_[run].is_sample())) continue;
      const Position at = position_of(*row, runs_[run].map, by_ccs_);
      sum = {sum.mz + at.mz, std::max(sum.charge, at.charge), sum.mobility + at.mobility,
             sum.retention_s + at.retention_s};
      ++count;
      if (feature.strongest == nullptr || row->ion.snr > feature.strongest->ion.snr)
        feature.strongest = row;
    }
    if (count > 0)
      feature.centre = {sum.mz / count, sum.charge, sum.mobility / count, sum.retention_s / count};
  }

  /// The features are by m/z. Those that are emptied lose their strongest row.
  void move_strays(std::vector<LinkedFeature>& features) const {
    std::vector<double> mzs;
    std::vector<LinkedFeature*> order;
    for (LinkedFeature& one : features) {
      mzs.push_back(one.centre.mz);
      order.push_back(&one);
    }
    std::ranges::stable_sort(order, {}, &LinkedFeature::samples);
    for (LinkedFeature* stray : order) {
      const Position& at = stray->centre;
      const double reach =
          in_quadrature(at.mz * within_.ppm / 1e6, 3 * mz_sd_of(stray->strongest->ion));
      std::vector<LinkedFeature*> near;
      for (auto mz = std::ranges::lower_bound(mzs, at.mz - reach);
           mz != mzs.end() && *mz <= at.mz + reach; ++mz) {
        LinkedFeature& other = features[static_cast<std::size_t>(mz - mzs.begin())];
        const int charge = other.centre.charge;
        if (&other != stray && other.strongest != nullptr &&
            other.is_background() == stray->is_background() &&
            (charge == at.charge || charge == 0 || at.charge == 0) &&
            std::abs(other.centre.retention_s - at.retention_s) <=
                blank_reach * within_.retention_s)
          near.push_back(&other);
      }
      std::ranges::stable_sort(
          near, {}, [&](const LinkedFeature* one) { return widths_apart(*stray, *one); });
      if (!near.empty()) move_rows(*stray, near);
    }
  }

 private:
  static double widths_apart(const LinkedFeature& a, const LinkedFeature& b) {
    const Ion& ion = b.strongest->ion;
    return in_quadrature(
        (a.centre.mobility / b.centre.mobility - 1) * ion.arrival_ms / std::max(ion.fwhm_ms, 1e-6),
        (a.centre.retention_s - b.centre.retention_s) / std::max(b.fwhm_s(), 1e-3));
  }

  /// Whether its row lies among or near the pairs that the run's correction rests on.
  [[nodiscard]] bool is_corrected(std::size_t run, const LinkedFeature& feature) const {
    const double own_s = feature.rows[run]->elution.value_or(Elution{}).retention_s;
    const auto reaches = [&](double side) {
      return std::ranges::any_of(runs_[run].map.pairs(), [&](const RetentionMap::Pair& one) {
        return one.used && side * (one.retention_s - own_s) > -blank_reach * within_.retention_s;
      });
    };
    return reaches(-1) && reaches(1);
  }

  static bool are_parted(const LinkedFeature& a, const LinkedFeature& b) {
    for (std::size_t run = 0; run < a.rows.size(); ++run) {
      if (a.rows[run] != nullptr && b.rows[run] != nullptr) return true;
    }
    return false;
  }

  [[nodiscard]] bool may_take(const LinkedFeature& host, const LinkedFeature& stray,
                              std::size_t run, std::span<LinkedFeature* const> near) const {
    if (host.rows[run] != nullptr) return false;
    const double reach_s = stray.samples == 0 && host.samples > 0 && !is_corrected(run, stray)
                               ? blank_reach * within_.retention_s
                               : std::min(within_.retention_s, host.fwhm_s());
    if (100 * std::abs(stray.centre.mobility / host.centre.mobility - 1) <=
            within_.mobility_percent &&
        std::abs(stray.centre.retention_s - host.centre.retention_s) <= reach_s)
      return true;
    return std::ranges::any_of(near, [&](const LinkedFeature* other) {
      const double apart = widths_apart(host, *other);
      return other != &host && other->rows[run] == nullptr && apart < blend_reach &&
             std::max(widths_apart(stray, host), widths_apart(stray, *other)) < apart &&
             are_parted(host, *other);
    });
  }

  void move_rows(LinkedFeature& stray, std::span<LinkedFeature* const> near) const {
    std::vector<std::pair<std::size_t, LinkedFeature*>> moves;
    for (std::size_t run = 0; run < runs_.size(); ++run) {
      if (stray.rows[run] == nullptr) continue;
      const auto host = std::ranges::find_if(
          near, [&](const LinkedFeature* one) { return may_take(*one, stray, run, near); });
      if (host != near.end()) moves.emplace_back(run, *host);
      // A feature that a sample has beside its neighbour is one of its own.
      if (host == near.end() && runs_[run].is_sample()) return;
    }
    std::vector<LinkedFeature*> changed{&stray};
    for (const auto& [run, host] : moves) {
      host->rows[run] = std::exchange(stray.rows[run], nullptr);
      if (std::ranges::count(changed, host) == 0) changed.push_back(host);
    }
    for (LinkedFeature* one : changed) settle(*one);
  }

  std::span<const LinkedRun> runs_;
  Tolerances within_;
  bool by_ccs_;
};

}  // namespace

std::vector<const Row*> features_in(const Results& run) {
  std::vector<const Row*> rows;
  for (const Row& row : run.rows) {
    // An ion that answers to several targets has a row for each.
    if (row.drifted() && (rows.empty() || rows.back()->ion != row.ion)) rows.push_back(&row);
  }
  return rows;
}

std::vector<double> features_shared(std::span<const LinkedRun> runs, const Tolerances& within,
                                    bool by_ccs) {
  // On a grid, since to compare each run with each would take the square of the runs.
  std::vector<std::vector<std::int64_t>> cells(runs.size());
  std::unordered_map<std::int64_t, int> samples_in;
  const Placed peaks = placed(runs, is_whole_peak, by_ccs);
  for (std::size_t run = 0; run < runs.size(); ++run) {
    if (!runs[run].is_sample()) continue;
    std::vector<std::int64_t>& own = cells[run];
    for (const Position& at : peaks.positions[run]) {
      own.push_back(
          std::llround(std::log(at.mz) * 1e6 / std::max(2 * within.ppm, 1.0)) * 100'000 +
          std::llround(std::log1p(at.mobility) * 100 / std::max(2 * within.mobility_percent, 0.1)));
    }
    std::ranges::sort(own);
    own.erase(std::ranges::unique(own).begin(), own.end());
    for (const std::int64_t cell : own) ++samples_in[cell];
  }
  std::vector<double> shared(runs.size(), -1);
  for (std::size_t run = 0; run < runs.size(); ++run) {
    if (!runs[run].is_sample()) continue;
    // Of runs that share as much, the fuller comes first.
    shared[run] = 1 - 1 / (1 + static_cast<double>(peaks.rows[run].size()));
    for (const std::int64_t cell : cells[run]) shared[run] += samples_in[cell] - 1;
  }
  return shared;
}

std::vector<LinkedFeature> link_features(std::span<LinkedRun> runs, std::size_t reference,
                                         const Tolerances& within, Warp warp, bool by_ccs) {
  const Placed as_found = placed(runs, is_whole_peak, by_ccs);
  for (std::size_t run = 0; run < runs.size(); ++run) {
    if (run != reference)
      runs[run].map =
          RetentionMap(as_found.positions[run], as_found.positions[reference], within, warp);
  }
  const StrayMover mover(runs, within, by_ccs);
  std::vector<LinkedFeature> features;
  for (const bool eluting : {true, false}) {
    const Placed all = placed(
        runs, [&](const Row& row) { return row.elution.has_value() == eluting; }, by_ccs);
    for (const std::vector<FeatureId>& group : group_features(all.positions, within)) {
      LinkedFeature& feature = features.emplace_back();
      feature.rows.resize(runs.size());
      for (const auto& [run, index] : group) feature.rows[run] = all.rows[run][index];
      mover.settle(feature);
    }
  }
  const auto sort = [&] {
    std::ranges::stable_sort(features, {}, [](const LinkedFeature& one) { return one.centre.mz; });
  };
  sort();
  mover.move_strays(features);
  std::erase_if(features, [](const LinkedFeature& one) { return one.strongest == nullptr; });
  sort();
  for (LinkedFeature& feature : features) {
    feature.areas.resize(runs.size());
    for (std::size_t run = 0; run < runs.size(); ++run) {
      const Row* row = feature.rows[run];
      if (row == nullptr) continue;
      const double others =
          row->elution ? row->elution->other_frames_ratio : runs[run].results->other_frames_ratio;
      feature.areas[run] = {row->ion.intensity * (1 + others), Area::Source::found};
    }
  }
  return features;
}

}  // namespace driftd
