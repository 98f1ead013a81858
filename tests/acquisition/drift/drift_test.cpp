#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/studies/campaign.hpp"
#include "acquisition/studies/replicates.hpp"
#include "tests/support/analysis/laboratory.hpp"

namespace driftd::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// The runs, from 0, that raise an alert, for a standard with 0.1% noise and the given shift.
std::vector<int> alerting_runs(int runs, std::uint64_t seed,
                               const std::function<double(int)>& shift_percent) {
  std::mt19937_64 random(seed);
  std::normal_distribution<double> noise(0, 0.1);
  Monitor monitor;
  std::vector<int> alerting;
  for (int run = 0; run < runs; ++run) {
    monitor.observe({.standards = {{"standard", 1000,
                                    200 * (1 + (shift_percent(run) + noise(random)) / 100), 0}}},
                    {});
    for (const Alert& alert : monitor.take_changes()) {
      if (alert.active) alerting.push_back(run);
    }
  }
  return alerting;
}

TEST(Drift, AStepAlertsOnceWithinThreeRuns) {
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    const double step = seed % 2 == 0 ? 0.5 : -0.5;
    EXPECT_THAT(alerting_runs(200, seed, [&](int run) { return run >= 50 ? step : 0; }),
                ElementsAre(testing::AnyOf(50, 51, 52)))
        << seed;
  }
}

TEST(Drift, ASlowRampAlertsBeforeItReachesHalfAPercent) {
  for (const int runs : {30, 300, 3000}) {
    for (std::uint64_t seed = 0; seed < 10; ++seed) {
      EXPECT_FALSE(alerting_runs(20 + runs, seed,
                                 [&](int run) { return 0.5 * std::max(0, run - 20) / runs; })
                       .empty())
          << runs;
    }
  }
}

TEST(Drift, ASteadyCampaignRaisesAtMostOneFalseAlert) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    EXPECT_LE(alerting_runs(7106, seed, [](int) { return 0; }).size(), 1) << seed;
  }
  EXPECT_THAT(alerting_runs(100, 1, [](int run) { return run == 50 ? 5 : 0; }), IsEmpty());
}

class Watching : public testing::Test {
 protected:
  /// The alerts that `times` runs like `run` raise, with "-" before those that they clear.
  std::vector<std::string> see(int times = 1) {
    for (int i = 0; i < times; ++i) monitor.observe(run, {});
    std::vector<std::string> changes;
    for (const Alert& alert : monitor.take_changes()) {
      changes.push_back(concat(alert.active ? "" : "-", name_of(alert_kind_names, alert.kind)));
      EXPECT_FALSE(alert.evidence.empty() || alert.likely_cause.empty() || alert.advice.empty());
    }
    return changes;
  }

  const Setting setting{"tube", gas_named("N2"), Polarity::positive, 1e9, {18.5, {}, 4, 25}};
  Calibration calibration = calibration_from(0.13, 0, setting);
  RunSummary run{
      .setting = setting, .standards = {{"standard", 1000, 200, 2}}, .calibration = &calibration};
  Monitor monitor;
};

TEST_F(Watching, ExcursionsClearWithHysteresis) {
  EXPECT_THAT(see(), IsEmpty());
  run.setting.conditions = {18.7, {}, 4.3, 31};
  EXPECT_THAT(see(3),
              ElementsAre("pressure_excursion", "temperature_excursion", "field_excursion"));
  EXPECT_TRUE(monitor.doubts("tube"));
  EXPECT_FALSE(monitor.doubts("another"));
  run.setting.conditions = {18.58, {}, 4.18, 29.5};
  EXPECT_THAT(see(), IsEmpty());
  run.setting = setting;
  EXPECT_THAT(see(),
              ElementsAre("-pressure_excursion", "-temperature_excursion", "-field_excursion"));
}

TEST_F(Watching, AStaleMissingOrPoorCalibrationAlerts) {
  run.setting.unix_s = 1e9 + 40 * 3600;
  calibration.poor = true;
  EXPECT_THAT(see(), ElementsAre("calibration_poor", "calibration_stale"));
  run.calibration = nullptr;
  run.why_no_calibration = "too old";
  EXPECT_THAT(see(), ElementsAre("calibration_missing"));
  calibration = calibration_from(0.13, 0, run.setting);
  run.calibration = &calibration;
  EXPECT_THAT(see(),
              ElementsAre("-calibration_missing", "-calibration_poor", "-calibration_stale"));
}

