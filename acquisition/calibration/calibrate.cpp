#include "acquisition/calibration/calibrate.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "acquisition/calibration/applied_calibration.hpp"
#include "acquisition/calibration/curve_consensus.hpp"
#include "acquisition/calibration/curve_fit.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// The search allows for a poor mass calibration. The error that the calibrants share is then
// measured, and each must agree with it.
constexpr double search_ppm = 100;
constexpr double agreement_ppm = 30;
constexpr double min_calibrant_snr = 5;
// A later conformer this much weaker than the strongest cannot be what a reference value was taken
// from.
constexpr double least_conformer = 0.1;

struct Limits {
  /// No calibrant is an outlier for less than this relative error.
  double outlier;
  double poor_sd;
  double useless_sd;
};

// Reference values for a drift tube agree to 0.3%, but the real negative tune mix has its lightest
// ion 1.2% off the line of the others. Other instruments calibrate less closely.
constexpr Limits tube_limits{0.015, 0.006, 0.02};
constexpr Limits wave_limits{0.025, 0.015, 0.04};

constexpr const char* too_few_of_charge = "its charge has too few calibrants for a curve";

double ppm_off(double measured, double expected) {
  return (measured / expected - 1) * 1e6;
}

class Calibrator {
 public:
  Calibrator(const CalibrationInput& input, const CalibrationOptions& options, Polarity polarity,
             std::span<const Calibrant> calibrants)
      : input_(input), options_(options), polarity_(polarity), model_(options.model) {
    if (model_ == CalibrationModel::automatic || model_ == CalibrationModel::enhanced) {
      model_ = CalibrationModel::standard;
    }
    if (input.setting.ramp && model_ == CalibrationModel::standard)
      model_ = CalibrationModel::linear;
    const bool tube =
        model_ == CalibrationModel::standard || model_ == CalibrationModel::effective_length;
    limits_ = tube ? tube_limits : wave_limits;
    for (const Calibrant& calibrant : calibrants) {
      if (compatible(calibrant.polarity, polarity)) entries_.push_back({{calibrant}, {}});
    }
  }

  CalibrationOutcome run() {
    find_ions();
    const std::vector<int> groups = group_by_charge();
    for (const int group : groups) choose_peaks(group);
    const auto in_range = std::ranges::count_if(entries_, [&](const Entry& entry) {
      return entry.point.calibrant.mz < input_.highest_mz && entry.point.note != too_few_of_charge;
    });
    // In a crowded spectrum a few of a long list match by chance, and lie near one line too.
    const std::size_t needed = std::max(fewest(), (static_cast<std::size_t>(in_range) + 2) / 3);
    if (used() < needed) {
      return refuse(concat("only ", used(), " of ", entries_.size(),
                           " calibrants can be used, and ", needed, " are needed"));
    }
    std::vector<ChargeCurve> curves;
    for (const int group : groups) {
      if (groups.size() > 1 && set_aside_if_few(group)) continue;
      const auto curve = fit_without(group, nullptr);
      if (!curve) return refuse("the calibrants' arrival times do not determine a curve");
      if (curve->relative_sd > limits_.useless_sd) {
        return refuse(concat("the calibrants scatter by ", decimals(100 * curve->relative_sd, 1),
                             "% about the curve; check the list, the gas and the model"));
      }
      const ChargeCurve& own = curves.emplace_back(spanned(group, *curve));
      if (model_ != CalibrationModel::linear &&
          !(curve->slope_at(own.lowest_x) > 0 && curve->slope_at(own.highest_x) > 0))
        return refuse("the fitted curve does not rise with arrival time");
    }
    return curves.empty() ? refuse("no charge has enough calibrants for a curve")
                          : describe(curves);
  }

  [[nodiscard]] std::size_t used() const {
    return static_cast<std::size_t>(
        std::ranges::count_if(entries_, [](const Entry& entry) { return entry.point.used; }));
  }

 private:
  struct Entry {
    CalibrationPoint point;
    /// Strongest first, until the one to use is put first.
    std::vector<std::size_t> ions;
    /// The charge whose curve it belongs to, or 0 where all share one.
    int group = 0;
  };

  [[nodiscard]] std::size_t fewest() const {
    return coefficient_count(model_, options_.degree) + 1;
  }

