#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "acquisition/studies/campaign.hpp"
#include "tests/support/analysis/science.hpp"

namespace driftd::test {
namespace {

using testing::ElementsAre;

/// Made-up results of a target "drug", of 150 Å², and its internal standard.
class Amounts : public testing::Test {
 protected:
  static Row row_of(const std::string& name, double mz, double ions, bool standard) {
    const TargetMatch target{.name = name,
                             .expected_mz = mz,
                             .internal_standard = standard,
                             .stated_ccs_a2 = 150,
                             .signal = TargetSignal{ions, std::sqrt(ions + 1), ions + 3, 20}};
    if (ions == 0) return missing_row(target, 1, "");
    return {.ion = {.mz = mz, .arrival_ms = 20, .intensity = ions, .snr = std::sqrt(ions)},
            .ccs = {150, 0.3},
            .target = target};
  }

  Results& inject(Role role, double ions, std::optional<double> concentration = {},
                  double standard_ions = 1e4) {
    const auto number = runs.size() + 1;
    return runs.emplace_back(Results{
        .run_id = number,
        .revision = 1,
        .sample = {.role = role,
                   .plate = plate,
                   .well = concat("A", number),
                   .cartridge = cartridge,
                   .concentration = concentration,
                   .unit = "nM"},
        .setting = {.polarity = Polarity::positive, .unix_s = static_cast<double>(number)},
        .frames = 1,
        .highest_mz = 1700,
        .rows = {row_of("drug", 300, ions, false), row_of("heavy", 303, standard_ions, true)}});
  }

  /// At 100 ions for each nM.
  void inject_standards(double background = 0) {
    for (const double level : {10, 30, 100, 300, 1000})
      inject(Role::standard, background + 100 * level, level);
  }

  [[nodiscard]] Campaign summed(const CurveChoice& choice = {}) const {
    std::vector<Injection> injections;
    injections.reserve(runs.size());
    std::vector<const Injection*> all;
    all.reserve(runs.size());
    for (const Results& run : runs) all.push_back(&injections.emplace_back(injection_of(run)));
    return summarise_campaign(all, choice);
  }
  [[nodiscard]] Amount last() const { return summed().wells.back().amounts.at(0); }

