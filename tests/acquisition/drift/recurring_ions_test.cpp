#include <gmock/gmock.h>

#include "acquisition/studies/campaign.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/real/recutting.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// Simulated wells of one matrix, after a calibrant run.
class RecurringIons : public testing::Test {
 protected:
  RecurringIons() { calibrate(); }

  RunInfo next_run(Role role = Role::sample) {
    return {.sample = {.name = concat("run ", lab.runs + 1),
                       .role = role,
                       .campaign = "screen",
                       .well = concat("W", lab.runs + 1)},
            .instrument = "tube",
            .gas = "N2",
            .polarity = Polarity::positive,
            .started_unix_s = clock_s += 60,
            .tube_length_cm = design.tube_length_cm,
            .targets = role == Role::sample ? targets : std::vector<Target>{}};
  }

  Frame frame_of(const std::vector<Species>& ions, const TubeState& tube = {}) {
    Frame frame = instrument.acquire(ions, tube);
    frame.axes.scan_period_ms *= 1 + hidden_percent / 100;
    return frame;
  }

  void calibrate() {
    lab.run(next_run(Role::calibrant), {frame_of(simulation::tune_mix_sample(5000))});
  }

  Results wells(int count = 1) {
    for (int i = 0; i < count; ++i) lab.run(next_run(), {frame_of(matrix)});
    return lab.results.back();
  }

  Results stepped(const RunInfo& info, const std::vector<Species>& ions) {
    std::vector<Frame> frames;
    for (const double field : {12.0, 14.0, 16.0, 18.5})
      frames.push_back(frame_of(ions, {.field_v_per_cm = field}));
    return lab.run(info, frames);
  }

  void declare_standard() {
    targets = {{.name = "standard",
                .mz = matrix[0].mz,
                .charge = matrix[0].charge,
                .internal_standard = true}};
  }

  /// Their places among all runs, from 0.
  std::vector<int> to_inject_again() const {
    std::vector<int> places;
    for (const WellSummary& well : summarise_wells(lab.results)) {
      if (!well.fault.empty()) places.push_back(static_cast<int>(well.run_id) - 1);
    }
    return places;
  }

  void start_afresh() {
    lab.pipeline.restore({}, {});
    lab.alerts.clear();
    hidden_percent = 0;
  }

  const std::vector<Alert>& active() { return lab.pipeline.monitor().state().active; }

  static Design long_cycle() {
    Design generous = quiet_design();
    generous.ceiling = 5000;
    generous.scans = 600;
    return generous;
  }

  Design design = long_cycle();
  Instrument instrument{design, 1};
  Laboratory lab;
  std::vector<Species> matrix = simulation::random_sample(60, 4000, 8000, 1);
  std::vector<Target> targets;
  double hidden_percent = 0;
  double clock_s = 1e9;
};

TEST_F(RecurringIons, AStepAlertsFlagsItsRowsAndListsItsWellsWithNoStandard) {
  EXPECT_FALSE(must(wells().drift).ccs_percent);
  EXPECT_NEAR(must(must(wells(2).drift).ccs_percent), 0, 0.05);
  hidden_percent = 0.6;
  const Results first = wells();
  EXPECT_TRUE(first.flags.has(Flag::standard_off));
  EXPECT_THAT(first.rows, Each(testing::Field(&Row::quality, testing::Ne(Quality::good))));
  wells(2);
  ASSERT_THAT(lab.raised(), ElementsAre("ccs_drift"));
  EXPECT_THAT(lab.alerts[0].evidence, HasSubstr("recurring ions are +0."));
  hidden_percent = 0;
  wells(8);
  EXPECT_THAT(active(), IsEmpty());
  EXPECT_THAT(to_inject_again(), ElementsAre(4, 5, 6));
  const auto summary = summarise_wells(lab.results);
  EXPECT_EQ(summary[1].state, WellState::not_checked);
  EXPECT_EQ(summary[2].state, WellState::sound);
}

