#include "acquisition/live/goal.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "acquisition/association/joint_fit.hpp"
#include "acquisition/calibration/applied_calibration.hpp"
#include "acquisition/fields/field_tracker.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double percent_per_sd = 196;
constexpr double usual_limit_s = 120;
// A target that has not shown within this part of the limit gives a few ions a second at the most.
constexpr double absent_share = 0.1;
// The first estimates of a weak target's time are rough, so it is given up only well past the
// limit.
constexpr double limit_margin = 1.5;
// The estimates for earlier fields move a little as the run goes on, and those cannot be made up.
constexpr double goal_margin = 1.1;
// For a stepped run that states no plan. Only their ratios matter.
constexpr std::array usual_fields{10.0, 11.5, 13.0, 14.5, 16.0};
// The time outside the tube over that in it, at the highest field.
constexpr double outside_ratio = 0.3;

/// An arrival time's error, as a part of it, at one field.
struct Precision {
  double field = 0;
  double relative_sd = 1;
};

/// The error of the slope of arrival time against the reciprocal of the field, as a part of it.
double slope_sd(const std::vector<Precision>& points) {
  double mean = 0;
  for (const Precision& point : points)
    mean += 1 / point.field / static_cast<double>(points.size());
  const double outside = outside_ratio / std::ranges::max(points, {}, &Precision::field).field;
  double spread = 0;
  double variance = 0;
  for (const auto& [field, relative_sd] : points) {
    spread += square(1 / field - mean);
    variance += square((1 / field - mean) * (1 / field + outside) * relative_sd);
  }
  return std::sqrt(variance) / spread;
}

/// How many times the relative error of an arrival time a calibration makes that of the CCS.
double calibration_gain(const Results& results, Ion ion) {
  if (results.calibrations.empty()) return 1;
  const AppliedCalibration applied(results.calibrations[0].calibration, results.setting,
                                   results.wanted_model, INFINITY);
  const auto own = applied.ccs_of(ion).a2;
  ion.arrival_ms *= 1.001;
  const auto later = applied.ccs_of(ion).a2;
  return own && later ? 1000 * std::abs(*later / *own - 1) : 1;
}

class Judge {
 public:
  Judge(const Results& results, const RunInfo& info, bool rich)
      : results_(results),
        rich_(rich),
        goal_percent_(info.goal_ccs_percent.value_or(0)),
        limit_s_(info.goal_limit_s.value_or(usual_limit_s)),
        in_hand_(step_numbered(results.reach.value_or(Reach{}).step)),
        plan_(distinct_levels(info.planned_fields)) {
    // A run with no calibration can get a CCS only by stepping its field.
    if (plan_.empty() && (results.stepped || !results.reason.empty()))
      plan_.assign(usual_fields.begin(), usual_fields.end());
    std::vector<Precision> alike;
    alike.reserve(plan_.size());
    for (const double field : plan_) alike.push_back({field});
    if (plan_.size() > 1) stepped_gain_ = slope_sd(alike);
    for (const Step& step : results.steps) all_s_ += seconds_of(step);
  }

  [[nodiscard]] const Step& in_hand() const { return in_hand_; }
  [[nodiscard]] std::size_t fields_wanted() const {
    return plan_.size() > 1 ? std::max<std::size_t>(3, plan_.size()) : 1;
  }

  [[nodiscard]] TargetProgress progress(const std::string& name,
                                        std::optional<double> took_s) const {
    TargetProgress progress{.name = name, .takes_s = took_s};
    const Row* row = leading_row(results_, name);
    if (row == nullptr) {
      // A weak target loses its row until the field in hand has had some of its time.
      if (took_s) return timed(progress, *took_s, false);
      if (all_s_ >= absent_share * limit_s_) progress.state = TargetState::absent;
      return progress;
    }
    progress = {name, TargetState::unseen, row->target.value_or(TargetMatch{}).adduct, row->ion_id,
                row->ccs.a2};
    const std::vector<FitPoint> points =
        row->fit ? row->fit->points
                 : std::vector<FitPoint>{{.step = row->step,
                                          .arrival_ms = row->ion.arrival_ms,
                                          .counting_sd_ms = row->ion.counting_sd_ms}};
    const double gain = stepped_gain_ > 0 ? stepped_gain_ : calibration_gain(results_, row->ion);
    if (row->ccs.a2) progress.ccs_percent = percent_per_sd * ccs_sd(*row, points);

    // Variance falls with time. Until this field shows the ion, another says what to expect.
    const auto here = std::ranges::find(points, in_hand_.number, &FitPoint::step);
    const FitPoint& guide = here != points.end() ? *here : points.front();
    const double total_s = seconds_of(step_numbered(guide.step)) *
                           square(gain * guide.counting_sd_ms / guide.arrival_ms / allowed_sd());
    return timed(progress, total_s, here != points.end());
  }