TEST_F(Watching, StatingThePolarityClearsTheAlertOfARunWithoutOne) {
  RunSummary unstated = run;
  unstated.setting.polarity = Polarity::unknown;
  unstated.calibration = nullptr;
  unstated.why_no_calibration = "the run's polarity is not stated";
  std::swap(run, unstated);
  EXPECT_THAT(see(), ElementsAre("calibration_missing"));
  run = unstated;
  EXPECT_THAT(see(), ElementsAre("-calibration_missing"));
}

TEST_F(Watching, MassDriftAndLostSignalAlertButBlanksDoNot) {
  see(20);
  run.standards[0].mass_error_ppm = 22;
  EXPECT_THAT(see(3), ElementsAre("mass_drift"));
  run.standards = {{"standard"}};
  run.expects_signal = false;
  EXPECT_THAT(see(5), IsEmpty());
  run.expects_signal = true;
  EXPECT_THAT(see(2), IsEmpty());
  EXPECT_THAT(see(), ElementsAre("signal_lost"));
}

TEST_F(Watching, ANewBaselineAcceptsTheShift) {
  see(20);
  run.standards[0].ccs_a2 = 202;
  EXPECT_THAT(see(3), ElementsAre("ccs_drift"));
  EXPECT_TRUE(monitor.acknowledge(1, false, 0));
  EXPECT_TRUE(monitor.state().active.at(0).acknowledged);
  monitor.take_changes();
  EXPECT_TRUE(monitor.acknowledge(1, true, 0));
  EXPECT_THAT(see(30), ElementsAre("-ccs_drift"));
}

TEST_F(Watching, AFaultFromTheThirdRunDoesNotBecomeTheBaseline) {
  see(2);
  run.standards[0].ccs_a2 = 201.6;
  EXPECT_THAT(see(30), ElementsAre("ccs_drift"));
}

TEST_F(Watching, TheBaselineDoesNotFollowACreep) {
  for (const double per_run : {0.03, 0.1, 0.2}) {
    monitor = {};
    double percent = 0;
    while (percent < 3 && see().empty()) {
      run.standards[0].ccs_a2 = 200 + 2 * percent;
      percent += per_run;
    }
    EXPECT_LT(percent, 0.5 + 4 * per_run);
    EXPECT_NEAR(must(monitor.usual_ccs_a2(setting, run.standards[0], {})), 200, 0.5);
    run.standards[0].ccs_a2 = 200;
  }
}

TEST_F(Watching, AStatedCcsIsWatchedFromTheFirstRunUntilTheOperatorOverrulesIt) {
  run.standards[0].stated_ccs_a2 = 198;
  EXPECT_THAT(see(2), ElementsAre("ccs_drift"));
  EXPECT_TRUE(monitor.acknowledge(1, true, 0));
  EXPECT_THAT(see(30), ElementsAre("-ccs_drift"));
  run.standards[0].stated_ccs_a2 = 200.8;
  EXPECT_THAT(see(30), IsEmpty());
  run.standards[0].stated_ccs_a2 = 203;
  EXPECT_THAT(see(2), ElementsAre("ccs_drift"));
}

TEST_F(Watching, AnAlertAboutOnePolaritysCalibrationSparesTheOther) {
  run.setting.polarity = Polarity::negative;
  calibration.poor = true;
  EXPECT_THAT(see(), ElementsAre("calibration_poor"));
  EXPECT_TRUE(monitor.doubts("tube", Polarity::negative));
  EXPECT_FALSE(monitor.doubts("tube", Polarity::positive));
  see(5);
  run.standards[0].ccs_a2 = 203;
  EXPECT_THAT(see(3), ElementsAre("ccs_drift"));
  EXPECT_TRUE(monitor.doubts("tube", Polarity::positive));
}