  std::vector<Results> runs;
  std::string plate = "P1";
  std::string cartridge = "C18";
};

TEST_F(Amounts, TheStandardMakesUpForSuppressionAndTheBlanksAreTakenOff) {
  for (int blank = 0; blank < 3; ++blank) inject(Role::blank, 500);
  inject_standards(500);
  inject(Role::sample, (500 + 20000) / 2.0, {}, 1e4 / 2);
  EXPECT_NEAR(must(last().ratio), 2, 1e-9);
  EXPECT_NEAR(must(last().amount), 200, 1e-6);
  EXPECT_EQ(last().unit, "nM");
  inject(Role::sample, 540);
  EXPECT_EQ(last().detected, Detected::no);
  EXPECT_TRUE(last().flags.has(Flag::blank_level));
  EXPECT_EQ(summed().wells.front().amounts.at(0).detected, Detected::no);
}

TEST_F(Amounts, AnIsomerInABlankThatWasCalibratedLaterHidesNoHit) {
  Row& row = inject(Role::blank, 0).rows[0];
  TargetMatch anywhere = must(row.target);
  anywhere.signal = TargetSignal{5000, 70, 5100};
  row.target = anywhere;
  inject(Role::sample, 1000);
  EXPECT_EQ(last().detected, Detected::yes);
}

TEST_F(Amounts, EachTargetGoesByTheStandardThatItNames) {
  Results& run = inject(Role::sample, 1000);
  run.rows.push_back(row_of("other", 500, 2000, true));
  EXPECT_EQ(last().standard, "heavy");
  TargetMatch named = must(run.rows[0].target);
  named.quantitation.standard = "other";
  run.rows[0].target = named;
  EXPECT_EQ(last().ratio, 0.5);
}

TEST_F(Amounts, AStatedCcsIsHeededWithoutATolerance) {
  inject(Role::sample, 1000).rows[0].ccs.a2 = 154.5;
  EXPECT_EQ(last().detected, Detected::no);
}

TEST_F(Amounts, AWellThatCannotBeJudgedIsNeverNo) {
  for (const double ions : {0, 1000}) {
    inject(Role::sample, ions).reason = "no calibration";
    EXPECT_EQ(last().detected, Detected::undecided);
    inject(Role::sample, ions).flags.set(Flag::standard_off);
    EXPECT_EQ(last().detected, Detected::undecided);
  }
  inject(Role::sample, 0, {}, 0);
  EXPECT_EQ(last().detected, Detected::undecided);
  EXPECT_TRUE(last().flags.has(Flag::standard_missing));
  inject(Role::sample, 0).highest_mz = 250;
  EXPECT_EQ(last().detected, Detected::undecided);
}

TEST_F(Amounts, BeyondTheCurveOrSaturatedTheySaySo) {
  inject_standards();
  inject(Role::sample, 2e5).rows[0].ion.flags.set(Flag::saturated);
  EXPECT_TRUE(last().flags.has(Flag::above_curve) && last().flags.has(Flag::saturated));
  inject(Role::sample, 0);
  EXPECT_NEAR(must(last().highest), 0.03, 1e-3);
  EXPECT_FALSE(last().amount);
  inject(Role::sample, 50);
  EXPECT_TRUE(last().flags.has(Flag::below_curve) && last().flags.has(Flag::below_loq));
  const AmountCurve curve = summed().curves.at(0);
  EXPECT_TRUE(curve.lod > 0.1 && curve.lod < curve.loq && curve.loq < 10)
      << curve.lod << " " << curve.loq;
}

TEST_F(Amounts, AWrongStandardIsLeftOutAndGivenItsAccuracy) {
  inject_standards();
  inject(Role::standard, 5000, 0.1).sample.unit = "µM";
  const Campaign campaign = summed();
  EXPECT_TRUE(last().flags.has(Flag::left_out));
  EXPECT_NEAR(must(last().accuracy_percent), 50, 1e-6);
  EXPECT_NEAR(must(campaign.curves.at(0).points.at(0).accuracy_percent), 100, 1e-6);
}

TEST_F(Amounts, AQuadraticFollowsAResponseThatBends) {
  const auto ions = [](double level) { return 100 * level * (1 - level / 4000); };
  for (const double level : {10, 30, 100, 300, 600, 1000})
    inject(Role::standard, ions(level), level);
  inject(Role::sample, ions(800));
  EXPECT_NEAR(must(summed({.curve = CurveForm::quadratic}).wells.back().amounts.at(0).amount), 800,
              1e-6);
  EXPECT_GT(std::abs(must(last().amount) - 800), 40);
}

TEST_F(Amounts, TheirIntervalsHoldWhateverTheScatter) {
  std::mt19937_64 random(runs.size() + 1);
  std::normal_distribution<double> normal;
  for (const double scatter : {0.0, 0.05}) {
    const auto measured = [&](double ions) {
      return ions * (1 + scatter * normal(random)) + std::sqrt(ions) * normal(random);
    };
    int within = 0;
    constexpr int trials = 400;
    for (int trial = 0; trial < trials; ++trial) {
      runs.clear();
      for (const double level : {3, 6, 10, 30, 60, 100, 200, 300})
        inject(Role::standard, measured(100 * level), level, measured(1e4));
      const double truth = 3 * std::pow(100, 1.0 * trial / trials);
      inject(Role::sample, measured(100 * truth), {}, measured(1e4));
      const Amount amount = last();
      within += amount.lowest <= truth && amount.highest >= truth ? 1 : 0;
    }
    EXPECT_NEAR(100.0 * within / trials, 95, 4) << scatter;
  }
}

TEST_F(Amounts, APlateWithStandardsGoesByItsOwnAndAnotherByAll) {
  inject_standards();
  plate = "P2";
  for (const double level : {10, 100, 1000}) inject(Role::standard, 110 * level, level);
  inject(Role::sample, 11000);
  EXPECT_NEAR(must(last().amount), 100, 1e-6);
  plate = "P3";
  inject(Role::sample, 11000);
  EXPECT_NEAR(must(last().amount), 106, 2);
  cartridge = "HILIC";
  inject(Role::sample, 11000);
  EXPECT_FALSE(last().amount);
}

TEST_F(Amounts, CarryOverIsMarkedOnlyOnTheSameCartridgeAndIsNoBlank) {
  inject(Role::sample, 1e5);
  cartridge = "HILIC";
  inject(Role::sample, 1000);
  EXPECT_FALSE(last().flags.has(Flag::carry_over));
  cartridge = "C18";
  inject(Role::blank, 1000);
  EXPECT_EQ(last().detected, Detected::yes);
  EXPECT_TRUE(last().flags.has(Flag::carry_over));
  inject(Role::sample, 1000);
  EXPECT_EQ(last().ratio, 0.1);
}

TEST_F(Amounts, QcsAreHeldAgainstTheirValueAndEachOther) {
  inject_standards();
  for (const double ions : {9900, 10100, 10000, 13000}) inject(Role::qc, ions, 100);
  EXPECT_TRUE(last().flags.has(Flag::qc_failed));
  for (const double ions : {5000, 5100, 7000}) inject(Role::qc, ions);
  const auto qcs = summed().qcs;
  ASSERT_EQ(qcs.size(), 2U);
  EXPECT_EQ(std::tuple(qcs[0].wells, qcs[0].failed, must(qcs[0].passed)),
            std::tuple(3U, 1U, false));
  EXPECT_NEAR(must(qcs[1].accuracy_percent), 107.5, 1e-6);
  EXPECT_NEAR(must(qcs[1].rsd_percent), 13.97, 0.01);
}

TEST_F(Amounts, AQcDoesNotPassWithoutACurveToCheckItsValue) {
  for (const double ions : {9900, 10100}) inject(Role::qc, ions, 100);
  const QcSummary qc = summed().qcs.at(0);
  EXPECT_FALSE(qc.passed.has_value() || qc.mean);
  EXPECT_NEAR(must(qc.rsd_percent), 1.41, 0.01);
}

TEST_F(Amounts, BlanksThatDisagreeLeaveAHitUndecided) {
  inject(Role::blank, 2000);
  inject(Role::blank, 0);
  inject(Role::sample, 6000);
  EXPECT_EQ(last().detected, Detected::undecided);
}

TEST_F(Amounts, ARatioToAnotherStandardIsNotReadOffTheCurve) {
  inject_standards();
  inject(Role::sample, 5000).rows[1] = row_of("other", 500, 2000, true);
  EXPECT_EQ(last().ratio, 2.5);
  EXPECT_FALSE(last().amount);
}

TEST_F(Amounts, ATargetKeepsOneUnitOverItsPlates) {
  inject_standards();
  plate = "P2";
  for (const double level : {0.01, 0.1, 1.0})
    inject(Role::standard, 1e5 * level, level).sample.unit = "µM";
  EXPECT_NEAR(must(last().amount), 1000, 1e-6);
  EXPECT_EQ(last().unit, "nM");
}

TEST_F(Amounts, ControlsGiveThePlateItsZPrime) {
  for (const double ions : {9000, 10000, 11000}) inject(Role::positive_control, ions);
  for (const double ions : {900, 1000, 1100}) inject(Role::negative_control, ions);
  EXPECT_NEAR(must(summed().plates.at(0).z_prime), 1 - 3 * 1100.0 / 9000, 1e-9);
}

TEST_F(Amounts, OnlyASoundRepeatOfTheSameInjectionClearsAFailure) {
  const auto first = [&] { return summed().wells.front().state; };
  inject(Role::sample, 0, {}, 0).sample.well = "A02";
  cartridge = "HILIC";
  inject(Role::sample, 0);
  cartridge = "C18";
  const auto repeat = [&]() -> Results& {
    Results& run = inject(Role::sample, 0);
    run.sample.well = "a2";
    return run;
  };
  repeat().setting.polarity = Polarity::negative;
  repeat().rows.pop_back();
  EXPECT_EQ(summed().wells.back().state, WellState::not_checked);
  EXPECT_EQ(first(), WellState::inject_again);
  repeat();
  EXPECT_EQ(first(), WellState::repeated);
  EXPECT_THAT(summed().wells.front().amounts, ElementsAre());
}

TEST(Units, OfOneKindConvert) {
  EXPECT_NEAR(must(unit_factor("µM", "nM")), 1000, 1e-6);
  EXPECT_NEAR(must(unit_factor("mmol/L", "uM")), 1000, 1e-6);
  EXPECT_NEAR(must(unit_factor("ng/mL", "ug/L")), 1, 1e-9);
  EXPECT_FALSE(unit_factor("ng/mL", "nM"));
}

}  // namespace
}  // namespace driftd::test
