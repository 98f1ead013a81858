#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/calibration/effective_length.hpp"
#include "acquisition/studies/replicates.hpp"
#include "acquisition/support/statistics.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

class SteppedRun : public testing::Test {
 protected:
  /// One frame for each field listed.
  std::vector<Frame> acquire(const std::vector<double>& fields) {
    std::vector<Frame> frames;
    frames.reserve(fields.size());
    for (const double field : fields)
      frames.push_back(instrument.acquire(sample, {.field_v_per_cm = field}));
    return frames;
  }

  static std::vector<double> held(const std::vector<double>& fields, std::size_t frames) {
    std::vector<double> each;
    for (const double field : fields) each.insert(each.end(), frames, field);
    return each;
  }

  void expect_truth(const Results& results, std::size_t steps, double tolerance = 0.005) const {
    EXPECT_EQ(std::ranges::count_if(results.steps, &Step::held), steps);
    for (const Species& species : sample) {
      EXPECT_NEAR(ccs_of(row_near(results, species.mz)) / species.ccs_a2, 1, tolerance)
          << species.mz;
    }
  }

  Instrument instrument{quiet_design(), 1};
  std::vector<Species> sample{
      {"", 322.05, 1, 153.7, 3000}, {"", 648.85, 2, 386, 3000}, {"", 712.2, 4, 756, 3000}};
  RunInfo info{.gas = "N2", .tube_length_cm = 78.236};
};

TEST_F(SteppedRun, AnyProgrammeGivesTheTrueCcs) {
  expect_truth(analyse(info, acquire({11, 13, 15, 17, 19})), 5);
  expect_truth(analyse(info, acquire(held({19, 17, 15, 13, 11}, 4))), 5);
  expect_truth(analyse(info, acquire(held({15, 11, 19, 15, 13, 17}, 4))), 6);
  expect_truth(analyse(info, acquire(held({11, 15, 19}, 120))), 3);
}

TEST_F(SteppedRun, AHeldFieldIsAStepHoweverShort) {
  using Dwell = std::array<std::size_t, 6>;
  for (const Dwell& dwell : {Dwell{12, 10, 8, 3, 2, 2},
                             {8, 2, 2, 2, 2, 8},
                             {40, 3, 3, 3, 3, 3},
                             {12, 1, 1, 1, 1, 1},
                             {9, 1, 1, 1, 1, 9},
                             {1, 9, 1, 20, 2, 1}}) {
    std::vector<double> fields;
    for (std::size_t i = 0; i < dwell.size(); ++i)
      fields.insert(fields.end(), dwell.at(i), 11 + 1.5 * static_cast<double>(i));
    const Results results = analyse(info, acquire(fields));
    expect_truth(results, 6);
    EXPECT_FALSE(results.flags.has(Flag::conditions_implausible));
    EXPECT_FALSE(row_near(results, 322.05).ion.flags.has(Flag::ambiguous));
  }
  // Two short visits, after each of which the first field goes on.
  std::vector<double> fields = held({15, 15, 15}, 10);
  fields.insert(fields.begin() + 20, 2, 19);
  fields.insert(fields.begin() + 10, 1, 11);
  expect_truth(analyse(info, acquire(fields)), 3);
}

TEST_F(SteppedRun, AWeakIonFarFromTheOnlyStrongOneIsFollowedWhateverTheTimeOutside) {
  Design design = quiet_design();
  design.transfer_ms = 3.5;
  design.exit_length_cm = 0;
  design.scans = 450;
  instrument = Instrument(design, 1);
  sample = {{"", 195.09, 1, 138.2, 5000}, {"", 609.28, 1, 252.3, 70}};
  expect_truth(analyse(info, acquire({11, 12.5, 14.5, 16.5, 18.5})), 5, 0.015);
}

TEST_F(SteppedRun, ARampIsNoStep) {
  std::vector<double> fields(6, 11);
  for (const double goal : {15, 19}) {
    fields.insert(fields.end(), {goal - 3, goal - 2, goal - 1});
    fields.insert(fields.end(), 6, goal);
  }
  expect_truth(analyse(info, acquire(fields)), 3);

  // Only its smeared peaks show that the field moved all through this one frame.
  auto frames = acquire({11, 11, 11, 12, 13, 13, 13, 17, 17, 17});
  for (const Frame& part : acquire({11.4, 11.6, 11.8, 12.2, 12.4, 12.6}))
    frames[3].counts = sum_of(frames[3].counts, part.counts);
  expect_truth(analyse(info, frames), 3);
}

