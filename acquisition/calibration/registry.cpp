#include "acquisition/calibration/registry.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <tuple>

#include "acquisition/calibration/applied_calibration.hpp"

namespace driftd {
namespace {

using Shortlist = std::vector<const Calibration*>;

/// Seconds from the run to the calibration. One of unknown time counts as just before. `zone_h` is
/// how far ahead of UTC the dates without a zone are taken to be.
double offset_s(const Calibration& calibration, const Setting& run, int zone_h = 0) {
  const Setting& own = calibration.setting;
  if (!own.unix_s || !run.unix_s) return 0;
  const int correction_h = (run.zone_unknown ? zone_h : 0) - (own.zone_unknown ? zone_h : 0);
  return *own.unix_s - *run.unix_s + 3600.0 * correction_h;
}

bool is_rotation(std::string_view sequence, const std::string& other) {
  return sequence.size() == other.size() && sequence != other &&
         (other + other).find(sequence) != std::string::npos;
}

std::string objection(const Calibration& calibration, const CalibrationQuery& query,
                      const RegistrySettings& settings) {
  const Setting& own = calibration.setting;
  const Setting& run = query.setting;
  if (calibration.retired) return "it is retired";
  if (query.model == CalibrationModel::effective_length) {
    if (!calibration.effective_length()) return "it is not from a stepped-field run";
    if (calibration.tube_length_cm && query.tube_length_cm &&
        std::abs(*query.tube_length_cm / *calibration.tube_length_cm - 1) > 1e-4) {
      return concat("it corrects a tube length of ", *calibration.tube_length_cm,
                    " cm, and the run states ", *query.tube_length_cm);
    }
  } else if (const AppliedCalibration applied(calibration, run, query.model,
                                              settings.max_field_difference);
             !applied.refusal().empty()) {
    return applied.refusal();
  }
  if (!calibration.effective_length() && is_rotation(query.sequence, calibration.sequence)) {
    return concat("its sequence is ", calibration.sequence,
                  ", and the run states a rotation of that, which shifts every arrival time");
  }
  if (!calibration.effective_length() && calibration.phase_assumed &&
      query.sequence != calibration.sequence) {
    return concat("the phase of its sequence, ", calibration.sequence,
                  ", was assumed, and the run has not the same; reprocess it with its sequence");
  }
  if (!query.calibrant_runs.empty()) return {};
  // An automatic choice is held to stricter checks than a calibrant run that the user named.
  const bool vouched = calibration.pinned || calibration.run_id == 0;
  if (own.instrument.empty() && !run.instrument.empty() && !vouched)
    return "it names no instrument";
  if (run.instrument.empty() && !own.instrument.empty()) {
    return concat("it is from instrument '", own.instrument, "', and the run names none");
  }
  if (run.polarity == Polarity::unknown && !vouched && !calibration.effective_length()) {
    return "the run's polarity is not stated; give it, as with --polarity";
  }
  return why_foreign(calibration, run, settings);
}

/// Ranks the refused calibrations, so that the reason names the most relevant one. Lowest first.
std::tuple<bool, bool, bool, double> remoteness(const Calibration& calibration,
                                                const CalibrationQuery& query) {
  return {calibration.effective_length() != (query.model == CalibrationModel::effective_length),
          calibration.setting.instrument != query.setting.instrument,
          !compatible(calibration.setting.polarity, query.setting.polarity),
          std::abs(offset_s(calibration, query.setting))};
}

void prefer(Shortlist& shortlist, bool (*wanted)(const Calibration*)) {
  if (std::ranges::any_of(shortlist, wanted)) std::erase_if(shortlist, std::not_fn(wanted));
}

void keep_latest_pin(Shortlist& shortlist) {
  prefer(shortlist, [](const Calibration* one) { return one->pinned; });
  std::uint64_t latest = 0;
  for (const Calibration* one : shortlist) latest = std::max(latest, one->pin_order);
  std::erase_if(shortlist,
                [&](const Calibration* one) { return one->pinned && one->pin_order < latest; });
}

/// The nearest before the run and the nearest after it. Either may be null.
std::pair<const Calibration*, const Calibration*> around(const Shortlist& shortlist,
                                                         const Setting& run, int zone_h = 0) {
  const auto offset = [&](const Calibration* one) { return offset_s(*one, run, zone_h); };
  const Calibration* before = nullptr;
  const Calibration* after = nullptr;
  for (const Calibration* one : shortlist) {
    const Calibration*& side = offset(one) > 0 ? after : before;
    if (side == nullptr || std::abs(offset(one)) <= std::abs(offset(side))) side = one;
  }
  return {before, after};
}

std::vector<WeightedCalibration> bracket(const Calibration* before, const Calibration* after,
                                         const Setting& run, Bracketing bracketing,
                                         int zone_h = 0) {
  if (before == nullptr && after == nullptr) return {};
  if (before == nullptr || after == nullptr) return {{before != nullptr ? *before : *after}};
  const double since_s = -offset_s(*before, run, zone_h);
  const double along = since_s / (since_s + offset_s(*after, run, zone_h));
  switch (bracketing) {
    case Bracketing::preceding:
      return {{*before}};
    case Bracketing::following:
      return {{*after}};
    case Bracketing::interpolated:
      return {{*before, 1 - along}, {*after, along}};
    default:
      return {{along <= 0.5 ? *before : *after}};
  }
}

/// The most that the CCS would differ in any zone that the dates without one could be in. Nothing
/// if the choice is the same in all.
std::optional<double> doubt_of_zone(const Shortlist& shortlist, const Setting& run,
                                    const Calibration& chosen, Bracketing bracketing) {
  if (shortlist.size() < 2 || std::ranges::all_of(shortlist, [&](const Calibration* one) {
        return one->setting.zone_unknown == run.zone_unknown;
      }))
    return std::nullopt;
  std::optional<double> percent;
  for (int zone_h = -12; zone_h <= 14; ++zone_h) {
    const auto [before, after] = around(shortlist, run, zone_h);
    const auto there = bracket(before, after, run, bracketing, zone_h);
    if (const Calibration& other = heaviest(there); other.id != chosen.id)
      percent = std::max(percent.value_or(0), std::abs(change_percent(other, chosen)));
  }
  return percent;
}

}  // namespace

std::string why_foreign(const Calibration& calibration, const Setting& run,
                        const RegistrySettings& settings) {
  const std::string& instrument = calibration.setting.instrument;
  if (!instrument.empty() && !run.instrument.empty() && instrument != run.instrument) {
    return concat("it is from instrument '", instrument, "'");
  }
  // A trap's 1/K0 moves by more than its pressure does, and by no known law.
  constexpr double most_trap_pressure_change = 0.005;
  const auto then = calibration.setting.conditions.pressure_torr;
  if (const auto now = run.conditions.pressure_torr;
      run.ramp && now && then && std::abs(*now / *then - 1) > most_trap_pressure_change)
    return concat("the trap's pressure has changed by ", decimals(100 * (*now / *then - 1), 1),
                  "%");
  const double age_h = std::abs(offset_s(calibration, run)) / 3600;
  if (calibration.pinned || age_h <= settings.max_age_h) return {};
  return concat("it is ", decimals(age_h, 1), " h from the run, and the limit is ",
                settings.max_age_h, " h");
}

const Calibration& Registry::add(Calibration calibration) {
  if (calibration.id == 0) calibration.id = calibrations_.empty() ? 1 : calibrations_.back().id + 1;
  return calibrations_.emplace_back(std::move(calibration));
}

Calibration& Registry::at(std::uint64_t id) {
  const auto found = std::ranges::find(calibrations_, id, &Calibration::id);
  if (found == calibrations_.end()) fail(Fault::not_found, "there is no calibration ", id);
  return *found;
}

void Registry::pin(Calibration& calibration) const {
  std::uint64_t latest = 0;
  for (const Calibration& one : calibrations_) latest = std::max(latest, one.pin_order);
  calibration.pinned = true;
  calibration.pin_order = latest + 1;
}

bool Registry::retired(std::uint64_t id) const {
  const auto found = std::ranges::find(calibrations_, id, &Calibration::id);
  return found != calibrations_.end() && found->retired;
}

bool Registry::holds(std::uint64_t run_id) const {
  return std::ranges::count(calibrations_, run_id, &Calibration::run_id) > 0;
}

CalibrationChoice Registry::choose(const CalibrationQuery& query,
                                   const RegistrySettings& settings) const {
  const bool named = !query.calibrant_runs.empty();
  CalibrationChoice choice{{},
                           "no calibrants or calibration given; give --calibrant-run, or with a "
                           "daemon run the tune mix with the role 'calibrant', and earlier runs "
                           "then get their CCS"};
  if (query.model == CalibrationModel::effective_length)
    choice.reason = "no effective length is stored";
  if (named) choice.reason = "the calibrant run gave no calibration";
  Shortlist shortlist;
  const Calibration* nearest = nullptr;
  for (const Calibration& calibration : calibrations_) {
    if (named && std::ranges::count(query.calibrant_runs, calibration.run_id) == 0) continue;
    // Nearly all of a year's calibrations are too old, which is quick to see.
    const bool too_old = !named && !calibration.pinned &&
                         std::abs(offset_s(calibration, query.setting)) / 3600 > settings.max_age_h;
    if (!too_old && objection(calibration, query, settings).empty())
      shortlist.push_back(&calibration);
  }
  if (shortlist.empty()) {
    for (const Calibration& calibration : calibrations_) {
      if (named && std::ranges::count(query.calibrant_runs, calibration.run_id) == 0) continue;
      if (nearest == nullptr || remoteness(calibration, query) <= remoteness(*nearest, query))
        nearest = &calibration;
    }
  }
  if (nearest != nullptr) {
    choice.reason = concat("the calibration from '", nearest->source,
                           "' does not apply: ", objection(*nearest, query, settings));
  }
  if (!named) keep_latest_pin(shortlist);
  prefer(shortlist, [](const Calibration* one) { return !one->poor; });
  // A calibrant run during which a gauge was dead must not cost later runs their correction.
  if (const Conditions& own = query.setting.conditions; own.pressure_torr && own.temperature_c) {
    prefer(shortlist, [](const Calibration* one) {
      return one->run_id == 0 || !one->drift_tube() || one->method() != "standard" ||
             one->options.model == CalibrationModel::standard;
    });
  }
  const auto [before, after] = around(shortlist, query.setting);
  choice.calibrations = bracket(before, after, query.setting, settings.bracketing);
  if (before != nullptr && after != nullptr &&
      std::abs(change_percent(*after, *before)) > settings.max_change_percent) {
    choice.rivals = {*before, *after};
  }
  if (!choice.calibrations.empty()) {
    choice.reason.clear();
    choice.zone_percent =
        doubt_of_zone(shortlist, query.setting, heaviest(choice.calibrations), settings.bracketing);
  }
  choice.implausible =
      choice.calibrations.empty() && nearest != nullptr && !nearest->retired &&
      nearest->setting.instrument == query.setting.instrument &&
      AppliedCalibration(*nearest, query.setting, query.model, settings.max_field_difference)
          .flags()
          .has(Flag::conditions_implausible);
  return choice;
}

}  // namespace driftd
