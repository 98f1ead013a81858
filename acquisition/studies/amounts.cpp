#include "acquisition/studies/amounts.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// A hit may be carry-over if the injection before it had this many times as much.
constexpr double carry_over_ratio = 10;
// However alike the blanks are, another matrix moves what they hold by this part.
constexpr double least_blank_scatter = 0.1;

/// One target in one well.
struct Measure {
  const WellSummary* well;
  const Finding* finding;
  Amount* amount;
  /// Null if the target has none.
  const Finding* standard;
  /// Makes a response of an intensity. 0 if the internal standard is missing.
  double scale = 1;

  [[nodiscard]] double response() const { return finding->intensity * scale; }
  [[nodiscard]] double sd() const {
    const bool divided = standard != nullptr && standard->intensity > 0;
    return in_quadrature(finding->sd * scale,
                         divided ? response() * standard->sd / standard->intensity : 0);
  }
  /// The same from all that lies where it would be, which is known whether it was found or not.
  [[nodiscard]] double signal() const {
    return finding->signal ? finding->signal->counts * scale : response();
  }
  [[nodiscard]] double signal_sd() const {
    return finding->signal ? finding->signal->sd * scale : sd();
  }
  [[nodiscard]] bool usable() const {
    return scale > 0 && finding->detected != Detected::undecided &&
           !finding->flags.has(Flag::incomplete_run);
  }
};

using Measures = std::vector<const Measure*>;

/// What the blanks hold of a target.
struct BlankLevel {
  double response = 0;
  double signal = 0;
  /// Of one more blank's signal about that: if the blanks were alike, and as they are.
  double least_sd = 0;
  double sd = 0;
  bool known = false;
};

BlankLevel level_of(const Measures& blanks) {
  if (blanks.empty()) return {};
  const auto median_of = [&](const auto& value) {
    std::vector<double> values;
    for (const Measure* blank : blanks) values.push_back(std::invoke(value, *blank));
    return median(std::move(values));
  };
  BlankLevel level{median_of(&Measure::response), median_of(&Measure::signal), 0, 0, true};
  const double spread = sigma_per_mad * median_of([&](const Measure& one) {
                          return std::abs(one.signal() - level.signal);
                        });
  const double one_more = std::sqrt(1 + 1 / static_cast<double>(blanks.size()));
  level.least_sd =
      one_more * std::max(median_of(&Measure::signal_sd), least_blank_scatter * level.signal);
  level.sd = std::max(level.least_sd, one_more * spread);
  return level;
}

/// What the curves of a campaign share.
struct Curves {
  CurveChoice choice;
  /// Each target keeps the first unit that a standard gives it, where others convert to that.
  std::map<std::string, std::string> units;
  std::vector<AmountCurve> all;

  /// Returns its place among all.
  std::size_t add(const Measures& standards, const BlankLevel& blank, const std::string& plate);
};

std::size_t Curves::add(const Measures& standards, const BlankLevel& blank,
                        const std::string& plate) {
  const Measure& last = *standards.back();
  AmountCurve curve{last.finding->target,
                    plate,
                    last.well->sample.cartridge,
                    last.well->polarity,
                    {last.amount->standard, choice.curve.value_or(last.finding->quantitation.curve),
                     choice.weighting.value_or(last.finding->quantitation.weighting)}};
  std::string& usual_unit = units[curve.target];
  std::string other_unit;
  for (const Measure* one : standards) {
    const Sample& sample = one->well->sample;
    if (usual_unit.empty()) usual_unit = sample.unit;
    if (curve.unit.empty())
      curve.unit = unit_factor(sample.unit, usual_unit) ? usual_unit : sample.unit;
    const auto factor = unit_factor(sample.unit, curve.unit);
    if (!factor) other_unit = sample.unit;
    const bool measured = factor && one->usable() && one->finding->detected == Detected::yes;
    curve.points.push_back(
        {one->well->run_id, one->well->part, sample.concentration.value_or(0) * factor.value_or(1),
         measured ? one->response() - blank.response : 0, measured ? one->sd() : 0,
         measured && !one->finding->flags.has(Flag::all_isotopes_saturated)});
  }
  curve.fit(blank.sd);
  if (!other_unit.empty())
    curve.note = concat("standards in ", other_unit,
                        " are left out, since that does not convert to ", curve.unit);
  all.push_back(std::move(curve));
  return all.size() - 1;
}

