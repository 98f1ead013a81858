#include "tests/support/real/real_ccs.hpp"

#include <gmock/gmock.h>

#include <cmath>

#include "storage/formats/tables/lists.hpp"
#include "tests/support/harness/programs.hpp"
#include "tests/support/simulated/relatives.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

TEST(Large, TheCrowdedSamplesProductsNameTheirParentsAndItsAdductsAreGrouped) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run(crowded_run);
  info.targets = read_targets(data("tables/natural_products_targets.csv"), [](const auto&) {});
  const Results results = analyse(info, frames);
  std::vector<double> parents;
  for (const Row& row : rows_near(results, 453.189, 10)) {
    if (row.drifted()) continue;
    EXPECT_FALSE(row.target);
    if (!row.ccs.a2) parents.push_back(must(row.parent_mz));
  }
  EXPECT_THAT(parents, testing::IsSupersetOf({testing::DoubleNear(721.336, 0.005),
                                              testing::DoubleNear(883.389, 0.005)}));
  const Row sodiated = row_near(results, 453.189);
  EXPECT_NEAR(ccs_of(sodiated), 215, 1);
  EXPECT_EQ(must(sodiated.compound).form, "[M+Na]+");
  EXPECT_NEAR(must(sodiated.compound).neutral_mass_da, 430.1992, 0.002);
  EXPECT_EQ(must(row_near(results, 883.389).compound).number, must(sodiated.compound).number);
  std::size_t decoys = 0;
  for (std::uint64_t decoy = 1; decoy <= 10; ++decoy) decoys += grouped_rows(results, decoy);
  EXPECT_LT(decoys / 10, grouped_rows(results, 0) / 4);

  for (const Row& row : results.rows) {
    if (row.ion.charge == 1 && row.ccs.a2 > 1.32 * 14.17 * std::pow(row.ion.mz, 0.4386)) {
      EXPECT_FALSE(row.drifted()) << row.ion.mz;
    }
    if (row.target && row.found()) {
      EXPECT_NEAR(row.ion.mz / row.target->expected_mz, 1, 8e-6) << row.ion.mz;
    }
  }
  for (const double mz : {129.013, 137.002}) {
    auto rows = rows_near(results, mz, 15);
    const Ion strongest = rows.at(0).ion;
    std::erase_if(rows, [&](const Row& row) {
      return std::abs(row.ion.arrival_ms - strongest.arrival_ms) > 3 * strongest.fwhm_ms;
    });
    ASSERT_EQ(rows.size(), 1) << mz;
    EXPECT_EQ(rows[0].ion.charge, 2);
    EXPECT_TRUE(rows[0].ion.flags.has(Flag::saturated));
  }
}

TEST(Large, RealTuneIonsAreWithinFivePpmSaturatedOrNot) {
  NEEDS_REAL_DATA();
  for (const char* name : {"tunemix_pos_single", "tunemix_pos_stepped"}) {
    const auto [info, frames] = real_run(name);
    for (const Frame& frame : frames) {
      const Results results = analyse(info, {frame});
      for (const Species& ion : simulation::tune_mix_sample())
        EXPECT_NEAR(row_near(results, ion.mz).ion.mz / ion.mz, 1, 5e-6) << name << ion.name;
      EXPECT_TRUE(row_near(results, 622.029).ion.flags.has(Flag::saturated));
      EXPECT_FALSE(row_near(results, 1521.97).ion.flags.has(Flag::saturated));
    }
  }
}

TEST(Large, TheInfusedDigestsFragmentsReachTheirPeptides) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run("bsa_cid");
  const PeptideFragments infused = peptide_fragments(analyse(info, frames), frames);
  EXPECT_GE(infused.assigned.all, 55);
  EXPECT_GE(infused.assigned.share(), 0.88);
  EXPECT_LE(infused.longest_spectrum, 80);

  std::vector<Record> repeated;
  for (std::size_t i = 0; i < 6 * frames.size(); ++i) {
    Frame frame = frames[i % frames.size()];
    frame.start_s = static_cast<double>(i) * frame.duration_s;
    repeated.emplace_back(std::move(frame));
  }
  info.inlet = Inlet::chromatography;
  const Results traced = join_chromatograms(analyse_parts(info, repeated)).at(0);
  EXPECT_GE(peptide_fragments(traced, frames).assigned.share(), 0.75);

  const Finished spectra = driftctl({"spectra", data("raw/bsa_cid.uimf")});
  EXPECT_THAT(spectra.out, testing::AllOf(HasSubstr("PEPMASS=582.3"), HasSubstr("FRAGMENT_SCORES="),
                                          testing::Not(HasSubstr("RTINSECONDS"))));
}

}  // namespace
}  // namespace driftd::test
