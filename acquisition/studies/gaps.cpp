#include "acquisition/studies/gaps.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "acquisition/chromatography/traces/rivals.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// In widths: peaks that are nearer on both axes share counts. A column's peaks have long tails.
constexpr double overlapping_arrivals = 2;
constexpr double overlapping_retentions = 3;
// An isomer is parted from a row if it stands out by so many standard deviations, and is too large
// a part of that row to be a flaw of its shape.
constexpr double parting_sigmas = 3;
constexpr double least_parted_share = 0.08;

bool share_counts(const LinkedFeature& a, const LinkedFeature& b) {
  const Ion& ion = a.strongest->ion;
  return a.is_background() == b.is_background() && ion.charge == b.strongest->ion.charge &&
         std::abs(a.centre.mobility / b.centre.mobility - 1) <
             overlapping_arrivals * ion.fwhm_ms / ion.arrival_ms &&
         std::abs(a.centre.retention_s - b.centre.retention_s) <=
             overlapping_retentions * std::max(a.fwhm_s(), b.fwhm_s());
}

}  // namespace

Gaps::Gaps(std::span<const LinkedRun> runs, std::span<LinkedFeature> features,
           const Tolerances& within)
    : runs_(runs), within_(within), scales_(runs.size()) {
  learn_scales(features);
  for (std::size_t run = 0; run < runs.size(); ++run) {
    const RetentionMap& map = runs[run].map;
    // A run without pairs is the reference, or else is not known to be on its times.
    if (map.anchors() > 0 || (map.pairs().empty() && runs[run].is_sample()))
      scales_[run].scatter_s = map.scatter_s();
  }
  std::vector<LinkedFeature*> order;
  for (LinkedFeature& one : features) order.push_back(&one);
  std::ranges::stable_sort(order, std::greater{}, [](const LinkedFeature* one) {
    return std::pair(one->samples, one->strongest->ion.intensity);
  });
  std::vector<std::optional<std::size_t>> family_of(features.size());
  for (LinkedFeature* one : order) {
    const double mz = one->centre.mz;
    const Ion& ion = one->strongest->ion;
    auto& own = family_of[static_cast<std::size_t>(one - features.data())];
    for (auto other = std::ranges::lower_bound(features, mz * (1 - 1e-4), {},
                                               [](const auto& any) { return any.centre.mz; });
         !own && other != features.end() && other->centre.mz < mz * (1 + 1e-4); ++other) {
      const auto theirs = family_of[static_cast<std::size_t>(other - features.begin())];
      if (theirs && families_[*theirs].size() < Probe::most_peaks &&
          is_same_mz(ion, mz, other->centre.mz) && share_counts(*other, *one))
        own = theirs;
    }
    if (!own) {
      own = families_.size();
      families_.emplace_back();
    }
    families_[*own].push_back({one});
  }
  for (Family& family : families_) place(family);
}

void Gaps::learn_scales(std::span<const LinkedFeature> features) {
  // The means of the second round no longer depend on which runs have a feature.
  for (int round = 0; round < 2; ++round) {
    std::vector<std::vector<double>> mzs(runs_.size());
    std::vector<std::vector<double>> arrivals(runs_.size());
    for (const LinkedFeature& feature : features) {
      double sum_ms = 0;
      double count = 0;
      for (std::size_t run = 0; run < runs_.size(); ++run) {
        if (feature.rows[run] == nullptr) continue;
        sum_ms += feature.rows[run]->ion.arrival_ms / scales_[run].arrival;
        ++count;
      }
      for (std::size_t run = 0; run < runs_.size(); ++run) {
        const Row* row = feature.rows[run];
        if (row == nullptr) continue;
        mzs[run].push_back(row->raw_mz.value_or(row->ion.mz) / feature.centre.mz);
        if (count > 1) arrivals[run].push_back(row->ion.arrival_ms * count / sum_ms);
      }
    }
    for (std::size_t run = 0; run < runs_.size(); ++run) {
      Scale& scale = scales_[run];
      if (!mzs[run].empty()) scale.mz = median(std::move(mzs[run]));
      if (arrivals[run].size() < 3) continue;
      const auto [middle, error] = median_with_error(std::move(arrivals[run]));
      // The gas also changes a little within a run.
      scale = {scale.mz, middle, in_quadrature(error, 0.0005)};
    }
  }
}