void read_off(const Measure& one, const BlankLevel& blank, const AmountCurve& curve) {
  Amount& amount = *one.amount;
  const Sample& sample = one.well->sample;
  if (curve.coefficients.empty()) return;
  amount.unit = curve.unit;
  if (amount.detected != Detected::yes) {
    // The blanks stay in a limit, as the rest of the background does.
    if (amount.detected == Detected::no && one.finding->upper_limit)
      amount.highest = *one.finding->upper_limit * one.scale / curve.coefficients[1];
    return;
  }
  const auto estimate = curve.concentration_at(one.response() - blank.response, one.sd());
  const bool anywhere = sample.role == Role::standard;
  amount.flags.set(Flag::above_curve, !estimate || (!anywhere && estimate->value > curve.highest));
  if (!estimate) return;
  amount.amount = estimate->value;
  amount.lowest = estimate->lowest;
  amount.highest = estimate->highest;
  amount.flags.set(Flag::below_curve, !anywhere && estimate->value < curve.lowest);
  amount.flags.set(Flag::below_loq, estimate->value < curve.loq);
  if (const auto factor = unit_factor(sample.unit, curve.unit); factor && sample.concentration > 0)
    amount.accuracy_percent = 100 * estimate->value / (sample.concentration.value_or(1) * *factor);
}

void subtract(const Measure& one, const BlankLevel& blank) {
  Amount& amount = *one.amount;
  const double excess =
      one.finding->signal ? one.signal() - blank.signal : one.response() - blank.response;
  if (amount.detected == Detected::yes && blank.known && excess < detected_sds * blank.sd) {
    // Blanks that disagree cannot rule a hit out.
    amount.detected = one.well->sound && excess < detected_sds * blank.least_sd
                          ? Detected::no
                          : Detected::undecided;
    amount.flags.set(Flag::blank_level);
    amount.flags.set(Flag::carry_over, false);
  }
  if (one.standard != nullptr && amount.intensity)
    amount.ratio = one.finding->intensity > 0 ? one.response() - blank.response : excess;
}

/// The wells of one plate, or of all.
struct Batch {
  Measures all;
  Measures blanks;
  Measures standards;

  void add(const Measure& one) {
    all.push_back(&one);
    const Sample& sample = one.well->sample;
    const bool standard = sample.role == Role::standard && sample.concentration;
    if (standard && sample.concentration > 0) {
      standards.push_back(&one);
    } else if ((standard || sample.role == Role::blank) && one.usable() &&
               !one.amount->flags.has(Flag::carry_over)) {
      blanks.push_back(&one);
    }
  }

  [[nodiscard]] bool has_own_curve() const {
    std::set<std::optional<double>> levels;
    for (const Measure* one : standards) levels.insert(one->well->sample.concentration);
    return levels.size() >= 3;
  }
};

/// A blank without the internal standard is held against the usual intensity of that.
void set_scales(std::span<Measure> measures) {
  if (measures.front().standard == nullptr) return;
  std::vector<double> intensities;
  for (const Measure& one : measures) {
    if (one.standard->intensity > 0) intensities.push_back(one.standard->intensity);
  }
  const double usual = median(std::move(intensities));
  for (Measure& one : measures) {
    const double own = one.standard->intensity;
    const double divisor =
        one.well->sample.role == Role::blank && one.well->state != WellState::sound ? usual : own;
    one.scale = divisor > 0 ? 1 / divisor : 0;
    one.amount->flags.set(Flag::standard_missing, one.scale == 0);
  }
}

/// The measures share their target and its internal standard.
void quantify_target(std::span<Measure> measures, Curves& curves) {
  set_scales(measures);
  Batch whole;
  std::map<std::string_view, Batch> plates;
  for (const Measure& one : measures) {
    whole.add(one);
    plates[one.well->sample.plate].add(one);
  }
  const BlankLevel common_blank = level_of(whole.blanks);
  std::optional<std::size_t> common_curve;
  for (const auto& [name, plate] : plates) {
    const BlankLevel blank = plate.blanks.size() >= 2 ? level_of(plate.blanks) : common_blank;
    const bool own = plate.has_own_curve();
    if (!own && !common_curve && !whole.standards.empty())
      common_curve = curves.add(whole.standards, common_blank, "");
    const auto serving = own ? curves.add(plate.standards, blank, std::string(name)) : common_curve;
    for (const Measure* one : plate.all) {
      if (one->scale == 0) continue;
      subtract(*one, blank);
      if (serving) read_off(*one, blank, curves.all[*serving]);
    }
    const Measures& standards = own ? plate.standards : whole.standards;
    for (std::size_t i = 0; serving && i < standards.size(); ++i) {
      if (standards[i]->well->sample.plate == name)
        standards[i]->amount->flags.set(Flag::left_out, !curves.all[*serving].points[i].used);
    }
  }
}

