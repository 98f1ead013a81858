#include "acquisition/studies/campaign.hpp"

#include <cmath>
#include <map>
#include <set>

#include "acquisition/drift/chart.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double most_deviation_percent = 0.5;
constexpr double least_intensity_share = 0.2;
constexpr std::uint32_t baseline_runs = 20;

/// What a campaign says of one standard.
struct Usual {
  /// What the runs were held against when they were analysed, by their place.
  std::map<const Results*, double> noted_a2;
  Chart ccs;
  std::vector<double> per_frame;

  /// The first runs of a baseline have no note, and take that of the next.
  [[nodiscard]] std::optional<double> ccs_a2(const Results& run) const {
    if (const auto noted = noted_a2.lower_bound(&run); noted != noted_a2.end())
      return noted->second;
    if (ccs.baseline.empty()) return std::nullopt;
    return std::exp(ccs.centre() / 100);
  }
};

double per_frame(const Row& row, const Results& run) {
  return row.ion.intensity / std::max(1U, run.frames);
}

std::string key_of(const Row& row, const Results& run) {
  return concat(row.target.value_or(TargetMatch{}).name, "\n", run.stepped ? "stepped" : "",
                static_cast<int>(run.setting.polarity));
}

std::string standard_fault(const Row& row, const Results& run, const Usual& usual,
                           WellSummary& well) {
  const TargetMatch target = row.target.value_or(TargetMatch{});
  if (target.expected_mz == 0) return {};  // It is of the other polarity.
  if (!row.found()) return target.name + " was not found";
  std::optional<double> deviation;
  const auto expected = usual.ccs_a2(run);
  if (row.ccs.a2 && expected) deviation = 100 * (*row.ccs.a2 / *expected - 1);
  if (!well.standard_intensity) {
    well.standard_intensity = row.ion.intensity;
    well.standard_ccs_a2 = row.ccs.a2;
    well.deviation_percent = deviation;
  }
  if (per_frame(row, run) < least_intensity_share * median(usual.per_frame))
    return target.name + " is weak";
  if (!expected && run.flags.has(Flag::alert))
    return "an alert was active, and the usual CCS of " + target.name + " is not known";
  if (std::abs(deviation.value_or(0)) <= most_deviation_percent) return {};
  return concat("the CCS of ", target.name, " is ", decimals(deviation.value_or(0), 2), "% off");
}

std::string doubt_about(const Results& run, const WellSummary& well) {
  if (run.flags.has(Flag::calibration_uncertain)) return "the calibrations around it disagree";
  // A standard can show the CCS to be right after all.
  if (run.flags.has(Flag::conditions_implausible) && !well.deviation_percent)
    return "its conditions are implausible";
  return {};
}

}  // namespace

std::vector<WellSummary> summarise_wells(std::span<const Results> runs) {
  std::map<std::string, Usual> usual;
  for (const Results& run : runs) {
    for (const Row* row : internal_standards(run)) {
      Usual& own = usual[key_of(*row, run)];
      // That is a calibrated CCS, which a stepped field need not match so closely.
      const auto noted = row->target.value_or(TargetMatch{}).usual_ccs_a2;
      if (noted && !run.stepped) own.noted_a2[&run] = *noted;
      if (row->ccs.a2 && !run.flags.has(Flag::alert))
        own.ccs.add(100 * std::log(row->ccs.a2.value_or(0)), most_deviation_percent, baseline_runs);
      if (row->found() && own.per_frame.size() < baseline_runs)
        own.per_frame.push_back(per_frame(*row, run));
    }
  }
  std::vector<WellSummary> wells;
  for (const Results& run : runs) {
    WellSummary& well = wells.emplace_back(WellSummary{run.run_id, run.sample});
    for (const Row* row : internal_standards(run)) {
      const std::string fault = standard_fault(*row, run, usual[key_of(*row, run)], well);
      if (well.fault.empty() && run.sample.role != Role::calibrant) well.fault = fault;
    }
    if (well.fault.empty()) well.fault = doubt_about(run, well);
    if (!run.reason.empty()) well.fault = run.reason;
    if (run.sample.role == Role::blank) well.fault.clear();
    if (run.flags.has(Flag::incomplete_run)) well.fault = "the run is incomplete";
    well.sound = well.fault.empty();
  }
  std::set<std::string> made_good;
  for (std::size_t i = wells.size(); i-- > 0;) {
    const Sample& sample = wells[i].sample;
    if (sample.well.empty()) continue;
    const std::string place = concat(sample.plate, "\n", sample.well, "\n", sample.cartridge, "\n",
                                     static_cast<int>(runs[i].setting.polarity));
    if (wells[i].fault.empty()) made_good.insert(place);
    if (made_good.contains(place)) wells[i].fault.clear();
  }
  return wells;
}

}  // namespace driftd
