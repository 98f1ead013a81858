#include "acquisition/relatives/charge_states.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/chemistry/formula.hpp"
#include "acquisition/relatives/sizes.hpp"

namespace driftd {

void group_charge_states(std::span<Row> rows, Polarity polarity, std::uint32_t number) {
  const bool negative = polarity == Polarity::negative;
  const auto mass_of = [&](const Row* row) {
    return (row->ion.mz + (negative ? proton_da : -proton_da)) * row->ion.charge;
  };
  std::vector<Row*> left;
  for (Row& row : rows) {
    if (row.drifted() && row.ion.fwhm_mz > 0 && !row.ion.charge_unknown() && !row.compound)
      left.push_back(&row);
  }
  std::ranges::stable_sort(left, std::greater{}, [](const Row* row) { return row->ion.intensity; });
  while (!left.empty()) {
    const Row* lead = left.front();
    const auto others = std::ranges::stable_partition(left, [&](const Row* row) {
      return row == lead ||
             (std::abs(mass_of(row) - mass_of(lead)) < lead->ion.fwhm_mz * lead->ion.charge / 2 &&
              coelution_odds(*row, *lead) > 1e-3);
    });
    const std::span series(left.begin(), others.begin());
    double moment = 0;
    double intensity = 0;
    for (const Row* row : series) {
      moment += row->ion.intensity * mass_of(row);
      intensity += row->ion.intensity;
    }
    if (std::ranges::any_of(series,
                            [&](const Row* row) { return row->ion.charge != lead->ion.charge; })) {
      const char* sign = negative ? "-" : "+";
      for (Row* row : series) {
        const std::string count = row->ion.charge > 1 ? concat(row->ion.charge) : "";
        row->compound = {number, moment / intensity, concat("[M", sign, count, "H]", count, sign)};
      }
      ++number;
    }
    left.erase(left.begin(), others.begin());
  }
}

}  // namespace driftd
