#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/fields/condition_log.hpp"
#include "storage/formats/autoccs/settings.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// A calibrated instrument whose gauges then go wrong.
class Gauges : public testing::Test {
 protected:
  Gauges() {
    RunInfo calibrant = info;
    calibrant.sample.role = Role::calibrant;
    lab.run(calibrant, {instrument.acquire(mix, {})});
  }

  std::vector<Frame> acquire(std::size_t count, const std::vector<double>& fields = {18.5}) {
    std::vector<Frame> frames;
    for (const double field : fields) {
      for (std::size_t i = 0; i < count; ++i) {
        frames.push_back(instrument.acquire(mix, {field, true_torr}));
        frames.back().start_s = static_cast<double>(frames.size() - 1) * instrument.frame_s();
      }
    }
    return frames;
  }
  /// The frames lose their pressure and temperature to readings, one a second.
  std::vector<Record> with_readings(std::vector<Frame> frames, double clock_offset_s = 0) {
    std::vector<Record> records{info};
    int second = 0;
    for (Frame& frame : frames) {
      for (; second < frame.start_s + frame.duration_s; ++second)
        records.emplace_back(Reading{second + clock_offset_s, {{}, {}, true_torr, 26}});
      frame.conditions.pressure_torr = frame.conditions.temperature_c = std::nullopt;
      records.emplace_back(std::move(frame));
    }
    records.emplace_back(RunEnd{});
    return records;
  }
  void expect_right(const Results& results, double tolerance = 0.002) const {
    const Row row = row_near(results, mix[2].mz);
    EXPECT_NEAR(ccs_of(row) / mix[2].ccs_a2, 1, tolerance);
    EXPECT_EQ(results.flags_of(row), Flags{});
  }

  Instrument instrument{sharp_design(), 1};
  std::vector<Species> mix = simulation::tune_mix_sample(2000);
  double true_torr = 4.05;
  RunInfo info{.sample = {"run"},
               .gas = "N2",
               .polarity = Polarity::positive,
               .started_unix_s = 1e9,
               .tube_length_cm = 78.236};
  std::vector<double> stepped{10.9, 12.2, 13.4, 14.7, 16, 17.3, 18.5};
  Laboratory lab;
};

TEST_F(Gauges, OutliersInTheFramesAreLeftOutAndCounted) {
  auto frames = acquire(20);
  frames[3].conditions.pressure_torr = 10;
  frames[9].conditions.temperature_c = 85;
  frames[14].conditions.field_v_per_cm = 25;
  const Results& results = lab.run(info, frames);
  expect_right(results);
  EXPECT_EQ(results.readings_rejected, 3);
  EXPECT_THAT(results.warnings, Contains(HasSubstr("3 readings")));
  EXPECT_THAT(lab.raised(), IsEmpty());
}

TEST_F(Gauges, AnOutlierAmongTheReadingsOfOneLongFrameIsLeftOutWhereverItFalls) {
  auto frames = acquire(1);
  frames[0].duration_s = 60;
  for (const std::size_t wrong : {1U, 30U, 31U, 60U}) {
    auto records = with_readings(frames);
    std::get<Reading>(records[wrong]).conditions.pressure_torr = 10;
    lab.add(records);
    expect_right(lab.results.back());
    EXPECT_EQ(lab.results.back().readings_rejected, 1);
  }
}

TEST_F(Gauges, TwoValuesThatDisagreeAreFlaggedSinceNeitherCanBeOutvoted) {
  auto frames = acquire(2);
  frames[1].conditions.pressure_torr = 4.25;
  EXPECT_TRUE(lab.run(info, frames).flags.has(Flag::conditions_implausible));
}

TEST_F(Gauges, AnInjectionWaitsForReadingsThatAreLateButNotForEver) {
  info.inlet = Inlet::injections;
  lab.add({info});
  int second = 0;
  for (int i = 0; i < 60; ++i) {
    true_torr = 3.98 + 0.003 * i;
    Frame frame = acquire(1).front();
    frame.start_s = 3.0 * i;
    frame.conditions.pressure_torr = frame.conditions.temperature_c = std::nullopt;
    if (i % 3 == 0) lab.add({InjectionMark{frame.start_s, Sample{concat(i / 3)}}});
    lab.add({frame});
    // The gauge is 15 s late, and dies after 80 s.
    for (; second < std::min(80.0, frame.start_s - 15); ++second)
      lab.add({Reading{1.0 * second, {{}, {}, 3.98 + 0.001 * (second - 1.5), 26}}});
  }
  ASSERT_GT(lab.results.size(), 12);
  for (std::size_t part = 1; part <= 8; ++part) {
    EXPECT_EQ(lab.results[part].part, part);
    expect_right(lab.results[part]);
  }
  lab.add({RunEnd{}});
  EXPECT_EQ(lab.results.size(), 21);
}