void Gaps::place(Family& family) const {
  std::vector<int> found(runs_.size());
  for (const Member& member : family) {
    for (std::size_t run = 0; run < runs_.size(); ++run)
      found[run] += member.feature->rows[run] != nullptr ? 1 : 0;
  }
  for (auto& [feature, peak] : family) {
    // Where fewer of the family were found, a row may be a blend.
    const auto rank = [&, own = feature](std::size_t run) {
      return own->rows[run] == nullptr ? 0 : found[run] + (runs_[run].is_sample() ? 100 : 0);
    };
    int best = 0;
    for (std::size_t run = 0; run < runs_.size(); ++run) best = std::max(best, rank(run));
    std::array<double, 5> sums{};
    double weights = 0;
    for (std::size_t run = 0; run < runs_.size(); ++run) {
      if (rank(run) != best) continue;
      const Row& row = *feature->rows[run];
      const Elution own = row.elution.value_or(Elution{});
      const std::array values{row.ion.arrival_ms / scales_[run].arrival, row.ion.fwhm_ms,
                              runs_[run].map(own.retention_s), own.fwhm_s,
                              own.end_s - own.retention_s};
      const double weight = std::clamp(row.ion.snr, 1.0, 50.0);
      for (std::size_t i = 0; i < sums.size(); ++i) sums.at(i) += weight * values.at(i);
      weights += weight;
    }
    for (double& sum : sums) sum /= weights;
    const auto [arrival_ms, fwhm_ms, retention_s, fwhm_s, tail_s] = sums;
    peak = {arrival_ms, fwhm_ms};
    if (!feature->is_background()) peak.elution = {retention_s, fwhm_s, 0, retention_s + tail_s};
  }
}

Probe Gaps::probe_of(const Family& family, std::size_t run) const {
  const RetentionMap& map = runs_[run].map;
  const Scale& scale = scales_[run];
  const LinkedFeature& first = *family.front().feature;
  Probe probe{first.strongest->ion};
  probe.ion.mz = first.centre.mz * scale.mz;
  probe.arrival_sd_ms = scale.arrival_sd * probe.ion.arrival_ms;
  probe.retention_sd_s = scale.scatter_s ? std::max(1.5 * *scale.scatter_s, 0.1 * first.fwhm_s())
                                         : within_.retention_s / 3;
  for (const Member& member : family) {
    Probe::Peak peak = member.peak;
    peak.arrival_ms *= scale.arrival;
    if (peak.elution) {
      const double shift_s = map.own_s(peak.elution->retention_s) - peak.elution->retention_s;
      peak.elution->retention_s += shift_s;
      peak.elution->end_s += shift_s;
    }
    probe.peaks.push_back(peak);
  }
  return probe;
}

void Gaps::take(const Family& family, std::size_t run, std::span<const ProbedArea> measured) {
  double in_rows = 0;
  for (const auto& [feature, peak] : family)
    in_rows += peak.elution ? feature->areas[run].counts : 0;
  bool parted = false;
  for (std::size_t k = 0; k < measured.size(); ++k) {
    const auto [counts, sd, beneath] = measured[k];
    Area& area = family[k].feature->areas[run];
    area.beneath = beneath;
    if (!family[k].peak.elution && counts > 0) area.in_window = counts;
    if (std::isinf(sd)) continue;
    if (area.source == Area::Source::found) continue;
    const bool there =
        in_rows > 0 && counts > std::max(parting_sigmas * sd, least_parted_share * in_rows);
    area.counts = counts;
    area.source = there ? Area::Source::parted : Area::Source::gap;
    parted = parted || there;
  }
  for (std::size_t k = 0; parted && k < measured.size(); ++k) {
    Area& area = family[k].feature->areas[run];
    if (std::isfinite(measured[k].sd) && measured[k].area < (1 - least_parted_share) * area.counts)
      area = {measured[k].area, Area::Source::parted, area.beneath};
  }
}

void Gaps::fill(std::size_t run, const Wanted& wanted, bool all, const Measure& measure) const {
  const bool blanks = std::ranges::any_of(runs_, &LinkedRun::is_blank);
  const auto is_found = [&](const Member& one) { return one.feature->rows[run] != nullptr; };
  std::vector<const Family*> probed;
  std::vector<Probe> probes;
  for (const Family& family : families_) {
    const bool some = std::ranges::any_of(family, is_found);
    const bool gap = !std::ranges::all_of(family, is_found);
    const bool due =
        runs_[run].is_blank() || (all && gap) || (some && (family[0].peak.elution ? gap : blanks));
    if (!due ||
        std::ranges::none_of(family, [&](const Member& one) { return wanted(*one.feature); }))
      continue;
    probed.push_back(&family);
    probes.push_back(probe_of(family, run));
  }
  if (probes.empty()) return;
  const std::vector<std::vector<ProbedArea>> measured = measure(std::move(probes));
  for (std::size_t i = 0; i < measured.size(); ++i) take(*probed[i], run, measured[i]);
}

}  // namespace driftd
