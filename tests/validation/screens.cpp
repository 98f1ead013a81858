#include <algorithm>
#include <cmath>

#include "acquisition/studies/campaign.hpp"
#include "acquisition/support/statistics.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/real/planted_plate.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

/// The amounts of the samples that hold so many ions or more.
struct AmountBand {
  double from_ions;
  Tally close;
  Tally within;
  std::vector<double> errors_percent;

  void add(const Amount& amount, double ions) {
    errors_percent.push_back(100 * std::abs(amount.amount.value_or(0) / ions - 1));
    close.add(errors_percent.back() <= 10);
    within.add(amount.lowest <= ions && amount.highest >= ions);
  }
};

Lines plate_lines(std::size_t field, std::uint64_t seed, bool clipped) {
  constexpr std::uint32_t wells = 96;
  const std::string name = concat("plate ", seed, clipped ? ", clipped" : "");
  PlantedPlate plate(field, 24, wells, seed, clipped);
  Laboratory lab;
  lab.add(plate.calibrant_run());
  for (std::uint32_t well = 0; well < wells; ++well) lab.add(plate.run_of(well));
  const std::vector<WellSummary> summed = summarise_wells(std::span(lab.results).subspan(1));

  Tally in_blanks;
  Tally in_empty;
  Tally of_decoys;
  Tally found;
  Tally undecided;
  std::array<AmountBand, 3> bands{{{300}, {1000}, {3000}}};
  for (std::uint32_t well = 0; well < wells; ++well) {
    for (const Amount& amount : summed[well].amounts) {
      if (amount.internal_standard) continue;
      const auto target =
          std::ranges::find(plate.targets, amount.target, &Target::name) - plate.targets.begin();
      const auto [ions, decoy_ions] = plate.contents[well][static_cast<std::size_t>(target)];
      const Role role = plate.samples[well].role;
      const bool hit = amount.detected == Detected::yes;
      undecided.add(amount.detected == Detected::undecided);
      if (ions == 0)
        (role == Role::blank ? in_blanks : decoy_ions > 0 ? of_decoys : in_empty).add(hit);
      if (ions == PlantedPlate::fewest_ions) found.add(hit);
      if (ions > 0 && role == Role::sample)
        std::prev(std::ranges::upper_bound(bands, ions, {}, &AmountBand::from_ions))
            ->add(amount, ions);
    }
  }
  Lines lines{{"screen hits",
               crowded_file,
               name,
               {count_at_most("hits in blanks", in_blanks.yes, 0),
                count_at_most("in other empty wells", in_empty.yes, 0),
                count_at_most("from an isomer", of_decoys.yes, 0), shown("isomers", of_decoys.all),
                share_at_least("300 ions found", found, 98),
                count_at_most("undecided", undecided.yes, 0)}}};
  Tally within;
  for (const AmountBand& band : bands) {
    within += band.within;
    lines.push_back({"screen amounts",
                     crowded_file,
                     concat(name, ", from ", band.from_ions, " ions"),
                     {shown("amounts", band.close.all),
                      error_at_most("median error (%)", median(band.errors_percent), 1, 10),
                      share_at_least("within 10%", band.close, 95)}});
  }
  lines.push_back({"screen amounts",
                   crowded_file,
                   name + ", all",
                   {share_at_least("within their intervals", within, 90),
                    share_at_least("outside them", {within.all - within.yes, within.all}, 1)}});
  return lines;
}

}  // namespace

Checks screen_checks() {
  return {[] { return plate_lines(1, 4, false); }, [] { return plate_lines(2, 5, false); },
          [] { return plate_lines(4, 6, true); }};
}

}  // namespace driftd::test