TEST_F(RecurringIons, TheCauseFollowsFromHowTheIonsMoved) {
  wells(3);
  const std::vector<Species> usual = matrix;
  for (std::size_t i = 0; i < matrix.size(); i += 2) matrix[i].ccs_a2 *= 1.012;
  wells(3);
  EXPECT_THAT(active().at(0).evidence, HasSubstr("only some ions moved"));
  EXPECT_THAT(active().at(0).likely_cause, HasSubstr("water"));
  matrix = usual;
  wells(8);
  for (int i = 0; i < 3; ++i) lab.run(next_run(), {shifted(frame_of(matrix), 1, 0)});
  EXPECT_THAT(active().at(0).likely_cause, HasSubstr("timing"));
  EXPECT_NEAR(must(lab.results.back().drift).delay_ms, design.scan_period_ms, 0.01);
}

TEST_F(RecurringIons, ACreepIsNotLearntThoughTheMatrixIsReplacedBitByBit) {
  for (std::uint64_t well = 0; lab.alerts.empty() && hidden_percent < 1; ++well) {
    matrix.erase(matrix.begin(), matrix.begin() + 10);
    std::ranges::copy(simulation::random_sample(10, 4000, 8000, well + 2),
                      std::back_inserter(matrix));
    hidden_percent += 0.01;
    wells();
  }
  EXPECT_THAT(lab.raised(), ElementsAre("ccs_drift"));
  EXPECT_LT(hidden_percent, 0.4);
}

TEST_F(RecurringIons, ANewMatrixIsNotCheckedAtFirstAndIsNoDrift) {
  wells(3);
  matrix = simulation::random_sample(60, 4000, 8000, 2);
  EXPECT_FALSE(must(wells().drift).ccs_percent);
  EXPECT_TRUE(must(wells(4).drift).ccs_percent);
  EXPECT_THAT(lab.alerts, IsEmpty());
}

TEST_F(RecurringIons, AreNotLearntUnderAStaleCalibrationOrJustAfterAShift) {
  wells(2);
  hidden_percent = 0.8;
  wells();
  matrix = simulation::random_sample(60, 4000, 8000, 2);
  EXPECT_FALSE(must(wells(3).drift).ccs_percent);
  hidden_percent = 0;
  calibrate();
  clock_s += 35 * 3600;
  EXPECT_FALSE(must(wells(3).drift).ccs_percent);
}

TEST_F(RecurringIons, OverruleASplitStandardAndShareOneAlertWithASoundOne) {
  declare_standard();
  wells(5);
  matrix[0].ccs_a2 *= 1.015;
  const Results split = wells(4);
  EXPECT_THAT(split.warnings, Contains(HasSubstr("split or interfered")));
  EXPECT_NE(internal_standards(split).at(0)->quality, Quality::good);
  EXPECT_THAT(lab.alerts, IsEmpty());
  EXPECT_THAT(to_inject_again(), IsEmpty());
  matrix[0].ccs_a2 /= 1.015;
  hidden_percent = 0.8;
  wells(4);
  EXPECT_THAT(lab.raised(), ElementsAre("ccs_drift"));
  lab.pipeline.monitor().acknowledge(1, true, clock_s);
  EXPECT_NEAR(must(must(wells(6).drift).ccs_percent), 0, 0.05);
  EXPECT_THAT(active(), IsEmpty());
}

TEST_F(RecurringIons, ThatWereLearntUnderAFaultDoNotOverruleAStatedCcs) {
  hidden_percent = 0.8;
  wells(3);
  declare_standard();
  targets[0].ccs_a2 = matrix[0].ccs_a2;
  EXPECT_TRUE(wells(3).flags.has(Flag::standard_off));
  EXPECT_THAT(lab.raised(), ElementsAre("ccs_drift"));
}

TEST_F(RecurringIons, ThatWereLearntUnderAFaultGiveWayToTwoCalibrantRunsThatAgree) {
  hidden_percent = 0.8;
  wells(3);
  calibrate();
  EXPECT_TRUE(wells(2).flags.has(Flag::standard_off));
  calibrate();
  EXPECT_FALSE(must(wells().drift).ccs_percent);
  EXPECT_NEAR(must(must(wells(4).drift).ccs_percent), 0, 0.05);
  EXPECT_THAT(active(), IsEmpty());
  EXPECT_THAT(to_inject_again(), ElementsAre(1, 2, 3, 5, 6));
}