TEST_F(Watching, AnAlertNamesItsInjectionCartridgeAndPolarity) {
  run.run_id = 12;
  run.part = 3;
  run.sample = {.name = "drug", .plate = "P1", .well = "A3", .cartridge = "C18"};
  calibration.poor = true;
  see();
  run.setting.polarity = Polarity::negative;
  see();
  const std::vector<Alert>& active = monitor.state().active;
  EXPECT_THAT(active.at(0).evidence,
              HasSubstr("'drug' (run 12/3, plate P1, well A3, cartridge C18, positive)"));
  EXPECT_THAT(active.at(1).evidence, HasSubstr("negative)"));
  EXPECT_EQ(active[1].sample, run.sample);
}

TEST(Campaign, WellsThatGetTheirCcsFromALaterCalibrantAreGoodAndNeedNoRepeat) {
  std::vector<Record> calibrant;
  Laboratory lab;
  int runs = 0;
  play(light_campaign(6), [&](Record record) {
    if (auto* info = std::get_if<RunInfo>(&record); info != nullptr && ++runs == 1)
      info->started_unix_s = must(info->started_unix_s) + 3600;
    runs == 1 ? calibrant.push_back(std::move(record)) : lab.add({record});
    return true;
  });
  EXPECT_THAT(lab.results.at(0).reason, HasSubstr("run the tune mix"));
  EXPECT_THAT(lab.raised(), ElementsAre("calibration_missing"));
  lab.add(calibrant);
  EXPECT_THAT(lab.pipeline.monitor().state().active, IsEmpty());
  for (const WellSummary& well : summarise_wells(lab.results)) EXPECT_EQ(well.fault, "");
  EXPECT_EQ(internal_standards(lab.results[3]).at(0)->quality, Quality::good);
}

double standard_rsd_percent(CalibrationModel model) {
  simulation::Scenario scenario = light_campaign(120);
  scenario.run_interval_s = 3600;
  scenario.calibrant_every = 24;
  Pipeline pipeline;
  std::vector<Results> runs;
  std::uint64_t id = 0;
  play(scenario, [&](Record record) {
    if (auto* info = std::get_if<RunInfo>(&record)) {
      info->calibration.model = model;
      ++id;
    }
    std::ranges::move(pipeline.add(id, std::move(record)).results, std::back_inserter(runs));
    return true;
  });
  // Weather that is left in can move the standard further than conformers lie apart.
  IonGroup all;
  for (const IonGroup& group : group_replicates(runs))
    all.ccs_a2.insert(all.ccs_a2.end(), group.ccs_a2.begin(), group.ccs_a2.end());
  EXPECT_EQ(all.ccs_a2.size(), 120);
  return must(all.rsd_percent());
}

TEST(Campaign, TheEnhancedMethodRidesOutTheWeather) {
  EXPECT_LE(standard_rsd_percent(CalibrationModel::enhanced), 0.06);
  EXPECT_GT(standard_rsd_percent(CalibrationModel::standard), 1);
}

TEST(Campaign, AHiddenPressureFaultAlertsFlagsResultsAndListsTheWells) {
  simulation::Scenario scenario = light_campaign(48);
  scenario.calibrant_every = 40;
  scenario.hidden_fault = [](std::uint32_t sample) { return sample >= 30 ? 0.008 : 0; };
  std::vector<Results> runs;
  std::vector<std::string> raised;
  run_scenario(scenario, {}, [&](const Outcome& outcome) {
    runs.push_back(outcome.results.at(0));
    for (const Alert& alert : outcome.alerts) {
      if (alert.active)
        raised.push_back(name_of(alert_kind_names, alert.kind) + " " + runs.back().sample.name);
    }
  });
  EXPECT_THAT(raised, ElementsAre("ccs_drift P1 C8", "calibration_changed tune mix 2"));
  EXPECT_FALSE(runs.at(30).flags.has(Flag::alert));
  EXPECT_TRUE(runs.at(33).flags.has(Flag::alert));
  std::vector<std::string> again;
  for (const WellSummary& well : summarise_wells(runs)) {
    if (!well.fault.empty()) again.push_back(well.sample.well);
  }
  EXPECT_THAT(again, ElementsAre("C7", "C8", "C9", "C10", "C11", "C12", "D1", "D2", "D3", "D4"));
}

