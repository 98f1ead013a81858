#include <gmock/gmock.h>

#include "acquisition/live/target_watch.hpp"
#include "tests/support/analysis/science.hpp"

namespace driftd::test {
namespace {

class Goals : public testing::Test {
 protected:
  Goals() {
    pipeline.discover_in({[](const std::function<void()>& task) { task(); }});
    for (const Species& one : sample) info.targets.push_back({.name = one.name, .mz = one.mz});
  }

  /// The goal after one more frame.
  Goal acquire(double field = 18.5, const std::function<void(Frame&)>& change = {}) {
    if (!watch) watch = std::make_unique<TargetWatch>(pipeline, 1, info);
    frames.push_back(instrument.acquire(sample, {.field_v_per_cm = field}));
    if (change) change(frames.back());
    watch->add(frames.back());
    return must(watch->goal(results = watch->results().value_or(Results{})));
  }

  /// How many frames the field takes.
  int dwell(double field) {
    int count = 1;
    while (!acquire(field).field_enough && count < 200) ++count;
    return count;
  }

  Instrument instrument{quiet_design(), 1};
  std::vector<Species> sample{{"strong", 322.05, 1, 153.7, 1200}, {"weak", 622.03, 1, 203, 80}};
  RunInfo info{.gas = "N2",
               .polarity = Polarity::positive,
               .ceiling = 255,
               .tube_length_cm = 78.236,
               .goal_ccs_percent = 0.3,
               .planned_fields = {11, 13, 16, 19}};
  Pipeline pipeline;
  std::unique_ptr<TargetWatch> watch;
  std::vector<Frame> frames;
  Results results;
};

TEST_F(Goals, TheWeakestTargetSetsTheTimeAndItsForecastHolds) {
  const Goal first = acquire(19);
  EXPECT_EQ(first.targets.at(0).state, TargetState::enough);
  EXPECT_EQ(first.targets.at(1).state, TargetState::gathering);
  EXPECT_FALSE(first.field_enough);
  const double forecast = first.needs_s / instrument.frame_s();
  EXPECT_GT(forecast, 3);
  EXPECT_NEAR(dwell(19) / forecast, 1, 0.4);
}

TEST_F(Goals, TheRunHasEnoughOnlyAtItsLastPlannedFieldAndThenMeetsTheGoal) {
  for (const double field : {16, 11, 19}) {
    dwell(field);
    EXPECT_FALSE(must(watch->goal(results)).run_enough);
  }
  dwell(13);
  const Goal goal = must(watch->goal(results));
  EXPECT_TRUE(goal.run_enough);
  EXPECT_EQ(goal.frames, frames.size());
  EXPECT_NEAR(must(goal.targets.at(1).ccs_percent), 0.27, 0.04);
  EXPECT_NEAR(must(goal.targets.at(1).ccs_a2) / ccs_of(row_near(analyse(info, frames), 622.03)), 1,
              0.001);
  EXPECT_NEAR(must(goal.targets.at(1).ccs_a2) / 203, 1, 0.004);
}

TEST_F(Goals, ANewOrSettlingFieldStartsAfresh) {
  dwell(19);
  EXPECT_FALSE(acquire(17, [](Frame& frame) { frame.settling = true; }).field_enough);
  EXPECT_FALSE(acquire(16).field_enough);
  EXPECT_EQ(must(results.reach).step, 2U);
  EXPECT_EQ(must(results.reach).frame, frames.back().number);
  EXPECT_EQ(row_near(results, 322.05).step, 2U);
  EXPECT_NEAR(row_near(results, 322.05).ion.arrival_ms / instrument.arrival_ms(sample[0], {16}), 1,
              0.002);
}

TEST_F(Goals, ATargetThatIsAbsentOrOutOfReachDoesNotHoldTheRunUp) {
  info.targets.push_back({.name = "missing", .mz = 500.3});
  info.targets.push_back({.name = "beyond the range", .mz = 50'000});
  info.goal_ccs_percent = 0.12;
  info.goal_limit_s = 20 * instrument.frame_s();
  EXPECT_EQ(acquire(19).targets.at(2).state, TargetState::unseen);
  EXPECT_LT(dwell(19), 10);
  const Goal goal = must(watch->goal(results));
  ASSERT_EQ(goal.targets.size(), 4U);
  EXPECT_EQ(goal.targets[3].state, TargetState::absent);
  EXPECT_EQ(goal.targets[1].state, TargetState::out_of_reach);
  EXPECT_EQ(goal.targets[2].state, TargetState::absent);
}

TEST_F(Goals, TheLastFieldsAdviceIsNotGivenForAFrameThatIsStillWaiting) {
  info.trim_last = 1;
  const int first = dwell(19);
  EXPECT_GT(first, 3);
  EXPECT_FALSE(acquire(16, [](Frame& frame) { frame.kind = FrameKind::fragment; }).field_enough);
  EXPECT_GT(dwell(16), first / 2);
}

TEST_F(Goals, AFaintTargetIsWaitedForAtEveryField) {
  sample[1].ions = 5;
  info.goal_ccs_percent = 1.2;
  info.goal_limit_s = 400;
  for (const double field : {19, 16, 13, 11}) EXPECT_GT(dwell(field), 2) << field;
  EXPECT_NEAR(ccs_of(row_near(analyse(info, frames), 622.03)) / 203, 1, 0.02);
}

TEST_F(Goals, ARunThatMissesItsGoalAtTheLastFieldDoesNotHaveEnough) {
  info.planned_fields.clear();
  for (const double field : {15.0, 16.0, 17.0, 18.0, 19.0}) dwell(field);
  const Goal goal = must(watch->goal(results));
  EXPECT_TRUE(goal.field_enough && goal.fields == goal.fields_wanted);
  EXPECT_FALSE(goal.run_enough);
}

TEST_F(Goals, BothPolaritiesMustHaveEnough) {
  info.targets[0].polarity = Polarity::positive;
  info.targets[1].polarity = Polarity::negative;
  const auto next = [&] {
    return acquire(19, [&](Frame& frame) {
      frame.polarity = frames.size() % 2 == 1 ? Polarity::positive : Polarity::negative;
    });
  };
  for (int i = 0; i < 4; ++i) EXPECT_FALSE(next().field_enough) << i;
  const Goal goal = next();
  EXPECT_EQ(goal.targets.at(0).state, TargetState::enough);
  EXPECT_EQ(goal.targets.at(1).state, TargetState::gathering);
}

TEST_F(Goals, HeadroomFollowsTheLatestFrames) {
  sample[0].ions = 300'000;
  EXPECT_LE(must(acquire().targets.at(0).headroom), 1);
  sample[0].ions = 500;
  for (int i = 0; i < 2; ++i) acquire();
  const double roomy = must(acquire().targets.at(0).headroom);
  EXPECT_GT(roomy, 2);
  sample[0].ions = 1000;
  EXPECT_NEAR(roomy / must(acquire().targets.at(0).headroom), 2, 0.6);
}

TEST_F(Goals, ACalibrantRunGoesByItsCalibrantsAtOneField) {
  sample = simulation::tune_mix_sample(600);
  info = {.sample = {.role = Role::calibrant}, .goal_ccs_percent = 0.3};
  EXPECT_EQ(acquire().fields_wanted, 1U);
  // The mix's heaviest ions are not in this sample.
  EXPECT_LE(dwell(18.5) * instrument.frame_s(), 12);
  const Goal goal = must(watch->goal(results));
  EXPECT_GE(std::ranges::count(goal.targets, TargetState::enough, &TargetProgress::state), 6);
  EXPECT_TRUE(goal.run_enough);
}

TEST(LiveCatalogue, FindsALateIonWhenItsSearchIsDoneAndChangesNoFinalResult) {
  Instrument instrument(quiet_design(), 1);
  std::vector<Species> sample{{"", 322.05, 1, 153.7, 3000}};
  const RunInfo info{.gas = "N2", .tube_length_cm = 78.236};
  Pipeline pipeline;
  std::function<void()> search;
  pipeline.discover_in({[&](std::function<void()> task) { search = std::move(task); }});
  pipeline.add(1, info);
  std::vector<Frame> frames;
  const auto after = [&](double field) {
    pipeline.add(1, frames.emplace_back(instrument.acquire(sample, {.field_v_per_cm = field})));
    return must(pipeline.provisional(1));
  };
  EXPECT_EQ(rows_near(after(19), 322.05).size(), 1U);
  sample.push_back({"", 622.03, 1, 203, 3000});
  EXPECT_EQ(rows_near(after(19), 622.03).size(), 0U);
  search();
  after(15);
  EXPECT_NEAR(ccs_of(row_near(after(11), 622.03)) / 203, 1, 0.005);
  EXPECT_TRUE(pipeline.add(1, RunEnd{}).results.at(0) == analyse(info, frames));
  // The run is over, so the last search that was handed out has nothing to do.
  search();
}

}  // namespace
}  // namespace driftd::test