TEST_F(RecurringIons, ExposeAFaultyCalibrantRun) {
  wells(4);
  hidden_percent = 0.48;
  calibrate();
  hidden_percent = 0;
  wells(3);
  EXPECT_THAT(lab.raised(), Contains("ccs_drift"));
  calibrate();
  EXPECT_NEAR(must(must(wells().drift).ccs_percent), 0, 0.05);
}

TEST_F(RecurringIons, AStepJustAfterACalibrantRunIsADrift) {
  wells(3);
  calibrate();
  hidden_percent = 0.8;
  wells(3);
  EXPECT_THAT(lab.raised(), ElementsAre("ccs_drift"));
}

TEST_F(RecurringIons, ANewMatrixUnderADriftIsListedUntilACalibrationMendsIt) {
  wells(3);
  hidden_percent = 0.8;
  wells(2);
  matrix = simulation::random_sample(60, 4000, 8000, 2);
  wells(2);
  EXPECT_THAT(to_inject_again(), ElementsAre(4, 5, 6, 7));
  calibrate();
  EXPECT_THAT(to_inject_again(), IsEmpty());
  // The calibration has changed, as the ions said it would, so it teaches.
  wells(2);
  hidden_percent = 1.6;
  EXPECT_TRUE(wells().flags.has(Flag::standard_off));
}

TEST_F(RecurringIons, AGrossStepOfMassIsNoNewMatrix) {
  wells(3);
  for (Species& ion : matrix) ion.mz *= 1 + 400e-6;
  EXPECT_NEAR(must(wells(3).drift).mass_ppm, 400, 5);
  EXPECT_THAT(lab.raised(), ElementsAre("mass_drift"));
}

TEST_F(RecurringIons, OfANewMatrixDoNotHideAStandardsStepOfMass) {
  declare_standard();
  wells(5);
  const Species standard = matrix[0];
  matrix = simulation::random_sample(60, 4000, 8000, 2);
  matrix[0] = standard;
  matrix[0].mz *= 1 + 22e-6;
  wells(4);
  EXPECT_THAT(lab.raised(), ElementsAre("mass_drift"));
}

TEST_F(RecurringIons, AStandardThatMovedWithThemRaisesNothingAfterTheRemedy) {
  declare_standard();
  wells(5);
  hidden_percent = 0.8;
  targets.clear();
  wells(2);
  declare_standard();
  wells(3);
  calibrate();
  wells(2);
  EXPECT_THAT(lab.raised(), ElementsAre("ccs_drift", "calibration_changed"));
}

TEST_F(RecurringIons, ANewEffectiveLengthMendsSteppedRuns) {
  const auto scaled = [&] {
    RunInfo info = next_run();
    info.apply_effective_length = true;
    return stepped(info, matrix);
  };
  stepped(next_run(Role::calibrant), simulation::tune_mix_sample(5000));
  for (int run = 0; run < 2; ++run) scaled();
  hidden_percent = 0.8;
  for (int run = 0; run < 3; ++run) scaled();
  EXPECT_THAT(lab.raised(), ElementsAre("ccs_drift"));
  stepped(next_run(Role::calibrant), simulation::tune_mix_sample(5000));
  EXPECT_NEAR(must(must(scaled().drift).ccs_percent), 0, 0.15);
  EXPECT_THAT(active(), IsEmpty());
}

TEST_F(RecurringIons, DateAChangeSoThatTheNextCalibrationMendsTheWellsAfterIt) {
  wells(3);
  hidden_percent = 0.8;
  wells(3);
  calibrate();
  EXPECT_THAT(to_inject_again(), IsEmpty());
  for (const std::size_t run : {3U, 4U})
    EXPECT_NEAR(must(must(lab.results[run].drift).ccs_percent), 0, 0.1);
  EXPECT_NEAR(must(must(wells().drift).ccs_percent), 0, 0.1);
}

TEST_F(RecurringIons, AreForgottenWithTheCalibrationThatTheyWereLearntUnder) {
  wells(2);
  lab.pipeline.mark_calibration(1, {}, true);
  EXPECT_THAT(lab.pipeline.monitor().panels().all().at(0).panel.ions, IsEmpty());
}