  void list_ions(Entry& entry, double centre_ppm, double reach_ppm) const {
    const Calibrant& calibrant = entry.point.calibrant;
    const auto ions = input_.ions;
    entry.ions.clear();
    entry.point.note = calibrant.mz < input_.highest_mz ? "not found" : "beyond the m/z range";
    auto ion = std::ranges::lower_bound(ions, calibrant.mz * (1 + (centre_ppm - reach_ppm) / 1e6),
                                        {}, &Ion::mz);
    for (; ion != ions.end() && ppm_off(ion->mz, calibrant.mz) < centre_ppm + reach_ppm; ++ion) {
      if (ion->charge_unknown()) {
        entry.point.note = unknown_charge_reason;
      } else if (calibrant.charge != 0 && ion->charge != calibrant.charge &&
                 !ion->flags.has(Flag::charge_assumed)) {
        entry.point.note = concat("found only with charge ", ion->charge);
      } else if (ion->snr < min_calibrant_snr) {
        entry.point.note = "too weak";
      } else {
        entry.ions.push_back(static_cast<std::size_t>(ion - ions.begin()));
      }
    }
    std::ranges::stable_sort(entry.ions, std::greater{},
                             [&](std::size_t i) { return ions[i].intensity; });
    if (entry.ions.empty()) return;
    const Ion& strongest = ions[entry.ions.front()];
    // The strongest may be a product of a cluster, which arrives later than the ion itself.
    std::erase_if(entry.ions, [&](std::size_t i) {
      // A very broad peak is measured only around its tops, so these are its shoulders.
      const bool shoulder =
          &ions[i] != &strongest && ions[i].flags.has(Flag::broad) &&
          std::abs(ions[i].arrival_ms - strongest.arrival_ms) < 2 * strongest.fwhm_ms;
      return shoulder || (ions[i].intensity < least_conformer * strongest.intensity &&
                          ions[i].slowness() > strongest.slowness());
    });
  }

  void find_ions() {
    std::vector<double> errors;
    for (Entry& entry : entries_) {
      list_ions(entry, 0, search_ppm);
      if (!entry.ions.empty())
        errors.push_back(ppm_off(ion_of(entry).mz, entry.point.calibrant.mz));
    }
    const double shared_ppm = median(errors);
    for (Entry& entry : entries_) {
      const bool near = !entry.ions.empty();
      list_ions(entry, shared_ppm, agreement_ppm);
      if (entry.ions.empty()) {
        if (near) entry.point.note = "its m/z error differs from that of the others";
        continue;
      }
      entry.point.used = !ion_of(entry).flags.has(Flag::all_isotopes_saturated);
      entry.point.note = entry.point.used ? "" : "every isotope is clipped";
    }
  }

  [[nodiscard]] const Ion& ion_of(const Entry& entry) const { return input_.ions[entry.ions[0]]; }

  [[nodiscard]] int charge_of(const Entry& entry, std::size_t index) const {
    const int listed = entry.point.calibrant.charge;
    return listed != 0 ? listed : input_.ions[index].charge;
  }

  [[nodiscard]] CurvePoint point_of(const Entry& entry, std::size_t index) const {
    const Calibrant& calibrant = entry.point.calibrant;
    const Ion& ion = input_.ions[index];
    if (model_ == CalibrationModel::effective_length) {
      return {input_.measured_ccs_a2[index], calibrant.ccs_a2};
    }
    const int charge = charge_of(entry, index);
    return {options_.x_of(ion.arrival_ms, ion.mz, input_.setting.ramp),
            calibrant.ccs_a2 * mass_charge_factor(ion.mz, charge, input_.setting.gas.mass_da)};
  }

  [[nodiscard]] double error_percent(const Curve& curve, const Entry& entry) const {
    return 100 * relative_error(curve, point_of(entry, entry.ions[0]));
  }

  [[nodiscard]] std::vector<CurvePoint> points_of(int group, const Entry* left_out) const {
    std::vector<CurvePoint> points;
    for (const Entry& entry : entries_) {
      if (entry.point.used && entry.group == group && &entry != left_out)
        points.push_back(point_of(entry, entry.ions[0]));
    }
    return points;
  }

  [[nodiscard]] std::optional<Curve> fit_without(int group, const Entry* left_out) const {
    return fit_curve(model_, options_.degree, points_of(group, left_out));
  }

  [[nodiscard]] ChargeCurve spanned(int group, const Curve& curve) const {
    const auto [lowest, highest] =
        std::ranges::minmax(points_of(group, nullptr), {}, &CurvePoint::x);
    return {group, curve, lowest.x, highest.x};
  }

  /// On a travelling wave each charge has its own curve, unless none has the calibrants for one.
  std::vector<int> group_by_charge() {
    std::map<int, std::size_t> counts;
    for (const Entry& entry : entries_) {
      if (entry.point.used) ++counts[charge_of(entry, entry.ions[0])];
    }
    if (!is_empirical(model_) ||
        std::ranges::none_of(counts, [&](const auto& count) { return count.second >= fewest(); }))
      return {0};
    for (Entry& entry : entries_) {
      if (!entry.ions.empty()) entry.group = charge_of(entry, entry.ions[0]);
      std::erase_if(entry.ions, [&](std::size_t i) { return charge_of(entry, i) != entry.group; });
    }
    std::vector<int> groups;
    for (const auto& count : counts) {
      if (!set_aside_if_few(count.first)) groups.push_back(count.first);
    }
    return groups;
  }

  bool set_aside_if_few(int group) {
    if (points_of(group, nullptr).size() >= fewest()) return false;
    for (Entry& entry : entries_) {
      if (entry.group == group && std::exchange(entry.point.used, false))
        entry.point.note = too_few_of_charge;
    }
    return true;
  }

