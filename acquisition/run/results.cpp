#include "acquisition/run/results.hpp"

#include <algorithm>
#include <map>

namespace driftd {
namespace {

void add_once(std::vector<std::string>& remarks, const std::string& remark) {
  if (!remark.empty() && std::ranges::count(remarks, remark) == 0) remarks.push_back(remark);
}

}  // namespace

void Results::warn(const std::string& warning) {
  add_once(warnings, warning);
}

void Results::doubt_gauges(Flag flag, const std::string& cause) {
  flags.set(flag);
  add_once(gauge_faults, cause);
  warn(cause);
}

void Results::refuse_gauges(Flag flag, const std::string& cause) {
  flags.set(flag);
  add_once(gauge_faults, cause);
  reason = cause;
}

void Results::warn_if(bool holds, const std::string& warning) {
  std::erase(warnings, warning);
  if (holds) warnings.push_back(warning);
}

Flags Results::flags_of(const Row& row) const {
  Flags all = flags;
  all.add(row.ion.flags);
  all.add(row.ccs.flags);
  return all;
}

Row missing_row(TargetMatch target, int charge, std::string why) {
  Row row;
  row.ion.mz = target.expected_mz;
  row.ion.charge = charge;
  row.ion.flags.set(Flag::not_found);
  row.ccs.reason = std::move(why);
  target.isotope_score.reset();
  target.intensity_score = 0;
  row.target = std::move(target);
  return row;
}

std::vector<const Row*> internal_standards(const Results& results) {
  const auto rank = [](const Row& row) {
    return std::tuple(row.found(), row.target && row.target->stated_ccs_a2, row.ion.intensity);
  };
  std::map<std::string, const Row*> strongest;
  for (const Row& row : results.rows) {
    if (!row.target || !row.target->internal_standard) continue;
    const Row*& best = strongest[row.target->name];
    if (best == nullptr || rank(row) > rank(*best)) best = &row;
  }
  std::vector<const Row*> rows;
  rows.reserve(strongest.size());
  for (const auto& entry : strongest) rows.push_back(entry.second);
  return rows;
}

std::vector<Results> join_chromatograms(std::vector<Results> parts) {
  std::vector<Results> joined;
  for (Results& part : parts) {
    const auto earlier = std::find_if(joined.rbegin(), joined.rend(), [&](const Results& one) {
      return one.run_id != part.run_id || compatible(one.setting.polarity, part.setting.polarity);
    });
    if (!part.chromatographic || earlier == joined.rend() || earlier->run_id != part.run_id ||
        earlier->part >= part.part) {
      joined.push_back(std::move(part));
      continue;
    }
    Results& whole = *earlier;
    whole.part = part.part;
    whole.frames += part.frames;
    whole.other_frames_ratio = part.other_frames_ratio;
    whole.readings_rejected += part.readings_rejected;
    whole.flags.add(part.flags);
    if (part.drift) {
      const double before = whole.drift.value_or(DriftCheck{}).within_run_percent;
      double& within = whole.drift.emplace(*part.drift).within_run_percent;
      if (std::abs(before) > std::abs(within)) within = before;
    }
    for (const std::string& warning : part.warnings) whole.warn(warning);
    for (const std::string& cause : part.gauge_faults) add_once(whole.gauge_faults, cause);
    std::ranges::move(part.steps, std::back_inserter(whole.steps));
    std::ranges::move(part.trace, std::back_inserter(whole.trace));
    std::ranges::move(part.rows, std::back_inserter(whole.rows));
  }
  for (Results& whole : joined) {
    std::ranges::stable_sort(whole.rows, {}, [](const Row& row) { return row.ion.mz; });
  }
  return joined;
}

}  // namespace driftd