TEST_F(Gauges, ADeadOneAlertsUntilItIsBack) {
  auto frames = acquire(2);
  for (Frame& frame : frames) frame.conditions.pressure_torr.reset();
  EXPECT_TRUE(lab.run(info, frames).flags.has(Flag::conditions_missing));
  // A calibrant run without it makes the method standard, and mends nothing.
  RunInfo calibrant = info;
  calibrant.sample.role = Role::calibrant;
  lab.run(calibrant, frames);
  EXPECT_TRUE(lab.run(info, frames).flags.has(Flag::conditions_missing));
  EXPECT_THAT(lab.raised(), ElementsAre("gauge_fault", "calibration_changed"));
  EXPECT_THAT(lab.alerts[0].evidence, HasSubstr("lacks pressure"));
  for (int i = 0; i < 2; ++i) lab.run(calibrant, acquire(2));
  expect_right(lab.run(info, acquire(2)));
  EXPECT_THAT(lab.pipeline.monitor().state().active, IsEmpty());
}

TEST_F(Gauges, TheAlertsEvidenceIsWhatTheyShowAndNoOtherWarning) {
  info.lock_masses = {777.777};
  auto frames = acquire(2);
  for (Frame& frame : frames) frame.conditions.pressure_torr = 4.8;
  EXPECT_THAT(lab.run(info, frames).warnings, Contains(HasSubstr("lock mass")));
  ASSERT_THAT(lab.raised(), Contains("gauge_fault"));
  const Alert& alert = *std::ranges::find(lab.alerts, AlertKind::gauge_fault, &Alert::kind);
  EXPECT_THAT(alert.evidence, HasSubstr("gauges show 4.800 Torr"));
  EXPECT_THAT(alert.evidence, testing::Not(HasSubstr("lock mass")));
}

TEST_F(Gauges, InAChromatogramTheOneThatIsImplausibleIsNamed) {
  info.inlet = Inlet::chromatography;
  auto frames = acquire(8);
  for (Frame& frame : frames) frame.conditions.temperature_c = 5000;
  lab.run(info, frames);
  ASSERT_THAT(lab.raised(), Contains("gauge_fault"));
  EXPECT_THAT(lab.alerts.back().evidence, HasSubstr("temperature_c is implausible"));
}

TEST_F(Gauges, AnImportedCalibrationWithoutConditionsIsNoFaultOfTheirs) {
  Calibration imported = calibration_from(0.13, 0, {"", gas_named("N2")});
  imported.pinned = true;
  lab.pipeline.import_calibration(imported);
  EXPECT_EQ(lab.run(info, acquire(1)).method, "standard");
  EXPECT_THAT(lab.raised(), IsEmpty());
}

TEST_F(Gauges, ReadingsOnAnotherClockAreNamed) {
  lab.add(with_readings(acquire(2), 1.7e9));
  EXPECT_THAT(lab.results.back().warnings, Contains(HasSubstr("another clock")));
  EXPECT_THAT(lab.raised(), ElementsAre("gauge_fault"));
}

TEST_F(Gauges, AReadingFromMinutesAwayIsNoReadingOfAGaugeThatReportsEachSecond) {
  lab.add(with_readings(acquire(6), 200));
  EXPECT_TRUE(lab.results.back().flags.has(Flag::conditions_missing));
  EXPECT_THAT(lab.raised(), ElementsAre("gauge_fault"));
}

TEST_F(Gauges, ACalibrantRunWithoutThemDisplacesNoneThatHadThem) {
  RunInfo calibrant = info;
  calibrant.sample.role = Role::calibrant;
  auto frames = acquire(1);
  frames[0].conditions.pressure_torr.reset();
  EXPECT_THAT(lab.run(calibrant, frames).warnings, Contains(HasSubstr("lately had")));
  true_torr = 3.9;
  EXPECT_NEAR(ccs_of(row_near(lab.run(info, acquire(1)), 622.03)), 202.96, 0.2);
}

TEST_F(Gauges, FramesThatAreMostlyLostToAChangingFieldAreToldOf) {
  std::vector<Record> records;
  double start_s = 0;
  for (Frame frame : acquire(1, stepped)) {
    const Conditions shown = std::exchange(frame.conditions, {});
    frame.start_s = std::exchange(start_s, start_s + 30);
    frame.duration_s = 30;
    for (int second = 8; second < 38; ++second)
      records.emplace_back(Reading{frame.start_s + second, shown});
    records.emplace_back(std::move(frame));
  }
  EXPECT_THAT(analyse_parts(info, records).at(0).warnings, Contains(HasSubstr("6 of 7 frames")));
}

TEST_F(Gauges, OneInAnotherUnitGivesNoCcs) {
  for (const double per_torr : {133.322, 1.33322}) {
    auto frames = acquire(2);
    for (Frame& frame : frames) frame.conditions.pressure_torr = per_torr * true_torr;
    const Results& results = lab.run(info, frames);
    EXPECT_FALSE(row_near(results, 622.03).ccs.a2);
    EXPECT_THAT(results.reason, HasSubstr("check their units"));
  }
  EXPECT_THAT(lab.raised(), ElementsAre("gauge_fault"));
}