  void choose_peaks(int group) {
    std::vector<Entry*> found;
    std::vector<CalibrantPeaks> peaks;
    for (Entry& entry : entries_) {
      if (!entry.point.used || entry.group != group) continue;
      found.push_back(&entry);
      CalibrantPeaks& own = peaks.emplace_back();
      for (const std::size_t index : entry.ions) own.push_back(point_of(entry, index));
    }
    const PeakChoice choice = peaks_on_one_curve(peaks, model_, options_.degree, limits_.outlier);
    for (std::size_t i = 0; i < found.size(); ++i) {
      found[i]->point.used = choice[i].has_value();
      std::swap(found[i]->ions[0], found[i]->ions[choice[i].value_or(0)]);
    }
    const auto curve = fit_without(group, nullptr);
    for (Entry* entry : found) {
      if (entry->point.used || !curve) continue;
      entry->point.note =
          concat(decimals(error_percent(*curve, *entry), 1), "% off the curve of the others");
    }
  }

  [[nodiscard]] CalibrationOutcome refuse(std::string reason) const {
    constexpr int most_named = 12;
    int named = 0;
    for (const Entry& entry : entries_) {
      const Calibrant& calibrant = entry.point.calibrant;
      if (entry.point.used || calibrant.mz >= input_.highest_mz || named == most_named) continue;
      reason += concat(named++ == 0 ? " (" : "; ", "m/z ", decimals(calibrant.mz, 3), ": ",
                       entry.point.note);
    }
    return {std::nullopt, named > 0 ? reason + ")" : reason, {}};
  }

  [[nodiscard]] CalibrationOutcome describe(const std::vector<ChargeCurve>& curves) const {
    CalibrationOutcome outcome;
    const ChargeCurve& first = curves.front();
    Calibration calibration{.setting = input_.setting,
                            .options = options_,
                            .curve = first.curve,
                            .lowest_x = first.lowest_x,
                            .highest_x = first.highest_x};
    calibration.setting.polarity = polarity_;
    if (curves.size() > 1) calibration.charge_curves = curves;
    calibration.poor = calibration.effective_length() && !plausible_length(first.curve.at(1));
    for (const ChargeCurve& one : curves)
      calibration.poor = calibration.poor || one.curve.relative_sd > limits_.poor_sd;
    for (const Entry& entry : entries_) {
      CalibrationPoint& point = calibration.points.emplace_back(entry.point);
      if (entry.ions.empty()) continue;
      const Ion& ion = ion_of(entry);
      const auto own = std::ranges::find(curves, entry.group, &ChargeCurve::charge);
      const Curve& curve = own != curves.end() ? own->curve : first.curve;
      point.arrival_ms = ion.arrival_ms;
      point.charge = charge_of(entry, entry.ions[0]);
      point.charge_assumed = point.calibrant.charge == 0 && ion.flags.has(Flag::charge_assumed);
      point.mass_error_ppm = ppm_off(ion.mz, point.calibrant.mz);
      point.residual_percent = error_percent(curve, entry);
      point.left_out_percent =
          error_percent(fit_without(entry.group, &entry).value_or(curve), entry);
      if (!point.used) continue;
      const double error = std::abs(point.left_out_percent);
      calibration.mean_error_percent += error / static_cast<double>(used());
      calibration.worst_error_percent = std::max(calibration.worst_error_percent, error);
      outcome.ions_used.push_back(entry.ions[0]);
    }
    outcome.calibration = std::move(calibration);
    return outcome;
  }

  const CalibrationInput& input_;
  const CalibrationOptions& options_;
  Polarity polarity_;
  CalibrationModel model_;
  Limits limits_{};
  std::vector<Entry> entries_;
};

}  // namespace

CalibrationOutcome calibrate(const CalibrationInput& input, std::span<const Calibrant> calibrants,
                             const CalibrationOptions& options) {
  const bool signed_list = std::ranges::any_of(
      calibrants, [](const Calibrant& one) { return one.polarity != Polarity::unknown; });
  if (const Polarity stated = input.setting.polarity; stated != Polarity::unknown || !signed_list) {
    CalibrationOutcome outcome = Calibrator(input, options, stated, calibrants).run();
    // SLIM files say positive, whatever their ions are.
    const Polarity other = stated == Polarity::positive ? Polarity::negative : Polarity::positive;
    if (!outcome.calibration && signed_list &&
        Calibrator(input, options, other, calibrants).run().calibration) {
      outcome.reason =
          concat("the run is said to be ", name_of(polarity_names, stated), ", but it holds the ",
                 name_of(polarity_names, other), " calibrants; give --polarity ",
                 name_of(polarity_names, other), " for it and its samples");
    }
    return outcome;
  }
  Calibrator positive(input, options, Polarity::positive, calibrants);
  Calibrator negative(input, options, Polarity::negative, calibrants);
  auto if_positive = positive.run();
  auto if_negative = negative.run();
  return negative.used() > positive.used() ? std::move(if_negative) : std::move(if_positive);
}

}  // namespace driftd