 private:
  /// For a target that takes `total_s` at a field, and that the field in hand `shows` or not.
  [[nodiscard]] TargetProgress timed(TargetProgress progress, double total_s, bool shows) const {
    const double spent_s = seconds_of(in_hand_);
    progress.takes_s = total_s;
    progress.needs_s = std::max(0.0, total_s - spent_s);
    if (shows && total_s <= spent_s) {
      progress.state = TargetState::enough;
    } else if (total_s > limit_margin * limit_s_ || spent_s >= limit_s_) {
      progress.state = TargetState::out_of_reach;
    } else if (shows) {
      progress.state = TargetState::gathering;
    } else if (spent_s > std::max(2 * total_s, absent_share * limit_s_)) {
      progress.state = TargetState::absent;
    }
    return progress;
  }

  /// A sender that gives its frames no duration still spaces them in time.
  static double seconds_of(const Step& step) {
    return step.acquired_s > 0 ? step.acquired_s : std::max(1e-3, step.end_s - step.start_s);
  }

  [[nodiscard]] Step step_numbered(std::uint32_t number) const {
    const auto step = std::ranges::find(results_.steps, number, &Step::number);
    return step != results_.steps.end() ? *step : Step{.held = false};
  }

  [[nodiscard]] double ccs_sd(const Row& row, const std::vector<FitPoint>& points) const {
    if (!row.fit)
      return calibration_gain(results_, row.ion) * row.ion.counting_sd_ms / row.ion.arrival_ms;
    std::vector<Precision> precisions;
    precisions.reserve(points.size());
    for (const FitPoint& point : points) {
      precisions.push_back({field_level(step_numbered(point.step).conditions).value_or(1),
                            point.counting_sd_ms / point.arrival_ms});
    }
    return with_trend(slope_sd(precisions));
  }

  /// What is left of a slope's own error in the joint fit. That of the line's middle always is.
  [[nodiscard]] double with_trend(double own_sd) const {
    if (!rich_ || stepped_gain_ == 0) return own_sd;
    const double middle_sd = (1 + outside_ratio) * own_sd / stepped_gain_ / std::sqrt(plan_.size());
    const double trend_sd = (1 + outside_ratio) * intercept_trend_sd();
    return std::min(own_sd,
                    in_quadrature(middle_sd, own_sd * trend_sd / in_quadrature(own_sd, trend_sd)));
  }

  /// The largest error that a target's own arrival times may leave on its CCS.
  [[nodiscard]] double allowed_sd() const {
    const double goal_sd = goal_percent_ / percent_per_sd;
    double sd = goal_sd;
    // It rises towards the answer, since with_trend grows less than in proportion.
    for (int round = 0; round < 20; ++round) sd *= goal_sd / with_trend(sd);
    return sd;
  }

  const Results& results_;
  bool rich_;
  double goal_percent_;
  double limit_s_;
  Step in_hand_;
  std::vector<double> plan_;
  /// The same as calibration_gain, for arrival times that are equally precise at all planned
  /// fields.
  double stepped_gain_ = 0;
  double all_s_ = 0;
};

/// Whether any of its ions has the run's polarity and lies within its range of m/z.
bool could_show(const Target& target, const Results& results) {
  return std::ranges::any_of(ions_of(target, results.setting.polarity),
                             [&](const TargetIon& ion) { return ion.mz < results.highest_mz; });
}

}  // namespace

const Row* leading_row(const Results& results, const std::string& target) {
  const Row* leader = nullptr;
  for (const Row& row : results.rows) {
    if (row.target && row.target->name == target && row.drifted() && row.quality != Quality::poor &&
        (leader == nullptr || row.ion.intensity > leader->ion.intensity))
      leader = &row;
  }
  return leader;
}

bool is_rich(const Results& results) {
  constexpr double clear_snr = 8;
  return std::cmp_greater_equal(
      std::ranges::count_if(results.rows, [](const Row& row) { return row.ion.snr > clear_snr; }),
      fewest_joint_lines);
}

Goal goal_of(const Results& results, const RunInfo& info, bool rich, const Goal& before) {
  const Judge judge(results, info, rich);
  std::vector<double> fields;
  for (const Step& step : results.steps) {
    if (step.held) fields.push_back(field_level(step.conditions).value_or(1));
  }
  Goal goal{.ccs_percent = info.goal_ccs_percent.value_or(0),
            .frame = results.reach.value_or(Reach{}).frame,
            .step = judge.in_hand().number,
            .field_enough = judge.in_hand().held,
            .fields = static_cast<std::uint32_t>(distinct_levels(std::move(fields)).size()),
            .fields_wanted = static_cast<std::uint32_t>(judge.fields_wanted())};
  bool met = true;
  for (const Target& target : info.targets) {
    const std::size_t index = goal.targets.size();
    TargetProgress& progress = goal.targets.emplace_back(judge.progress(
        target.name, index < before.targets.size() ? before.targets[index].takes_s : std::nullopt));
    if (!progress.takes_s && results.frames > 0 && !could_show(target, results))
      progress.state = TargetState::absent;
    if (progress.state == TargetState::enough)
      met = met && progress.ccs_percent.value_or(INFINITY) <= goal_margin * goal.ccs_percent;
    if (progress.state != TargetState::unseen && progress.state != TargetState::gathering) continue;
    goal.field_enough = false;
    goal.needs_s = std::max(goal.needs_s, progress.needs_s.value_or(0));
  }
  goal.run_enough = goal.field_enough && met && goal.fields >= goal.fields_wanted;
  return goal;
}

}  // namespace driftd