TEST_F(Gauges, ASteppedRunIsHeldAgainstTheCalibrantRun) {
  expect_right(lab.run(info, acquire(1, stepped)), 0.005);
  auto in_mbar = acquire(1, stepped);
  for (Frame& frame : in_mbar) frame.conditions.pressure_torr = 1.33322 * true_torr;
  EXPECT_THAT(lab.run(info, in_mbar).warnings, Contains(HasSubstr("check the gauge's unit")));
  EXPECT_TRUE(lab.results.back().flags.has(Flag::conditions_implausible));

  auto late = acquire(1, stepped);
  for (Frame& frame : late)
    frame.conditions.field_v_per_cm = must(frame.conditions.field_v_per_cm) - 1.27;
  EXPECT_THAT(lab.run(info, late).warnings, Contains(HasSubstr("check the field's readback")));
  EXPECT_THAT(lab.raised(), ElementsAre("pressure_excursion", "gauge_fault"));
}

TEST_F(Gauges, AReadbackThatLagsShowsInTheArrivalTimesWithoutACalibrant) {
  for (const std::size_t lag : {1U, 4U}) {
    auto frames = acquire(4, stepped);
    for (std::size_t i = frames.size(); i-- > lag;)
      frames[i].conditions = frames[i - lag].conditions;
    const Results results = analyse(info, frames);
    EXPECT_TRUE(results.flags.has(Flag::conditions_implausible));
    EXPECT_THAT(results.warnings, Contains(HasSubstr("arrival times jump")));
    if (lag == 1) {
      EXPECT_NEAR(ccs_of(row_near(results, 622.03)), 202.96, 0.2);
    }
  }
}

TEST_F(Gauges, LongFramesBackToBackKeepTheFieldThatMostOfTheirReadingsShow) {
  for (const double phase_s : {0.0, 0.5, 0.9}) {
    std::vector<Record> records;
    double start_s = 0;
    for (Frame frame : acquire(1, stepped)) {
      const Conditions shown = std::exchange(frame.conditions, {});
      frame.start_s = start_s;
      frame.duration_s = 30;
      for (int second = 0; second < 30; ++second)
        records.emplace_back(Reading{start_s + second + phase_s, shown});
      std::get<Reading>(records[records.size() - 15]).conditions.field_v_per_cm = 3;
      records.emplace_back(std::move(frame));
      start_s += 30;
    }
    const Results results = analyse_parts(info, records).at(0);
    EXPECT_EQ(results.frames, 7);
    EXPECT_EQ(results.readings_rejected, 7);
    expect_right(results, 0.005);
  }
}

TEST_F(Gauges, TheRealLogsHoldNoOutlier) {
  NEEDS_REAL_DATA();
  int logs = 0;
  for (const auto& file : fs::directory_iterator(data("autoccs/stepped"))) {
    if (!file.path().string().ends_with("FrameMetadata.txt")) continue;
    ++logs;
    std::vector<Frame> frames;
    ConditionLog log(300);
    for (const auto& row : autoccs::read_frame_metadata(file.path(), [](const auto&) {})) {
      Frame& frame = frames.emplace_back(instrument.acquire({}, {}));
      frame.conditions = row.conditions;
      log.add({frame.start_s, row.conditions});
    }
    EXPECT_EQ(log.outliers(0, 1e9), 0);
    const Results results = analyse(info, frames);
    EXPECT_EQ(results.readings_rejected, 0);
    EXPECT_EQ(results.flags, Flags{});
  }
  EXPECT_EQ(logs, 2);
}

TEST_F(Gauges, FramesOfTheOtherPolarityGiveResultsOfTheirOwn) {
  const Species anion{"", 412.966, 1, 152, 2000};
  std::vector<Frame> frames = acquire(6);
  for (std::size_t i = 1; i < frames.size(); i += 2) {
    frames[i].counts = instrument.acquire({anion}, {}).counts;
    frames[i].polarity = Polarity::negative;
  }
  lab.add(with_readings(frames));
  ASSERT_EQ(lab.results.size(), 3);
  const Results& positive = lab.results[1];
  const Results& negative = lab.results[2];
  expect_right(positive);
  EXPECT_THAT(rows_near(positive, anion.mz), IsEmpty());
  EXPECT_EQ(std::pair(positive.part, negative.part), std::pair(1U, 2U));
  EXPECT_EQ(negative.setting.polarity, Polarity::negative);
  EXPECT_EQ(negative.setting.conditions.pressure_torr.has_value(), true);
  EXPECT_THAT(negative.reason, HasSubstr("positive ions"));
  EXPECT_EQ(negative.rows.size(), 1);

  info.polarity = Polarity::unknown;
  frames = acquire(2);
  for (Frame& frame : frames) frame.polarity = Polarity::positive;
  expect_right(lab.run(info, frames));
  EXPECT_EQ(lab.results.size(), 4);
  EXPECT_EQ(lab.results.back().part, 0);
}

}  // namespace
}  // namespace driftd::test