TEST_F(SteppedRun, ADeclaredStepStandsAndASettlingFrameDoesNot) {
  auto frames = acquire({11, 11, 11, 13, 15, 15, 15, 16.3, 17, 19, 19, 19});
  expect_truth(analyse(info, frames), 3);
  constexpr std::array steps{1U, 1U, 1U, 2U, 3U, 3U, 3U, 4U, 4U, 5U, 5U, 5U};
  for (std::size_t i = 0; i < frames.size(); ++i) frames[i].step = steps.at(i);
  frames[7].settling = true;
  const Results results = analyse(info, frames);
  expect_truth(results, 5);
  EXPECT_EQ(results.frames_left_out, 1);
}

TEST_F(SteppedRun, StepsThatNoGaugeRecordedGiveAReasonAndNoCcs) {
  sample = simulation::tune_mix_sample(3000);
  info.calibrants = tune_mix();
  const auto unrecorded = [&](const std::vector<double>& fields) {
    auto frames = acquire(fields);
    for (Frame& frame : frames) frame.conditions = {};
    return analyse(info, frames);
  };
  const Results stepped = unrecorded(held({15, 17, 19}, 3));
  EXPECT_THAT(stepped.reason, HasSubstr("arrival times jump"));
  EXPECT_FALSE(row_near(stepped, 622.03).ccs.a2);
  EXPECT_EQ(unrecorded(held({17}, 9)).reason, "");
}

TEST_F(SteppedRun, AStepWhoseFieldIsMissingJoinsNoOther) {
  for (const std::size_t missing : {0, 2}) {
    auto frames = acquire({11, 13, 15, 17, 19});
    frames[missing].conditions.field_v_per_cm.reset();
    frames[missing].conditions.drift_voltage_v.reset();
    const Results results = analyse(info, frames);
    frames.erase(frames.begin() + static_cast<std::ptrdiff_t>(missing));
    EXPECT_EQ(row_near(results, 322.05).ccs, row_near(analyse(info, frames), 322.05).ccs);
    EXPECT_EQ(rows_near(results, 322.05).size(), 1);
    EXPECT_THAT(results.warnings, testing::Contains(HasSubstr("a field step is left out")));
  }
}

TEST_F(SteppedRun, AnEffectiveLengthFarFromTheStatedOneIsPoor) {
  sample = simulation::tune_mix_sample(3000);
  info.calibrants = tune_mix();
  info.tube_length_cm = 88;
  const Results results = analyse(info, acquire({11, 13, 15, 17, 19}));
  EXPECT_TRUE(row_near(results, 622.03).ccs.flags.has(Flag::poor_calibration));
  EXPECT_THAT(results.warnings, testing::Contains(HasSubstr("check the tube length")));
}

TEST_F(SteppedRun, ANoisyReadbackAndAGlitchMakeNoSteps) {
  auto frames = acquire(held({11, 13, 15, 17, 19}, 30));
  std::mt19937_64 random(1);
  for (Frame& frame : frames) {
    frame.conditions.field_v_per_cm =
        must(frame.conditions.field_v_per_cm) * std::normal_distribution(1.0, 0.003)(random);
  }
  frames[40].conditions.field_v_per_cm = 0;
  expect_truth(analyse(info, frames), 5);
}

TEST_F(SteppedRun, FramesTakenWhileTheVoltageSettlesAreLeftOut) {
  std::vector<double> fields(10, 11);
  for (const double goal : {13, 15, 17, 19}) {
    for (const double left : {1.2, 0.5, 0.15}) fields.push_back(goal - left);
    fields.insert(fields.end(), 10, goal);
  }
  auto frames = acquire(fields);
  Results results = analyse(info, frames);
  expect_truth(results, 5);
  EXPECT_EQ(results.frames_left_out, 12);

  // A DAQ that reports only the set point needs the settling time as a setting.
  for (Frame& frame : frames)
    frame.conditions.field_v_per_cm =
        2 * std::ceil((must(frame.conditions.field_v_per_cm) - 1) / 2) + 1;
  results = analyse(info, frames, {.settle_s = 2.5 * instrument.frame_s()});
  expect_truth(results, 5);
  EXPECT_EQ(results.frames_left_out, 12);
}

