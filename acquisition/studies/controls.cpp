#include "acquisition/studies/controls.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

struct Spread {
  double mean = 0;
  double sd = 0;
};

Spread spread_of(const std::vector<double>& values) {
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / std::max(1.0, count);
  double squares = 0;
  for (const double value : values) squares += square(value - mean);
  return {mean, std::sqrt(squares / std::max(1.0, count - 1))};
}

std::optional<double> response_of(const Amount& amount) {
  return amount.standard.empty() ? amount.intensity : amount.ratio;
}

/// Whether a control's result for it counts. An internal standard is the same in every well.
bool is_judged(const Amount& amount) {
  return !amount.internal_standard && amount.detected != Detected::undecided &&
         !amount.flags.has(Flag::inject_again);
}

void judge_qc(const std::vector<Amount*>& amounts, QcSummary& qc) {
  const bool calibrated =
      std::ranges::any_of(amounts, [](const Amount* one) { return one->amount.has_value(); });
  const auto value_of = [&](const Amount& one) {
    if (one.detected != Detected::yes) return std::optional<double>();
    return calibrated ? one.amount : response_of(one);
  };
  std::vector<double> values;
  std::vector<double> accuracies;
  for (const Amount* one : amounts) {
    if (const auto value = value_of(*one)) values.push_back(*value);
    if (one->accuracy_percent) accuracies.push_back(*one->accuracy_percent);
  }
  const double middle = median(values);
  for (Amount* one : amounts) {
    const double percent =
        one->accuracy_percent.value_or(100 * value_of(*one).value_or(0) / middle);
    // Where no QC holds a target and none is stated, it is not in their mix.
    const bool failed = (qc.concentration || !values.empty()) &&
                        !(std::abs(percent - 100) <= allowed_error_percent);
    one->flags.set(Flag::qc_failed, failed);
    qc.failed += failed ? 1 : 0;
  }
  qc.wells = static_cast<std::uint32_t>(amounts.size());
  const Spread spread = spread_of(values);
  if (!values.empty() && calibrated) qc.mean = spread.mean;
  if (values.size() > 1 && spread.mean > 0) qc.rsd_percent = 100 * spread.sd / spread.mean;
  if (!accuracies.empty()) qc.accuracy_percent = spread_of(accuracies).mean;
  // ICH M10 asks two thirds of the QCs to be right.
  const bool passed = !values.empty() && 3 * qc.failed <= qc.wells &&
                      qc.rsd_percent <= allowed_error_percent &&
                      std::abs(qc.accuracy_percent.value_or(100) - 100) <= allowed_error_percent;
  const bool checked = (qc.concentration ? qc.accuracy_percent : qc.rsd_percent).has_value();
  if (checked || (!passed && qc.failed > 0) || qc.rsd_percent > allowed_error_percent)
    qc.passed = passed;
}

}  // namespace

std::vector<QcSummary> judge_qcs(std::span<WellSummary> wells) {
  using Kind = std::tuple<std::string, std::string, Polarity, std::optional<double>, std::string,
                          std::string>;
  std::map<Kind, std::vector<Amount*>> kinds;
  for (WellSummary& well : wells) {
    const Sample& sample = well.sample;
    for (Amount& amount : well.amounts) {
      if (sample.role != Role::qc || !is_judged(amount)) continue;
      const auto factor = unit_factor(sample.unit, amount.unit);
      const auto stated = sample.concentration > 0
                              ? std::optional(sample.concentration.value_or(0) * factor.value_or(1))
                              : std::nullopt;
      kinds[{amount.target, sample.cartridge, well.polarity, stated,
             factor && !amount.unit.empty() ? amount.unit : sample.unit, amount.standard}]
          .push_back(&amount);
    }
  }
  std::vector<QcSummary> qcs;
  for (const auto& [kind, amounts] : kinds) {
    const auto& [target, cartridge, polarity, concentration, unit, standard] = kind;
    judge_qc(amounts,
             qcs.emplace_back(QcSummary{target, cartridge, polarity, concentration, unit}));
  }
  return qcs;
}

std::vector<PlateScore> score_plates(std::span<const WellSummary> wells) {
  struct Controls {
    std::vector<double> positive;
    std::vector<double> negative;
  };
  std::map<std::tuple<std::string, std::string, std::string, Polarity>, Controls> plates;
  for (const WellSummary& well : wells) {
    const Sample& sample = well.sample;
    if (sample.role != Role::positive_control && sample.role != Role::negative_control) continue;
    for (const Amount& amount : well.amounts) {
      if (!is_judged(amount)) continue;
      Controls& own = plates[{sample.plate, amount.target, sample.cartridge, well.polarity}];
      (sample.role == Role::positive_control ? own.positive : own.negative)
          .push_back(response_of(amount).value_or(0));
    }
  }
  std::vector<PlateScore> scores;
  for (const auto& [key, controls] : plates) {
    const auto& [plate, target, cartridge, polarity] = key;
    PlateScore& score = scores.emplace_back(PlateScore{
        plate, target, cartridge, polarity, static_cast<std::uint32_t>(controls.positive.size()),
        static_cast<std::uint32_t>(controls.negative.size())});
    const Spread high = spread_of(controls.positive);
    const Spread low = spread_of(controls.negative);
    if (score.positives > 1 && score.negatives > 1 && high.mean != low.mean)
      score.z_prime = 1 - 3 * (high.sd + low.sd) / std::abs(high.mean - low.mean);
  }
  return scores;
}

}  // namespace driftd