TEST_F(RecurringIons, AndAStandardWatchSteppedRunsToo) {
  for (const bool with_standard : {false, true}) {
    start_afresh();
    if (with_standard) {
      matrix.resize(2);
      declare_standard();
    }
    for (int run = 0; run < 4; ++run) stepped(next_run(), matrix);
    EXPECT_THAT(lab.alerts, IsEmpty());
    hidden_percent = 0.7;
    for (int run = 0; run < 3; ++run) stepped(next_run(), matrix);
    EXPECT_THAT(lab.raised(), ElementsAre("ccs_drift")) << with_standard;
  }
}

TEST_F(RecurringIons, AreBounded) {
  for (std::uint64_t seed = 2; seed < 22; ++seed) {
    matrix = simulation::random_sample(100, 4000, 8000, seed);
    wells(2);
  }
  EXPECT_THAT(lab.pipeline.monitor().panels().all().at(0).panel.ions.size(),
              testing::AllOf(testing::Ge(512), testing::Le(768)));
  EXPECT_THAT(lab.alerts, IsEmpty());
}

/// The same instrument, with a run that stays open.
class OpenRun : public RecurringIons {
 protected:
  void begin(Inlet inlet = Inlet::single) {
    RunInfo info = next_run();
    info.inlet = inlet;
    info.sequence = design.sequence;
    lab.add({info});
    frames = 0;
  }

  void acquire(int seconds, const TubeState& tube = {}) {
    for (int i = 0; i < seconds; ++i) {
      Frame frame = frame_of(matrix, tube);
      frame.start_s = frames++;
      frame.duration_s = 1;
      lab.add({frame});
    }
  }

  int frames = 0;
};

TEST_F(OpenRun, AnExcursionAlertsAtOnceAndOutlastsTheRunsMean) {
  begin(Inlet::chromatography);
  acquire(12);
  acquire(2, {.pressure_torr = 4.3});
  acquire(5);
  EXPECT_THAT(lab.alerts, IsEmpty());
  acquire(3, {.field_v_per_cm = 18.7, .pressure_torr = 4.2, .temperature_c = 36});
  EXPECT_THAT(lab.raised(),
              ElementsAre("pressure_excursion", "temperature_excursion", "field_excursion"));
  lab.add({RunEnd{}});
  EXPECT_EQ(active().size(), 3U);
  begin();
  acquire(5);
  EXPECT_THAT(active(), IsEmpty());
}

TEST_F(OpenRun, StepsOfTheFieldAndWeatherThatTheGaugesShowAreNoFault) {
  begin();
  for (int second = 0; second < 30; ++second) acquire(1, {.pressure_torr = 3.95 + 0.001 * second});
  acquire(10, {.pressure_torr = 3.9});
  for (const double field : {17.0, 15.0, 13.0}) acquire(8, {.field_v_per_cm = field});
  EXPECT_THAT(lab.alerts, IsEmpty());
  acquire(4, {.field_v_per_cm = 13, .pressure_torr = 4.3});
  EXPECT_THAT(lab.raised(), ElementsAre("pressure_excursion"));
}

TEST_F(OpenRun, ADriftAlertsBeforeTheEndAndFlagsTheResults) {
  for (const auto& [inlet, sequence] : {std::pair(Inlet::single, std::string()),
                                        {Inlet::chromatography, ""},
                                        {Inlet::single, four_bits}}) {
    start_afresh();
    instrument = Instrument(design = long_cycle(), 1);
    calibrate();
    design.sequence = sequence;
    instrument = Instrument(design, 2);
    begin(inlet);
    acquire(15);
    EXPECT_THAT(lab.alerts, IsEmpty());
    for (Species& ion : matrix) ion.ccs_a2 *= 1.007;
    acquire(7);
    ASSERT_THAT(lab.raised(), ElementsAre("ccs_drift")) << sequence;
    EXPECT_THAT(lab.alerts[0].evidence, HasSubstr("still being acquired"));
    lab.add({RunEnd{}});
    EXPECT_NEAR(must(lab.results.back().drift).within_run_percent, 0.7, 0.12) << sequence;
    EXPECT_TRUE(lab.results.back().flags.has(Flag::standard_off));
  }
}

}  // namespace
}  // namespace driftd::test
