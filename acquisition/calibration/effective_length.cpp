#include "acquisition/calibration/effective_length.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "acquisition/association/joint_fit.hpp"
#include "acquisition/fields/field_tracker.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// How much one field more or less changed the factor of a real tube.
constexpr double unknown_fields_sd = 0.005;

/// Between two of the calibrant run's fields, or beyond its last two, the line is straight.
double arrival_at_field(std::span<const FieldArrival> known, double field) {
  const auto inner = known.subspan(1, known.size() - 2);
  const auto upper = std::ranges::lower_bound(inner, field, {}, &FieldArrival::field_v_per_cm);
  const FieldArrival& low = known[static_cast<std::size_t>(upper - inner.begin())];
  const FieldArrival& high = known[static_cast<std::size_t>(upper - inner.begin()) + 1];
  const double along =
      (1 / field - 1 / low.field_v_per_cm) / (1 / high.field_v_per_cm - 1 / low.field_v_per_cm);
  return std::lerp(low.relative_arrival, high.relative_arrival, along);
}

/// A typical calibrant's line through these fields, drawn as a run's shared line is.
std::optional<Line> line_through(std::span<const FieldArrival> known,
                                 std::span<const double> fields) {
  std::vector<LinePoint> points;
  for (const double field : fields) {
    const double arrival = arrival_at_field(known, field);
    points.push_back({1 / field, arrival, readback_scatter * arrival});
  }
  const auto line = fit_line(points, Regression::robust);
  return line && line->slope > 0 ? line : std::nullopt;
}

/// Those that its lines go through.
std::vector<double> fields_of(const Results& run) {
  std::vector<double> fields;
  for (const Step& step : run.steps) {
    if (step.held && step.note.empty() && step.conditions.field_v_per_cm)
      fields.push_back(*step.conditions.field_v_per_cm);
  }
  return fields;
}

}  // namespace

std::vector<FieldArrival> field_arrivals_of(const Results& calibrant_run) {
  std::map<std::uint32_t, std::vector<double>> residuals;
  std::vector<double> outside_shares;
  for (const Row& row : calibrant_run.rows) {
    if (!row.fit || !row.ion.flags.has(Flag::calibrant)) continue;
    outside_shares.push_back(row.fit->t0_ms / row.ion.arrival_ms);
    for (const FitPoint& point : row.fit->points)
      residuals[point.step].push_back(point.residual_ms / point.arrival_ms);
  }
  const double outside = median(std::move(outside_shares));
  const double highest = calibrant_run.setting.conditions.field_v_per_cm.value_or(0);
  std::vector<FieldArrival> arrivals;
  for (const Step& step : calibrant_run.steps) {
    const auto own = residuals.find(step.number);
    const auto field = step.conditions.field_v_per_cm;
    if (own == residuals.end() || !field) continue;
    arrivals.push_back(
        {*field, (outside + (1 - outside) * highest / *field) * (1 + median(own->second))});
  }
  std::ranges::stable_sort(arrivals, {}, &FieldArrival::field_v_per_cm);
  // A field that was visited twice counts once.
  const auto repeated = std::ranges::unique(arrivals, is_same_field, &FieldArrival::field_v_per_cm);
  arrivals.erase(repeated.begin(), repeated.end());
  return arrivals;
}

LengthFactor length_factor(const Calibration& calibration, const Results& run) {
  LengthFactor length{calibration.curve.at(1), calibration.curve.prediction_sd(1, 0)};
  if (run.source == CalibrationSource::own_calibrants) return length;
  const std::vector<FieldArrival>& known = calibration.field_arrivals;
  std::vector<double> theirs(known.size());
  std::ranges::transform(known, theirs.begin(), &FieldArrival::field_v_per_cm);
  std::vector<double> fields = fields_of(run);
  const auto whole = known.size() > 2 ? line_through(known, theirs) : std::nullopt;
  const auto own = whole ? line_through(known, fields) : std::nullopt;
  if (!whole || !own) {
    length.fields_unknown = true;
    length.relative_sd = in_quadrature(length.relative_sd, unknown_fields_sd);
    return length;
  }
  length.factor *= whole->slope / own->slope;
  // Fewer fields average out less of the calibrant run's errors of readback.
  const double of_readback =
      square(own->slope_sd / own->slope) - square(whole->slope_sd / whole->slope);
  length.extrapolated = std::ranges::any_of(fields, [&](double field) {
    return !is_same_field(field, std::clamp(field, theirs.front(), theirs.back()));
  });
  length.relative_sd = in_quadrature(length.relative_sd, std::sqrt(std::max(0.0, of_readback)),
                                     length.extrapolated ? unknown_fields_sd : 0);
  return length;
}

}  // namespace driftd
