#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/frame/detector.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

/// With a few other ions, from which the widths are learnt.
Results ions_of(const std::vector<Species>& wanted, Instrument& instrument) {
  std::vector<Species> sample{
      {"", 1310, 1, 370, 1500}, {"", 1330, 2, 520, 1500}, {"", 170, 1, 135, 1500}};
  sample.insert(sample.end(), wanted.begin(), wanted.end());
  return analyse({.sequence = instrument.design().sequence}, {instrument.acquire(sample, {})});
}

TEST(Ions, HaveTheirMonoisotopicMassChargeArrivalAndWidth) {
  for (const std::string& sequence : {std::string(), four_bits}) {
    Design design;
    design.sequence = sequence;
    Instrument instrument(design, 1);
    const auto sample = simulation::random_sample(60, 500, 3000, 1);
    const Results results = analyse({.sequence = sequence}, {instrument.acquire(sample, {})});
    EXPECT_EQ(results.rows.size(), sample.size());
    for (const Species& species : sample) {
      const Ion ion = row_near(results, species.mz, 15).ion;
      EXPECT_EQ(ion.charge, species.charge) << species.mz;
      EXPECT_NEAR(ion.arrival_ms, instrument.arrival_ms(species, {}), 4 * ion.arrival_sd_ms + 0.02);
      EXPECT_NEAR(ion.fwhm_ms / (2.355 * instrument.width_ms(species, {})), 1.05, 0.25);
    }
  }
}

TEST(Ions, AreFoundAtAnyWidthInScansAndBins) {
  for (const auto& [period_ms, bin_ns] :
       {std::pair{0.16, 0.5}, {0.04, 1.0}, {0.01, 0.5}, {0.08, 0.125}}) {
    Design design = quiet_design();
    design.scan_period_ms = period_ms;
    design.scans = rounded_count(60 / period_ms);
    design.bin_width_ns = bin_ns;
    design.bins = rounded_count(148000 / bin_ns);
    Instrument instrument(design, 2);
    const auto sample = simulation::random_sample(20, 3000, 6000, 2);
    const Results results = analyse({}, {instrument.acquire(sample, {})});
    EXPECT_EQ(results.rows.size(), sample.size()) << period_ms << " ms, " << bin_ns << " ns";
    for (const Species& species : sample) {
      const Ion ion = row_near(results, species.mz, 15).ion;
      EXPECT_EQ(ion.charge, species.charge);
      EXPECT_NEAR(ion.arrival_ms, instrument.arrival_ms(species, {}), 0.03);
    }
  }
}

TEST(Ions, ALonePeakHasItsChargeFlaggedAsAssumed) {
  Instrument instrument(quiet_design(), 1);
  const Ion ion = row_near(ions_of({{"", 400, 2, 300, 500, 0}}, instrument), 400).ion;
  EXPECT_EQ(ion.charge, 1);
  EXPECT_TRUE(ion.flags.has(Flag::charge_assumed));
}

TEST(Ions, ChlorinesIsotopesStayInOneIon) {
  Instrument instrument(quiet_design(), 1);
  const Results results =
      ions_of({{"", 350, 1, 180, 1000}, {"", 351.997, 1, 180, 1300}, {"", 353.994, 1, 180, 630}},
              instrument);
  EXPECT_GE(row_near(results, 350).ion.isotopes.size(), 6);
  EXPECT_EQ(results.rows.size(), 4);
}

TEST(Ions, ClippingIsFlaggedAndRepaired) {
  for (const std::string& sequence : {std::string(), four_bits}) {
    Instrument instrument(quiet_design(sequence), 4);
    const Species strong{"", 600, 2, 370, 20000};
    const Ion ion = row_near(ions_of({strong}, instrument), 600).ion;
    EXPECT_TRUE(ion.flags.has(Flag::saturated));
    EXPECT_EQ(ion.charge, 2);
    EXPECT_NEAR(ion.arrival_ms, instrument.arrival_ms(strong, {}), 0.025);
    EXPECT_NEAR(ion.intensity / (20000 * 60 * (sequence.empty() ? 1 : 8)), 1, 0.2) << sequence;
  }
}

TEST(Ions, TheCeilingIsASettingOrIsFoundInTheData) {
  Design design = quiet_design();
  design.ceiling = 1000;
  const Frame clipping = Instrument(design, 1).acquire({{"", 600, 2, 370, 80000}}, {});
  const Frame gentle = Instrument(design, 1).acquire({{"", 600, 2, 370, 500}}, {});
  EXPECT_EQ(clipping_ceiling(clipping, 0), 50000);
  EXPECT_EQ(clipping_ceiling(gentle, 0), 0);
  EXPECT_FALSE(row_near(analyse({}, {gentle}), 600).ion.flags.has(Flag::saturated));
  EXPECT_TRUE(row_near(analyse({.ceiling = 25}, {gentle}), 600).ion.flags.has(Flag::saturated));
}

