#include "acquisition/calibration/cycle/phase.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "acquisition/chemistry/usual_size.hpp"
#include "acquisition/support/densities.hpp"

namespace driftd {
namespace {

constexpr double sure_phase = 0.99;
// More would only show more of the sample's chemistry.
constexpr std::size_t most_phase_ions = 20;
// The ions of a sample are kin, and all larger or smaller than usual by about this, as a log.
constexpr double shared_size_sd = 0.08;
// The density of an ion of any size: a product, or one of a wrong charge.
constexpr double stray_density = 0.1;
constexpr double stated_ccs_sd = 0.015;

/// The strongest row of each of the strongest m/z.
std::vector<const Row*> phase_witnesses(const Results& results) {
  std::vector<const Row*> rows;
  for (const Row& row : results.rows) {
    if (row.found() && !row.ion.charge_unknown() && row.ion.confidence.value_or(1) > 0.8)
      rows.push_back(&row);
  }
  std::ranges::stable_sort(rows, std::greater{}, [](const Row* row) {
    return std::pair(row->target && row->target->stated_ccs_a2, row->ion.intensity);
  });
  std::vector<const Row*> chosen;
  for (const Row* row : rows) {
    if (chosen.size() < most_phase_ions && std::ranges::none_of(chosen, [&](const Row* other) {
          return std::abs(other->ion.mz - row->ion.mz) < 0.1;
        }))
      chosen.push_back(row);
  }
  return chosen;
}

/// Of the rows' CCS, were their true arrival times later by `shift_ms`.
double likelihood_of_shift(const std::vector<const Row*>& rows, const AppliedCalibration& applied,
                           const Results& results, double shift_ms) {
  constexpr int steps = 6;
  const bool in_nitrogen = results.setting.gas.is_nitrogen();
  std::array<double, 2 * steps + 1> by_shared_size{};
  const auto shared_size = [](std::size_t i) {
    return (static_cast<double>(i) - steps) * shared_size_sd / 2;
  };
  for (std::size_t i = 0; i < by_shared_size.size(); ++i)
    by_shared_size.at(i) = normal_density(shared_size(i), shared_size_sd);
  for (const Row* row : rows) {
    const Ion ion{row->ion.mz, row->ion.charge,
                  std::fmod(row->ion.arrival_ms + shift_ms, results.cycle_ms)};
    const std::optional<double> ccs = applied.ccs_of(ion).a2;
    const auto stated = row->target ? row->target->stated_ccs_a2 : std::nullopt;
    for (std::size_t i = 0; i < by_shared_size.size(); ++i) {
      double density = stray_density;
      if (ccs && stated) density += normal_density(std::log(*ccs / *stated), stated_ccs_sd);
      if (ccs && !stated && in_nitrogen)
        density += size_density(log_oversize(*ccs, ion.mz, ion.charge) - shared_size(i), ion.mz,
                                ion.charge);
      by_shared_size.at(i) *= density;
    }
  }
  return std::reduce(by_shared_size.begin(), by_shared_size.end());
}

}  // namespace

std::string check_phase(Results& results, const AppliedCalibration* applied) {
  if (!results.phase_assumed) return {};
  const std::string& sequence = results.sequence;
  const bool applies = applied != nullptr && applied->refusal().empty();
  std::vector<double> chances(sequence.size(), 1);
  if (applies && heaviest(results.calibrations).sequence == sequence) {
    chances = {1};
  } else if (applies) {
    const std::vector<const Row*> rows = phase_witnesses(results);
    const double element_ms = results.cycle_ms / static_cast<double>(sequence.size());
    for (std::size_t k = 0; k < chances.size(); ++k)
      chances[k] =
          likelihood_of_shift(rows, *applied, results, static_cast<double>(k) * element_ms);
  }
  const double total = std::reduce(chances.begin(), chances.end());
  const bool doubt = chances.front() < sure_phase * total;
  results.flags.set(Flag::phase_assumed, doubt);
  results.warn_if(doubt,
                  "nothing confirms at which element its sequence begins, so all arrival times may "
                  "be off by whole elements; give the sequence");
  const auto best = std::ranges::max_element(chances);
  if (chances.front() >= (1 - sure_phase) * *best) return {};
  // A sequence that opens so many elements sooner makes the ions that much slower.
  std::string likeliest = sequence;
  std::ranges::rotate(likeliest, likeliest.begin() + (best - chances.begin()));
  return concat("the sizes of its ions rule out sequence ", sequence, "; they fit its rotation ",
                likeliest, " best");
}

}  // namespace driftd