TEST_F(SteppedRun, ConditionsMayComeAsSeparateReadings) {
  for (const std::size_t every : {1U, 3U, 12U}) {
    std::vector<Record> records;
    std::size_t index = 0;
    for (const double field : held({11, 13, 15, 17, 19}, 12)) {
      const double rise = static_cast<double>(index) / 60;
      const TubeState tube{field, 3.9 + 0.1 * rise, 24 + 3 * rise};
      Frame frame = instrument.acquire(sample, tube);
      const Reading reading{frame.start_s, std::exchange(frame.conditions, {})};
      // Every twelfth is on each change. Every third, offset by one, is a gauge on its own clock.
      if (index % every == (every == 3 ? 1 : 0)) records.emplace_back(reading);
      records.emplace_back(std::move(frame));
      ++index;
    }
    expect_truth(analyse_parts(info, records).at(0), 5, 0.006);
  }
}

TEST_F(SteppedRun, PressureIsWeightedBySignal) {
  Design design = quiet_design();
  design.stray_pulses = 0;
  design.ceiling = 5000;
  instrument = Instrument(design, 1);
  std::vector<Frame> frames{
      instrument.acquire({{"", 322.05, 1, 153.7, 300}}, {.pressure_torr = 3.9}),
      instrument.acquire({{"", 322.05, 1, 153.7, 2700}}, {.pressure_torr = 4.0})};
  EXPECT_NEAR(must(analyse(info, frames).setting.conditions.pressure_torr), 3.99, 0.003);
}

TEST_F(SteppedRun, MissingOrImplausibleConditionsGiveAFlagAndNoCcs) {
  const auto expect_refusal = [&](const std::vector<Frame>& frames, Flag flag,
                                  const std::string& why) {
    const Results results = analyse(info, frames);
    EXPECT_THAT(results.reason, HasSubstr(why));
    EXPECT_TRUE(results.flags.has(flag)) << why;
    EXPECT_FALSE(row_near(results, 322.05).ccs.a2);
  };
  auto frames = acquire({11, 15, 19});
  for (Frame& frame : frames) frame.conditions.temperature_c = 8500;
  expect_refusal(frames, Flag::conditions_implausible, "temperature_c is implausible");
  for (Frame& frame : frames) frame.conditions.temperature_c.reset();
  expect_refusal(frames, Flag::conditions_missing, "temperature is not known");
  info.stated.temperature_c = 26;
  expect_truth(analyse(info, frames), 3, 0.01);
  info.tube_length_cm.reset();
  expect_refusal(frames, Flag::conditions_missing, "tube length");
}

TEST_F(SteppedRun, CcsIsProvisionalFromTheThirdField) {
  Pipeline pipeline;
  pipeline.add(1, info);
  int fields = 0;
  for (const Frame& frame : acquire({11, 19, 15, 13})) {
    const Outcome outcome = pipeline.add(1, frame);
    EXPECT_EQ(outcome.steps.size(), fields > 0 ? 1 : 0);
    EXPECT_EQ(row_near(must(pipeline.provisional(1)), 322.05).ccs.a2.has_value(), ++fields >= 3);
  }
}

TEST_F(SteppedRun, AnyGasWorksAndConformersAreNumberedBySize) {
  Design helium = quiet_design();
  helium.gas_da = 4.002602;
  helium.scan_period_ms = 0.05;
  helium.gate_ms = 0.1;
  instrument = Instrument(helium, 1);
  info.gas = "helium";
  sample = {{"", 648.85, 2, 290, 6000}, {"", 648.85, 2, 270, 3000}};
  auto rows = rows_near(analyse(info, acquire({11, 13, 15, 17, 19})), 648.85);
  std::erase_if(rows, [](const Row& row) { return !row.fit; });
  ASSERT_EQ(rows.size(), 2);
  for (std::size_t i = 0; i < 2; ++i) {
    EXPECT_NEAR(ccs_of(rows[i]) / sample[i].ccs_a2, 1, 0.0025);
    EXPECT_EQ(rows[i].conformer, 2 - i);
  }
}