TEST(Ions, EqualConformersOneWidthApartAreResolved) {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    Instrument instrument(quiet_design(seed % 2 == 0 ? four_bits : ""), seed);
    const Species compact{"", 700, 1, 260 + 0.3 * static_cast<double>(seed), 2000};
    Species extended = compact;
    extended.delay_ms = 2.355 * instrument.width_ms(compact, {});
    auto rows = rows_near(ions_of({compact, extended}, instrument), 700);
    ASSERT_EQ(rows.size(), 2) << seed;
    std::ranges::sort(rows, {}, &Row::conformer);
    EXPECT_NEAR(rows[0].ion.arrival_ms, instrument.arrival_ms(compact, {}), 0.06);
    EXPECT_NEAR(rows[1].ion.arrival_ms, instrument.arrival_ms(extended, {}), 0.06);
    EXPECT_NEAR(rows[0].ion.intensity / rows[1].ion.intensity, 1, 0.25);
  }
}

TEST(Ions, RingingTailsAndSpikesAreNotReported) {
  Design design = quiet_design();
  design.ceiling = 100000;
  Instrument instrument(design, 6);
  std::vector<Species> sample{{"", 500, 1, 220, 100000}};
  // The detector rings in m/z, and the peak tails in both m/z and arrival time.
  for (const double offset : {0.21, 0.42, 0.63, 1.45})
    sample.push_back({"", 500 + offset, 1, 220, 800, 0});
  for (int i = 1; i < 60; ++i)
    sample.push_back({"", 500 + 0.015 * i, 1, 220, 3000 * std::exp(-i / 12.0), 0});
  for (int i = 1; i < 40; ++i)
    sample.push_back({"", 500, 1, 220, 6000 * std::exp(-i / 6.0), 0.045, 0.15 * i});
  Frame frame = instrument.acquire(sample, {});
  frame.counts =
      sum_of(frame.counts,
             counts_from_cells(360, {{90, 40000, 50000}, {200, 90000, 9000}, {200, 90001, 4000}}));
  const Results results = analyse({}, {frame});
  ASSERT_EQ(results.rows.size(), 1);
  EXPECT_NEAR(results.rows[0].ion.mz, 500, 0.004);
}

TEST(Ions, FramesAccumulateAcrossAChangeOfMassCalibration) {
  Instrument instrument(quiet_design(), 1);
  const std::vector<Species> sample{{"", 500, 1, 220, 1000}};
  const Frame first = instrument.acquire(sample, {});
  Frame shifted = instrument.acquire(sample, {});
  for (std::uint32_t& bin : shifted.counts.bins) bin += 10;
  shifted.axes.mz_intercept_us += 0.01;
  const Results results = analyse({}, {first, shifted});
  ASSERT_EQ(results.rows.size(), 1);
  EXPECT_NEAR(results.rows[0].ion.intensity / 120000, 0.95, 0.06);
}

TEST(Ions, FragmentFramesNeverContribute) {
  Instrument instrument(quiet_design(), 1);
  const Frame precursors = instrument.acquire({{"", 500, 1, 220, 1000}}, {});
  Frame fragments = instrument.acquire({{"", 500, 1, 223, 5000}, {"", 300, 1, 170, 1000}}, {});
  fragments.kind = FrameKind::fragment;
  EXPECT_TRUE(analyse({}, {precursors, fragments}).rows == analyse({}, {precursors}).rows);
}

TEST(RealIons, NeurotensinShowsBothConformers) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_run("peptides_4bit_encoded");
  const auto rows = rows_near(analyse(info, frames), 558.310);
  ASSERT_EQ(rows.size(), 2);
  EXPECT_EQ(rows[1].ion.charge, 3);
  EXPECT_EQ(rows[1].conformer, 1);
  EXPECT_NEAR(rows[0].ion.arrival_ms - rows[1].ion.arrival_ms, 0.9, 0.1);
}

TEST(RealIons, TheDecodedSerumIsNotDecodedAgainEvenIfToldTo) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run("serum_lc_decoded");
  EXPECT_EQ(info.sequence, "");
  const Results as_read = analyse(info, frames);
  info.sequence = four_bits;
  const Results insisted = analyse(info, frames);
  EXPECT_GT(as_read.rows.size(), 100);
  EXPECT_TRUE(insisted.rows == as_read.rows);
  EXPECT_THAT(insisted.warnings, testing::Contains(testing::HasSubstr("already decoded")));
}

TEST(RealIons, TheSlimRunsStrongIonsLandWhereMzmineFoundThem) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_run("slim_taa_helium");
  const Results results = analyse(info, frames);
  int compared = 0;
  for (const CsvRow& theirs : csv_rows(contents(data("tables/slim_taa_mzmine_peaks.csv")))) {
    const auto value = [&](const std::string& ending) {
      return std::stod(std::ranges::find_if(theirs, [&](const auto& cell) {
                         return cell.first.ends_with(ending);
                       })->second);
    };
    if (value("Peak height") < 1000) continue;
    // MZmine reports a whole bin, which is 60 ppm wide here.
    const auto rows = rows_near(results, value("Peak m/z"), 70);
    if (rows.empty()) continue;  // An isotope, which we fold in.
    EXPECT_NEAR(rows[0].ion.arrival_ms, value("Peak RT"), 0.8) << value("Peak m/z");
    ++compared;
  }
  EXPECT_GE(compared, 6);
}

}  // namespace
}  // namespace driftd::test