/// One long acquisition: a calibrant, then wells that each hold one compound of their own.
class Injections : public testing::Test {
 protected:
  std::vector<Record> acquire(bool marks, int empty_well = -1) {
    std::vector<Record> records;
    Instrument instrument(Design{}, 1);
    const std::array<double, 9> elution{0, 0, 0.7, 1, 0.9, 0.5, 0.05, 0, 0};
    for (int well = 0; well < 6; ++well) {
      const Sample sample{"", well == 0 ? Role::calibrant : Role::sample, "", "P1",
                          concat("A", well + 1)};
      if (!marks) info.injections.push_back(sample);
      if (marks) records.emplace_back(InjectionMark{9 * well * instrument.frame_s(), sample});
      for (const double share : elution) {
        const double ions = well == empty_well ? 0 : share * 3000;
        const std::vector<Species> own{{"", 400.0 + 10 * well, 1, 200, 3 * ions}};
        records.emplace_back(
            instrument.acquire(well == 0 ? simulation::tune_mix_sample(ions) : own, {}));
      }
    }
    return records;
  }

  void expect_wells(const std::vector<Results>& parts, int empty_well = -1) {
    ASSERT_EQ(parts.size(), 6);
    for (int well = 1; well < 6; ++well) {
      const Results& part = parts[static_cast<std::size_t>(well)];
      EXPECT_EQ(part.sample.name, concat("plate A", well + 1));
      EXPECT_EQ(part.part, well + 1);
      EXPECT_EQ(rows_near(part, 390.0 + 10 * well).size(), 0);
      if (well == empty_well) {
        EXPECT_THAT(part.reason, HasSubstr("no signal"));
      } else {
        EXPECT_NEAR(ccs_of(row_near(part, 400.0 + 10 * well)), 200, 0.3);
      }
    }
  }

  RunInfo info{.sample = {"plate"},
               .polarity = Polarity::positive,
               .started_unix_s = 1e9,
               .inlet = Inlet::injections};
};

TEST_F(Injections, AreCutAtTheirMarksAndTrimmed) {
  info.trim_first = 2;
  info.trim_last = 3;
  const auto records = acquire(true);
  const auto parts = analyse_parts(info, records);
  expect_wells(parts);
  EXPECT_EQ(parts.at(1).frames, 4);
  EXPECT_EQ(parts.at(1).frames_left_out, 5);
}

TEST_F(Injections, AreCutByIonCurrentAndAnEmptyWellShiftsNoNames) {
  for (const int empty_well : {1, 3, 5}) {
    info.injections.clear();
    const auto records = acquire(false, empty_well);
    const auto parts = analyse_parts(info, records);
    expect_wells(parts, empty_well);
    EXPECT_TRUE(parts.front().flags.has(Flag::name_assumed));
    for (std::size_t i = 1; i < parts.size(); ++i)
      EXPECT_GT(parts[i].setting.unix_s, parts[i - 1].setting.unix_s);
  }
}

TEST_F(Injections, ThatOutnumberTheSheetAreNotNamedFromIt) {
  const auto records = acquire(false);
  info.injections.pop_back();
  const auto parts = analyse_parts(info, records);
  EXPECT_TRUE(parts.at(2).flags.has(Flag::name_unknown));
  EXPECT_EQ(parts.at(2).sample.well, "");
  EXPECT_THAT(parts.back().reason, HasSubstr("cannot be told"));
}

TEST_F(Injections, ThatAnAbortedRunNeverReachedAreAllToBeRepeated) {
  std::vector<Record> records = acquire(false);
  info.injections.back().role = Role::blank;
  records.resize(records.size() / 2);
  records.insert(records.begin(), info);
  records.emplace_back(RunEnd{std::nullopt, true});
  Laboratory lab;
  lab.add(records);
  const auto wells = summarise_wells(lab.results);
  ASSERT_EQ(wells.size(), 6U);
  EXPECT_EQ(wells[1].fault, "");
  EXPECT_EQ(wells[5].fault, "the run is incomplete");
}

TEST_F(Injections, KeepTheCartridgeOfTheirRun) {
  info.sample.cartridge = "C18";
  const auto records = acquire(true);
  EXPECT_EQ(analyse_parts(info, records).at(1).sample.cartridge, "C18");
}

}  // namespace
}  // namespace driftd::test
