#include <gmock/gmock.h>

#include "acquisition/frame/sequence.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

constexpr std::array negative_tune_mzs{112.9856,  301.9981,  601.9790,
                                       1033.9881, 1333.9689, 1633.9498};

/// One frame, with a few ordinary ions from which widths are learnt.
Results beside_ordinary_ions(std::vector<Species> sample, const RunInfo& info = {}) {
  for (const double mz : {150.1, 210.1, 410.2, 820.5})
    sample.push_back({"", mz, 1, 14.17 * std::pow(mz, 0.4386), 8000});
  return analyse(info, {Instrument(sharp_design(), 1).acquire(sample, {})});
}

/// The rows from the ion's first isotope to its sixth, strongest first.
std::vector<Row> rows_on(const Results& results, const Species& ion) {
  return rows_near(results, ion.mz + 2.5, 3e6 / ion.mz);
}

/// The tube's own ion of this m/z arrives before anything that formed behind it.
Ion earliest_strong(const Results& results, double mz) {
  std::vector<Row> rows = rows_near(results, mz, 15);
  const double strongest = rows.at(0).ion.intensity;
  std::erase_if(rows, [&](const Row& row) { return row.ion.intensity < 0.2 * strongest; });
  return std::ranges::min(rows, {}, [](const Row& row) { return row.ion.arrival_ms; }).ion;
}

TEST(DeepSaturation, AnIonKeepsOneRowAndItsAmount) {
  const Species reserpine = species_of("C33H41N2O9", 1, 252, 5e6);
  const auto rows = rows_on(beside_ordinary_ions({reserpine}), reserpine);
  ASSERT_EQ(rows.size(), 1);
  EXPECT_NEAR(rows[0].ion.mz / reserpine.mz, 1, 5e-6);
  EXPECT_NEAR(rows[0].ion.intensity / (sharp_design().mean_pulse * reserpine.ions), 1, 0.15);
  EXPECT_TRUE(rows[0].ion.flags.has(Flag::saturated));
}

TEST(DeepSaturation, IsomersAreToldApartInTheUnsaturatedIsotopes) {
  const std::vector isomers{species_of("C33H41N2O9", 1, 252, 1.5e6),
                            species_of("C33H41N2O9", 1, 258.3, 0.5e6)};
  const auto rows = rows_on(beside_ordinary_ions(isomers), isomers[0]);
  ASSERT_EQ(rows.size(), 2);
  const Instrument instrument(sharp_design(), 1);
  for (std::size_t i = 0; i < 2; ++i) {
    EXPECT_NEAR(rows[i].ion.mz / isomers[i].mz, 1, 5e-6);
    EXPECT_NEAR(rows[i].ion.arrival_ms / instrument.arrival_ms(isomers[i], {}), 1, 0.001);
  }
  EXPECT_NEAR(rows[0].ion.intensity / rows[1].ion.intensity, 3, 0.4);
}

TEST(Tracers, ShareTheirPeaksWithNaturalAbundanceTakenOut) {
  RunInfo info;
  std::vector<Species> sample;
  for (const double ions : {16000, 2000, 10000, 1200}) {
    const std::size_t labels = sample.size();
    const std::string carbons = labels == 0 ? "C10" : concat("[13C]", labels, "C", 10 - labels);
    sample.push_back(species_of(carbons + "H18N3O6S", 1, 167, ions));
    info.targets.push_back(
        {.name = concat("M+", labels), .formula = carbons + "H17N3O6S", .adducts = {"[M+H]+"}});
  }
  const Results results = beside_ordinary_ions(sample, info);
  for (std::size_t i = 0; i < sample.size(); ++i) {
    const Row row = row_near(results, sample[i].mz, 10);
    EXPECT_EQ(must(row.target).name, info.targets[i].name);
    EXPECT_NEAR(row.ion.intensity / (sharp_design().mean_pulse * sample[i].ions), 1, 0.15) << i;
    EXPECT_NE(row.quality, Quality::poor) << i;
  }
}

TEST(RealTuneIons, OfNegativePolarityAreOneRowEachPlainOrMultiplexed) {
  NEEDS_REAL_DATA();
  const Frame frame = real_run("tunemix_neg_single").second.at(0);
  const Results plain = analyse({}, {frame});
  for (const int order : {0, 4, 5}) {
    const std::string bits = order == 0 ? "" : standard_sequence(order);
    const Results results =
        order == 0 ? plain : analyse({.sequence = bits}, {multiplexed(frame, bits, 1)});
    for (const double mz : negative_tune_mzs) {
      const Ion twin = earliest_strong(plain, mz);
      auto rows = rows_near(results, mz, 15);
      std::erase_if(rows, [&](const Row& row) {
        return std::abs(row.ion.arrival_ms - twin.arrival_ms) > 2 * twin.fwhm_ms;
      });
      ASSERT_EQ(rows.size(), 1) << mz << " at order " << order;
      EXPECT_NEAR(rows[0].ion.arrival_ms, twin.arrival_ms, 0.03) << mz << " at order " << order;
    }
  }
}

// So a calibration or a drift baseline that it stored still serves.
TEST(RealTuneIons, ArriveWhereRelease020FoundThem) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_run("tunemix_pos_single");
  const Results results = analyse(info, frames);
  for (const auto& [mz, arrival_ms] : {std::pair{118.0863, 14.0738},
                                       {322.0485, 19.1026},
                                       {622.0305, 25.7581},
                                       {922.0116, 31.0857},
                                       {1221.9918, 36.0524},
                                       {1521.9731, 40.5344}}) {
    const Ion ion = row_near(results, mz).ion;
    EXPECT_NEAR(ion.arrival_ms / arrival_ms, 1, 0.0005) << mz;
    EXPECT_NEAR(ion.mz / mz, 1, 2e-6) << mz;
  }
}

TEST(RealIons, ASaturatedPeakIsTheTallestIsotopeOfOneIonOnly) {
  NEEDS_REAL_DATA();
  const Results results = analyse({}, {real_run("natural_products_pos_stepped").second.at(4)});
  int saturated = 0;
  for (const Row& row : results.rows) {
    if (!row.ion.flags.has(Flag::saturated)) continue;
    ++saturated;
    const auto twins =
        std::ranges::count_if(rows_near(results, row.ion.mz, 20), [&](const Row& other) {
          return std::abs(other.ion.arrival_ms - row.ion.arrival_ms) < 0.3 * row.ion.fwhm_ms;
        });
    EXPECT_EQ(twins, 1) << row.ion.mz;
  }
  EXPECT_GE(saturated, 5);
}

TEST(RealIons, TheSameMultiplexedFrameTwiceGivesTwiceTheIntensity) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_run("peptides_4bit_encoded");
  std::vector twice{frames.at(0), frames.at(0)};
  ++twice[1].number;
  twice[1].start_s += twice[1].duration_s;
  const Results one = analyse(info, frames);
  const Results two = analyse(info, twice);
  for (const double mz : {432.89, 523.76, 530.78, 712.18})
    EXPECT_NEAR(row_near(two, mz).ion.intensity / row_near(one, mz).ion.intensity, 2, 0.2) << mz;
}

}  // namespace
}  // namespace driftd::test