/// The one that the target names, or else the nearest in m/z.
const Finding* standard_for(const Finding& target, std::span<const Finding* const> standards) {
  const auto best = std::ranges::min_element(standards, {}, [&](const Finding* one) {
    return std::pair(one->target != target.quantitation.standard, std::abs(one->mz - target.mz));
  });
  const std::string& named = target.quantitation.standard;
  return best == standards.end() || (!named.empty() && (*best)->target != named) ? nullptr : *best;
}

Amount amount_of(const Finding& finding, const Finding* standard, const WellSummary& well) {
  Amount amount{.target = finding.target,
                .detected = finding.detected,
                .ccs_a2 = finding.ccs_a2,
                .flags = finding.flags,
                .internal_standard = finding.internal_standard};
  if (finding.intensity > 0) {
    amount.intensity = finding.intensity;
  } else {
    if (finding.signal) amount.intensity = finding.signal->counts;
    amount.upper_limit = finding.upper_limit;
  }
  if (standard != nullptr) amount.standard = standard->target;
  amount.flags.set(Flag::standard_missing, standard == nullptr && !finding.internal_standard &&
                                               !finding.quantitation.standard.empty());
  for (const Flag flag : {Flag::saturated, Flag::all_isotopes_saturated}) {
    if (standard != nullptr && standard->flags.has(flag)) amount.flags.set(flag);
  }
  amount.flags.set(Flag::inject_again, !well.sound);
  // Where the injection failed, that nothing was found shows nothing.
  if (!well.sound && amount.detected == Detected::no) amount.detected = Detected::undecided;
  return amount;
}

bool may_be_carried_over(const Finding& finding, Role role, const Injection* before) {
  if (before == nullptr || finding.detected != Detected::yes || role == Role::standard ||
      role == Role::qc || role == Role::positive_control)
    return false;
  const auto source =
      std::ranges::lower_bound(before->findings, finding.target, {}, &Finding::target);
  return source != before->findings.end() && source->target == finding.target &&
         source->intensity >= carry_over_ratio * finding.intensity;
}

/// The injections of one instrument, cartridge and polarity.
struct Lane {
  const Injection* latest = nullptr;
  /// Ratios to different standards do not compare, so those are part of the key.
  std::map<std::pair<std::string_view, std::string_view>, std::vector<Measure>> by_target;

  void add(const Injection& injection, WellSummary& well) {
    const Injection* before = std::exchange(latest, &injection);
    if (well.state == WellState::repeated) return;
    std::vector<const Finding*> standards;
    for (const Finding& finding : injection.findings) {
      if (finding.internal_standard) standards.push_back(&finding);
    }
    well.amounts.reserve(injection.findings.size());
    for (const Finding& finding : injection.findings) {
      const Finding* standard =
          finding.internal_standard ? nullptr : standard_for(finding, standards);
      Amount& amount = well.amounts.emplace_back(amount_of(finding, standard, well));
      if (finding.internal_standard) continue;
      amount.flags.set(Flag::carry_over, may_be_carried_over(finding, well.sample.role, before));
      by_target[{finding.target, amount.standard}].push_back({&well, &finding, &amount, standard});
    }
  }
};

}  // namespace

std::vector<AmountCurve> quantify(std::span<const Injection* const> injections,
                                  const CurveChoice& choice, std::span<WellSummary> wells) {
  // Files may be sent in another order than they were acquired in.
  std::vector<std::size_t> by_time(wells.size());
  std::iota(by_time.begin(), by_time.end(), 0);
  std::ranges::stable_sort(by_time, {}, [&](std::size_t i) { return wells[i].unix_s; });
  std::map<std::tuple<std::string_view, std::string_view, Polarity>, Lane> lanes;
  for (const std::size_t i : by_time) {
    const Results& run = injections[i]->results;
    lanes[{run.setting.instrument, run.sample.cartridge, run.setting.polarity}].add(*injections[i],
                                                                                    wells[i]);
  }
  Curves curves{choice};
  for (auto& [key, lane] : lanes) {
    for (auto& [target, measures] : lane.by_target) quantify_target(measures, curves);
  }
  return std::move(curves.all);
}

}  // namespace driftd
