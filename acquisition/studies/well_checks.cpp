#include "acquisition/studies/well_checks.hpp"

#include <cmath>
#include <map>

#include "acquisition/drift/chart.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/support/statistics.hpp"
#include "acquisition/support/wells.hpp"

namespace driftd {
namespace {

constexpr double least_intensity_share = 0.2;
constexpr std::uint32_t baseline_runs = 20;

/// What a campaign says of one standard.
struct Usual {
  /// What the injections were held against when they were analysed, by their place.
  std::map<std::size_t, double> noted_a2;
  Chart ccs;
  std::vector<double> per_frame;

  /// The first runs of a baseline have no note, and take that of the next.
  [[nodiscard]] std::optional<double> ccs_a2(std::size_t place) const {
    if (const auto noted = noted_a2.lower_bound(place); noted != noted_a2.end())
      return noted->second;
    if (ccs.baseline.empty()) return std::nullopt;
    return std::exp(ccs.centre() / 100);
  }
};

/// A standard's name, the instrument, the polarity, and whether the field was stepped.
using UsualKey = std::tuple<std::string_view, std::string_view, Polarity, bool>;

/// Results that earlier releases stored have none, and were held against the default.
DriftCheck drift_of(const Results& run) {
  return run.drift.value_or(DriftCheck{AlertLimits{}.ccs_shift_percent});
}

double per_frame(const Row& row, const Results& run) {
  return row.ion.intensity / std::max(1U, run.frames);
}

UsualKey key_of(const Row& row, const Results& run) {
  return {row.target ? std::string_view(row.target->name) : "", run.setting.instrument,
          run.setting.polarity, run.stepped};
}

/// One of the other polarity has no m/z.
bool is_sought(const Row& row) {
  return row.target && row.target->expected_mz > 0;
}

std::string standard_fault(const Row& row, const Results& run, const Usual& usual,
                           std::size_t place, WellSummary& well) {
  const TargetMatch target = row.target.value_or(TargetMatch{});
  if (!row.found()) return target.name + " was not found";
  std::optional<double> deviation;
  const auto expected = usual.ccs_a2(place);
  if (row.ccs.a2 && expected) deviation = 100 * (*row.ccs.a2 / *expected - 1);
  if (!well.standard_intensity) {
    well.standard_intensity = row.ion.intensity;
    well.standard_ccs_a2 = row.ccs.a2;
    well.deviation_percent = deviation;
    well.usual_ccs_a2 = expected;
    well.usual_is_stated =
        expected && std::abs(target.stated_ccs_a2.value_or(0) - *expected) < 1e-6;
  }
  if (per_frame(row, run) < least_intensity_share * median(usual.per_frame))
    return target.name + " is weak";
  if (drift_of(run).overrules_standards()) return {};
  if (!expected && run.flags.has(Flag::alert))
    return "an alert was active, and the usual CCS of " + target.name + " is not known";
  if (std::abs(deviation.value_or(0)) <= well.limit_percent) return {};
  return concat("the CCS of ", target.name, " is ", decimals(deviation.value_or(0), 2), "% off");
}

std::string doubt_about(const Results& run, const WellSummary& well) {
  if (drift_of(run).is_shifted() && run.sample.role != Role::calibrant)
    return concat("its recurring ions are ", decimals(well.shift_percent.value_or(0), 2), "% off");
  if (drift_of(run).moved_within_run()) return "its CCS moved while it was acquired";
  if (drift_of(run).presumed_off && !well.deviation_percent && run.sample.role != Role::calibrant)
    return "the CCS had drifted, and too few ions recur to check it";
  if (run.flags.has(Flag::calibration_uncertain)) return "the calibrations around it disagree";
  // A standard can show the CCS to be right after all.
  if (run.flags.has(Flag::conditions_implausible) && !well.deviation_percent && !well.shift_percent)
    return "its conditions are implausible";
  return {};
}

WellSummary judged(const Results& run, std::size_t place, const std::map<UsualKey, Usual>& usual) {
  const DriftCheck drift = drift_of(run);
  WellSummary well{.run_id = run.run_id,
                   .sample = run.sample,
                   .part = run.chromatographic ? 0 : run.part,
                   .revision = run.revision,
                   .polarity = run.setting.polarity,
                   .unix_s = run.setting.unix_s,
                   .shift_percent = drift.ccs_percent,
                   .recurring_ions = drift.ions,
                   .limit_percent = drift.limit_percent};
  const Role role = run.sample.role;
  for (const Row& row : run.rows) {
    if (!is_sought(row)) continue;
    const std::string fault = standard_fault(row, run, usual.at(key_of(row, run)), place, well);
    if (well.fault.empty() && role != Role::calibrant) well.fault = fault;
  }
  if (well.fault.empty()) well.fault = doubt_about(run, well);
  if (!run.reason.empty()) well.fault = run.reason;
  const bool checked = well.fault.empty() && (role == Role::calibrant || well.shift_percent ||
                                              std::ranges::any_of(run.rows, is_sought));
  // A blank may hold nothing at all, not even the standard.
  if (role == Role::blank) well.fault.clear();
  if (run.flags.has(Flag::incomplete_run)) well.fault = "the run is incomplete";
  if (run.revision == 0 && !run.reason.empty()) well.fault = run.reason;
  well.sound = well.fault.empty();
  well.state = checked ? WellState::sound : WellState::not_checked;
  if (!well.sound) well.state = WellState::inject_again;
  return well;
}

void clear_repeated(std::span<const Injection* const> injections, std::vector<WellSummary>& wells) {
  std::map<std::tuple<std::string_view, std::string, std::string_view>,
           std::vector<const WellSummary*>>
      later;
  for (std::size_t i = wells.size(); i-- > 0;) {
    WellSummary& well = wells[i];
    if (well.sample.well.empty()) continue;
    auto& repeats =
        later[{well.sample.plate, canonical_well(well.sample.well), well.sample.cartridge}];
    const bool had_standard =
        well.sample.role != Role::blank &&
        (well.shift_percent || std::ranges::any_of(injections[i]->results.rows, is_sought));
    const auto makes_good = [&](const WellSummary* repeat) {
      // A run that failed may never have told its polarity.
      return (well.polarity == repeat->polarity || well.polarity == Polarity::unknown) &&
             (repeat->state == WellState::sound || !had_standard);
    };
    if (well.sound) {
      repeats.push_back(&well);
    } else if (std::ranges::any_of(repeats, makes_good)) {
      well.fault.clear();
      well.state = WellState::repeated;
    }
  }
}

}  // namespace

std::vector<WellSummary> check_wells(std::span<const Injection* const> injections) {
  std::map<UsualKey, Usual> usual;
  for (std::size_t place = 0; place < injections.size(); ++place) {
    const Results& run = injections[place]->results;
    for (const Row& row : run.rows) {
      Usual& own = usual[key_of(row, run)];
      // That is a calibrated CCS, which a stepped field need not match so closely.
      const auto noted = row.target ? row.target->usual_ccs_a2 : std::nullopt;
      if (noted && !run.stepped) own.noted_a2[place] = *noted;
      if (row.ccs.a2 && !run.flags.has(Flag::alert))
        own.ccs.add(100 * std::log(row.ccs.a2.value_or(0)), drift_of(run).limit_percent,
                    baseline_runs);
      if (row.found() && own.per_frame.size() < baseline_runs)
        own.per_frame.push_back(per_frame(row, run));
    }
  }
  std::vector<WellSummary> wells;
  wells.reserve(injections.size());
  for (const Injection* injection : injections)
    wells.push_back(judged(injection->results, wells.size(), usual));
  clear_repeated(injections, wells);
  return wells;
}

}  // namespace driftd
