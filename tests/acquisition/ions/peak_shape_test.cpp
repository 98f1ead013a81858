#include <gmock/gmock.h>

#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

/// With ordinary ions, from which the peak shape is learnt.
Results among_others(std::vector<Species> sample, const Design& design = sharp_design()) {
  for (const double mz : {150.1, 210.1, 330.2, 410.2, 700.4, 820.5, 950.5, 1200.6})
    sample.push_back({"", mz, 1, 14.17 * std::pow(mz, 0.4386), 8000});
  return analyse({}, {Instrument(design, 1).acquire(sample, {})});
}

/// The same ion, some widths later.
Species later(const Species& species, double widths, double share) {
  const Instrument instrument(sharp_design(), 1);
  Species copy = species;
  copy.ccs_a2 *=
      1 + widths * 2.355 * instrument.width_ms(species, {}) / instrument.arrival_ms(species, {});
  copy.ions *= share;
  return copy;
}

TEST(CloseConformers, TwoWithoutAValleyAreToldApart) {
  const Species first{"", 556.277, 1, 229, 60000};
  const Species second = later(first, 0.65, 0.7);
  const auto rows = rows_near(among_others({first, second}), first.mz);
  ASSERT_EQ(rows.size(), 2);
  const Instrument instrument(sharp_design(), 1);
  EXPECT_NEAR(rows[0].ion.arrival_ms / instrument.arrival_ms(first, {}), 1, 0.001);
  EXPECT_NEAR(rows[1].ion.arrival_ms / instrument.arrival_ms(second, {}), 1, 0.001);
  EXPECT_TRUE(rows[0].ion.flags.has(Flag::overlapped));
}

TEST(CloseConformers, ASpreadOfManyIsOneBroadRowOrOverlappedOnes) {
  const Species first{"", 556.277, 1, 229, 300};
  const auto rows = rows_near(
      among_others({first, later(first, 0.4, 1.6), later(first, 0.8, 1.6), later(first, 1.2, 1)}),
      first.mz);
  ASSERT_FALSE(rows.empty());
  for (const Row& row : rows)
    EXPECT_TRUE(row.ion.flags.has(Flag::broad) || row.ion.flags.has(Flag::overlapped));
}

TEST(SoftSaturation, APeakThatBendsOverBelowTheCeilingIsFlaggedAndKeepsItsValues) {
  Design design = sharp_design();
  design.soft_ceiling = 1500;
  const Species strong{"", 622.029, 1, 203, 150000, 0.019};
  const Results results = among_others({strong}, design);
  const auto rows = rows_near(results, strong.mz);
  ASSERT_EQ(rows.size(), 1);
  const Ion& ion = rows[0].ion;
  EXPECT_TRUE(ion.flags.has(Flag::saturated));
  EXPECT_NEAR(ion.mz / strong.mz, 1, 2e-6);
  EXPECT_NEAR(ion.arrival_ms / Instrument(design, 1).arrival_ms(strong, {}), 1, 0.0003);
  EXPECT_NEAR(ion.intensity / (design.mean_pulse * strong.ions), 1, 0.15);
  EXPECT_FALSE(row_near(results, 410.2).ion.flags.has(Flag::saturated));
}

TEST(SoftSaturation, ALinearDetectorIsNotTakenForOne) {
  Design design = sharp_design();
  design.ceiling = 65535;
  for (const Row& row : among_others({{"", 622.029, 1, 203, 150000, 0.019}}, design).rows)
    EXPECT_FALSE(row.ion.flags.has(Flag::saturated)) << row.ion.mz;
}

}  // namespace
}  // namespace driftd::test