TEST_F(SteppedRun, TheEffectiveLengthIsStoredAndAppliedOnRequest) {
  info.tube_length_cm = 79;
  Pipeline pipeline;
  const auto run = [&](std::uint64_t id, const RunInfo& own) {
    pipeline.add(id, own);
    for (const Frame& frame : acquire({11, 13, 15, 17, 19})) pipeline.add(id, frame);
    return pipeline.add(id, RunEnd{}).results.at(0);
  };
  const auto unknowns = std::exchange(sample, simulation::tune_mix_sample(3000));
  RunInfo reference = info;
  reference.sample.role = Role::calibrant;
  EXPECT_NEAR(run(1, reference).calibrations.at(0).calibration.curve.at(1), 79 / 78.236, 0.002);
  sample = unknowns;
  EXPECT_NEAR(ccs_of(row_near(run(2, info), 648.85)), 386 * 78.236 / 79, 0.8);
  info.apply_effective_length = true;
  const Row scaled = row_near(run(3, info), 648.85);
  EXPECT_NEAR(ccs_of(scaled), 386, 0.8);
  EXPECT_NEAR(must(scaled.fit).unscaled_ccs_a2, 386 * 78.236 / 79, 1.5);
  EXPECT_TRUE(scaled.ccs.flags.has(Flag::length_scaled));

  Results withdrawn = run(4, info);
  info.tube_length_cm = 80;
  const Results longer = run(5, info);
  EXPECT_FALSE(row_near(longer, 648.85).ccs.flags.has(Flag::length_scaled));
  EXPECT_THAT(longer.warnings, testing::Contains(HasSubstr("tube length of 79 cm")));

  pipeline.mark_calibration(1, std::nullopt, true);
  ASSERT_TRUE(pipeline.revise(withdrawn));
  const Row unscaled = row_near(withdrawn, 648.85);
  EXPECT_EQ(ccs_of(unscaled), must(unscaled.fit).unscaled_ccs_a2);
  EXPECT_FALSE(unscaled.ccs.flags.has(Flag::length_scaled));
}

TEST_F(SteppedRun, AnEffectiveLengthIsWorkedOutOnTheSamplesOwnFields) {
  Pipeline pipeline;
  std::uint64_t id = 0;
  const auto run = [&](const std::vector<double>& fields) {
    pipeline.add(++id, info);
    for (const double field : held(fields, 16)) {
      // The lines bend, as a real tube's do.
      Frame frame =
          instrument.acquire(sample, {.field_v_per_cm = field * (1 + 2e-4 * square(19 - field))});
      frame.conditions = {
          field, {}, frame.conditions.pressure_torr, frame.conditions.temperature_c};
      pipeline.add(id, frame);
    }
    return pipeline.add(id, RunEnd{}).results.at(0);
  };
  const auto unknowns = std::exchange(sample, simulation::tune_mix_sample(3000));
  info.sample.role = Role::calibrant;
  Calibration calibration = run({12, 13, 14, 15, 16, 17, 18}).calibrations.at(0).calibration;
  sample = unknowns;
  info = {.gas = "N2", .tube_length_cm = 78.236, .apply_effective_length = true};
  const Results high = run({15, 16, 17, 18});
  const Row row = row_near(high, 648.85);
  EXPECT_GT(std::abs(must(row.fit).unscaled_ccs_a2 * calibration.curve.at(1) / 386 - 1), 0.005);
  expect_truth(high, 4, 0.003);
  EXPECT_FALSE(row.ccs.flags.has(Flag::extrapolated));
  expect_truth(run({12.5, 13.5, 14.5, 15.5}), 4, 0.003);

  const Results low = run({10, 12, 14, 16});
  EXPECT_TRUE(row_near(low, 648.85).ccs.flags.has(Flag::extrapolated));
  EXPECT_THAT(low.warnings, testing::Contains(HasSubstr("beyond those of its calibrant run")));
  calibration.field_arrivals.clear();
  const LengthFactor as_stored_before = length_factor(calibration, high);
  EXPECT_TRUE(as_stored_before.fields_unknown);
  EXPECT_EQ(as_stored_before.factor, calibration.curve.at(1));
}

TEST_F(SteppedRun, AThermometersFlickerIsPassedOverAndTheGassWarmingIsNot) {
  std::vector<Frame> frames = acquire({13, 14, 15, 16, 17, 18});
  const double steady_a2 = ccs_of(row_near(analyse(info, frames), 322.05));
  frames[0].conditions.temperature_c = must(frames[0].conditions.temperature_c) - 1.25;
  EXPECT_NEAR(ccs_of(row_near(analyse(info, frames), 322.05)) / steady_a2, 1, 1e-6);

  frames.clear();
  for (int i = 0; i < 6; ++i)
    frames.push_back(
        instrument.acquire(sample, {.field_v_per_cm = 13.0 + i, .temperature_c = 25 + 0.25 * i}));
  expect_truth(analyse(info, frames), 6, 0.002);
}

