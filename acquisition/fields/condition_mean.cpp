#include "acquisition/fields/condition_mean.hpp"

#include <algorithm>

#include "acquisition/support/error.hpp"

namespace driftd {

void ConditionMean::add(const Conditions& conditions, double weight) {
  fresh_.emplace_back(conditions, weight);
  weight_ += weight;
}

void ConditionMean::settle() {
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    const Quantity& quantity = quantities[i];
    std::vector<double> values;
    for (const auto& one : fresh_) {
      const auto value = one.first.*quantity.value;
      if (value && quantity.plausible(*value)) values.push_back(*value);
    }
    const auto [low, high] = sound_range(quantity, std::move(values));
    Sum& sum = sums_[i];
    for (const auto& [conditions, weight] : fresh_) {
      const auto value = conditions.*quantity.value;
      if (!value) continue;
      if (!quantity.plausible(*value) || *value < low || *value > high) {
        (quantity.plausible(*value) ? sum.stray : sum.implausible) += weight;
        ++sum.outliers;
        continue;
      }
      sum.weight += weight;
      sum.weighted += weight * *value;
      sum.lowest = std::min(sum.lowest, *value);
      sum.highest = std::max(sum.highest, *value);
    }
  }
  fresh_ = {};
}

Conditions ConditionMean::mean() const {
  Conditions mean;
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    const Sum& sum = sums_[i];
    if (2 * (sum.weight + sum.stray) > weight_ && sum.weight > 0)
      mean.*quantities[i].value = sum.weighted / sum.weight;
  }
  return mean;
}

std::string ConditionMean::implausible() const {
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    const Sum& sum = sums_[i];
    if (sum.implausible > 0 && 2 * (sum.weight + sum.stray) <= weight_) {
      return concat(quantities[i].name, " is implausible (not from ", quantities[i].lowest, " to ",
                    quantities[i].highest, ")");
    }
  }
  return "";
}

const Quantity* ConditionMean::unsteady() const {
  for (std::size_t i = 2; i < quantities.size(); ++i) {
    const Sum& sum = sums_[i];
    // With this many outliers, the mean of the rest cannot be trusted either.
    if (sum.stray > 0.35 * weight_ ||
        (sum.weight > 0 && sum.highest - sum.lowest > 3 * quantities[i].stray(sum.highest))) {
      return &quantities[i];
    }
  }
  return nullptr;
}

std::uint32_t ConditionMean::outliers() const {
  std::uint32_t count = 0;
  for (const Sum& sum : sums_) count += sum.outliers;
  return count;
}

}  // namespace driftd