TEST_F(SteppedRun, ReplicatesAreJudgedAndConformersNeverAveraged) {
  sample = simulation::tune_mix_sample(3000);
  sample.insert(sample.end(), {{"", 500, 1, 210, 3000}, {"", 500, 1, 225, 3000}});
  std::vector<Results> runs(3);
  for (Results& run : runs) run = analyse(info, acquire({11, 13, 15, 17, 19}));
  auto groups = group_replicates(runs);
  ASSERT_EQ(groups.size(), 8);
  EXPECT_THAT(judge_replicates(groups, tune_mix(), 3), testing::IsEmpty());
  EXPECT_NEAR(groups[2].mean_a2(), 210, 0.3);
  EXPECT_NEAR(groups[3].mean_a2(), 225, 0.3);
  EXPECT_LT(must(groups[3].rsd_percent()), 0.2);

  for (Row& row : runs[0].rows) row.ccs.a2 = ccs_of(row) * 1.018;
  groups = group_replicates(runs);
  EXPECT_THAT(judge_replicates(groups, tune_mix(), 3), testing::Contains(HasSubstr("RSD")));
  EXPECT_FALSE(groups[0].accepted());
}

TEST_F(SteppedRun, ReplicatesJoinAnIonThatOnlySomeRunsNameAndRefuseUnlikeRuns) {
  sample = simulation::tune_mix_sample(3000);
  std::vector<Results> runs(3, analyse(info, acquire({11, 13, 15, 17, 19})));
  info.targets = {{.name = "622", .formula = "C12H18F12N3O6P3"}};
  runs[1] = analyse(info, acquire({11, 13, 15, 17, 19}));
  auto groups = group_replicates(runs);
  ASSERT_EQ(groups.size(), 6);
  EXPECT_EQ(groups[2].name, "622");
  EXPECT_TRUE(groups[2].accepted());

  runs[0].flags.set(Flag::alert);
  groups = group_replicates(runs);
  EXPECT_THAT(judge_replicates(groups, tune_mix(), 3), testing::ElementsAre(HasSubstr("alert")));
  EXPECT_FALSE(groups[2].accepted());

  runs[0] = runs[1] = runs[2];
  runs[0].setting.gas = gas_named("He");
  groups = group_replicates(runs);
  EXPECT_THAT(judge_replicates(groups, tune_mix(), 3),
              testing::ElementsAre(HasSubstr("fewer than 3"), HasSubstr("gases")));
}

std::vector<double> tune_mix_ccs(const Results& results) {
  std::vector<double> found;
  for (const Species& ion : simulation::tune_mix_sample())
    found.push_back(ccs_of(row_near(results, ion.mz)));
  return found;
}

TEST(RealSteppedRun, MatchesTheReferenceAfterOneEffectiveLength) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run("tunemix_pos_stepped");
  const auto untargeted = tune_mix_ccs(analyse(info, frames));
  info.calibrants = tune_mix();
  info.targets = {{.name = "betaine", .formula = "C5H11NO2"},
                  {.name = "622", .formula = "C12H18F12N3O6P3"}};
  const Results results = analyse(info, frames);
  const auto reference = csv_rows(contents(data("tables/tunemix_stow2017.csv")));
  double mean = 0;
  for (std::size_t i = 0; i < 6; ++i) {
    const Row row = row_near(results, reference[i].number("mz"));
    const double error = std::abs(ccs_of(row) / reference[i].number("ccs_A2") - 1);
    EXPECT_LE(error, 0.003);
    // Targets sway a few doubtful ions, and all lines are fitted together.
    EXPECT_NEAR(must(row.fit).unscaled_ccs_a2 / untargeted[i], 1, 1e-5);
    EXPECT_EQ(row.target.has_value(), i == 0 || i == 2);
    mean += error / 6;
  }
  EXPECT_LE(mean, 0.0015);
}

TEST(RealSteppedRun, IsTheSameShuffledOrMultiplexed) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run("tunemix_pos_stepped");
  const auto straight = tune_mix_ccs(analyse(info, frames));
  std::swap(frames[0], frames[4]);
  std::swap(frames[2], frames[6]);
  EXPECT_THAT(tune_mix_ccs(analyse(info, frames)),
              testing::Pointwise(testing::DoubleNear(1e-6), straight));
  info.sequence = four_bits;
  for (Frame& frame : frames) frame = multiplexed(frame, four_bits, frame.number);
  const auto decoded = tune_mix_ccs(analyse(info, frames));
  for (std::size_t i = 0; i < 6; ++i) EXPECT_NEAR(decoded[i] / straight[i], 1, 0.001);
}

}  // namespace
}  // namespace driftd::test
