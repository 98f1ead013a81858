#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/calibration/curve_fit.hpp"
#include "storage/formats/tables/lists.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr double hour_s = 3600;

/// Runs on one simulated instrument, through one pipeline.
class Calibrating : public testing::Test {
 protected:
  Outcome run(const RunInfo& info, const std::vector<Species>& sample, const TubeState& shown = {},
              double fault = 0) {
    TubeState truth = shown;
    truth.pressure_torr *= 1 + fault;
    Frame frame = instrument.acquire(sample, truth);
    frame.conditions.pressure_torr = shown.pressure_torr;
    pipeline.add(++runs, info);
    pipeline.add(runs, frame);
    return pipeline.add(runs, RunEnd{});
  }
  static RunInfo at(double hours, Role role = Role::sample) {
    return {.sample = {"run", role},
            .gas = "N2",
            .polarity = Polarity::positive,
            .started_unix_s = 1e9 + hours * hour_s};
  }
  Outcome calibrate(double hours, double fault = 0) {
    return run(at(hours, Role::calibrant), mix, {}, fault);
  }
  Results measure(const RunInfo& info, const TubeState& tube = {}) {
    return run(info, {unknown}, tube).results.at(0);
  }
  double error(const Results& results) {
    return ccs_of(row_near(results, unknown.mz)) / unknown.ccs_a2 - 1;
  }

  static Design design() {
    Design generous = quiet_design();
    generous.ceiling = 5000;
    return generous;
  }
  Instrument instrument{design(), 1};
  std::vector<Species> mix = simulation::tune_mix_sample(30000);
  Species unknown{"", 648.85, 2, 386, 30000};
  Pipeline pipeline;
  std::uint64_t runs = 0;
};

TEST_F(Calibrating, ACalibrantRunGivesTheTrueCcsOfAnyCharge) {
  EXPECT_EQ(calibrate(0).calibrations.size(), 1);
  const auto sample = simulation::random_sample(40, 2000, 5000, 1);
  const Results results = run(at(1), sample).results.at(0);
  EXPECT_EQ(results.method, "enhanced");
  int covered = 0;
  for (const Species& species : sample) {
    const Row row = row_near(results, species.mz);
    EXPECT_NEAR(ccs_of(row) / species.ccs_a2, 1, 0.002);
    covered += static_cast<int>(std::abs(ccs_of(row) - species.ccs_a2) < 1.96 * row.ccs.sd_a2);
    EXPECT_EQ(row.ccs.flags.has(Flag::extrapolated),
              row.ion.arrival_ms > 1.01 * instrument.arrival_ms(mix.back(), {}));
  }
  EXPECT_GE(covered, 35);
}

TEST_F(Calibrating, EnhancedFollowsPressureAndTemperatureAndStandardDoesNot) {
  calibrate(0);
  const TubeState changed{.pressure_torr = 3.95 * 1.03, .temperature_c = 22};
  EXPECT_NEAR(error(measure(at(1), changed)), 0, 0.0004);
  RunInfo standard = at(1);
  standard.calibration.model = CalibrationModel::standard;
  EXPECT_NEAR(error(measure(standard, changed)), 0.037, 0.001);
}

TEST_F(Calibrating, ASmallDifferenceInFieldIsCorrectedAndALargeOneRefused) {
  calibrate(0);
  const Results near = measure(at(1), {.field_v_per_cm = 18.5 * 1.015});
  EXPECT_NEAR(error(near), 0, 0.001);
  EXPECT_TRUE(near.rows.at(0).ccs.flags.has(Flag::field_corrected));
  const Results far = measure(at(1), {.field_v_per_cm = 17});
  EXPECT_FALSE(far.rows.at(0).ccs.a2);
  EXPECT_THAT(far.reason, HasSubstr("field differs"));
}

TEST_F(Calibrating, ACalibrationServesOnlyItsOwnKindOfRun) {
  calibrate(0);
  const auto reason = [&](const std::function<void(RunInfo&)>& change) {
    RunInfo info = at(1);
    change(info);
    return measure(info).reason;
  };
  EXPECT_THAT(reason([](RunInfo& info) { info.gas = "He"; }), HasSubstr("is for N2"));
  EXPECT_THAT(reason([](RunInfo& info) { info.polarity = Polarity::negative; }),
              HasSubstr("positive ions"));
  EXPECT_THAT(reason([](RunInfo& info) { info.polarity = Polarity::unknown; }),
              HasSubstr("not stated"));
  EXPECT_THAT(reason([](RunInfo& info) { info.instrument = "other"; }), HasSubstr("instrument"));
  EXPECT_THAT(measure(at(100)).reason, HasSubstr("100.0 h"));
  pipeline.mark_calibration(1, true, {});
  EXPECT_EQ(measure(at(100)).reason, "");
  pipeline.mark_calibration(1, {}, true);
  EXPECT_THAT(measure(at(1)).reason, HasSubstr("retired"));
}

TEST_F(Calibrating, ANamedCalibrantRunServesAtAnyAgeButIsFlagged) {
  calibrate(0);
  for (const double hours : {1, 100}) {
    RunInfo info = at(hours);
    info.calibrant_runs = {1};
    const Results results = measure(info);
    EXPECT_NEAR(error(results), 0, 0.0006);
    EXPECT_EQ(results.flags.has(Flag::foreign_calibration), hours == 100);
  }
}

TEST_F(Calibrating, AFieldThatCannotBeComparedIsFlagged) {
  calibrate(0);
  EXPECT_FALSE(measure(at(1)).rows.at(0).ccs.flags.has(Flag::field_unchecked));
  Frame frame = instrument.acquire(std::vector{unknown}, {});
  frame.conditions.field_v_per_cm = frame.conditions.drift_voltage_v = std::nullopt;
  pipeline.add(++runs, at(1));
  pipeline.add(runs, frame);
  const Results results = pipeline.add(runs, RunEnd{}).results.at(0);
  EXPECT_TRUE(results.rows.at(0).ccs.flags.has(Flag::field_unchecked));
  EXPECT_THAT(results.warnings, testing::Contains(HasSubstr("only if it was the same")));
}

TEST_F(Calibrating, AMissingClippedOrWrongCalibrantIsNamedAndLeftOut) {
  mix[1].ions = 0;
  mix[2].ccs_a2 *= 1.04;
  mix[3] = {"", mix[3].mz, 1, mix[3].ccs_a2, 3e6, 0};
  mix.push_back({"", 1821.9523, 1, 351.25, 30000, 0.019});
  const Results results = calibrate(0).results.at(0);
  EXPECT_THAT(results.warnings, Contains(HasSubstr("322.048) is left out: not found")));
  EXPECT_THAT(results.warnings, Contains(HasSubstr("622.029) is left out: 4.0% off")));
  EXPECT_THAT(results.warnings,
              Contains(HasSubstr("922.010) is left out: every isotope is clipped")));
  EXPECT_NEAR(error(measure(at(1))), 0, 0.0004);
}

TEST_F(Calibrating, TheRightConformerOfACalibrantIsUsed) {
  mix.push_back({"", mix[2].mz, 1, mix[2].ccs_a2 * 1.08, 60000, 0.019});
  const Calibration calibration = calibrate(0).calibrations.at(0);
  EXPECT_TRUE(calibration.points[2].used);
  EXPECT_LT(calibration.worst_error_percent, 0.05);
}

TEST_F(Calibrating, StrongerPeaksBesideAnyFewCalibrantsDoNotBendTheCurve) {
  std::vector<Species> clean = simulation::tune_mix_sample(5000);
  clean.resize(5);
  for (const unsigned dirty : {0b00101U, 0b00011U, 0b11000U, 0b10001U, 0b10101U}) {
    mix = clean;
    for (unsigned i = 0; i < clean.size(); ++i) {
      if ((dirty >> i & 1U) != 0)
        mix.push_back({"", clean[i].mz, 1, clean[i].ccs_a2 * (i % 4 == 0 ? 1.1 : 1.07), 18000});
    }
    pipeline.restore({}, {});
    const Calibration calibration = calibrate(0).calibrations.at(0);
    EXPECT_EQ(std::ranges::count_if(calibration.points, &CalibrationPoint::used), 5) << dirty;
    EXPECT_NEAR(error(measure(at(1))), 0, 0.001) << dirty;
  }
}

TEST_F(Calibrating, CalibrantsThatAllScatterDoNotPassForAFewThatAgree) {
  for (std::size_t i = 0; i < mix.size(); ++i)
    mix[i].ccs_a2 *= 1 + 0.012 * std::sin(2.4 * static_cast<double>(i + 1));
  EXPECT_TRUE(calibrate(0).calibrations.at(0).poor);
}

TEST_F(Calibrating, TooFewCalibrantsGiveAReasonAndNoCcs) {
  mix.resize(2);
  const Outcome outcome = calibrate(0);
  EXPECT_TRUE(outcome.calibrations.empty());
  EXPECT_THAT(outcome.results.at(0).reason, HasSubstr("only 2 of 10 calibrants"));
  EXPECT_FALSE(outcome.results[0].rows.at(0).ccs.a2);
}

TEST_F(Calibrating, TheFollowingCalibrantRunRevisesBySetting) {
  for (const auto& [bracketing, expected] :
       std::map<Bracketing, double>{{Bracketing::preceding, 0},
                                    {Bracketing::nearest, -0.004},
                                    {Bracketing::following, -0.004},
                                    {Bracketing::interpolated, -0.003}}) {
    pipeline.restore({}, {});
    pipeline.configure({.registry = {.bracketing = bracketing}});
    calibrate(0);
    Results results = measure(at(3));
    EXPECT_TRUE(calibrate(4, 0.004).revisable_unix_s);
    EXPECT_EQ(pipeline.revise(results), expected != 0);
    EXPECT_EQ(results.revision, expected != 0 ? 2 : 1);
    EXPECT_NEAR(error(results), expected, 0.0004);
    EXPECT_FALSE(pipeline.revise(results));
  }
}

TEST_F(Calibrating, NoRunIsRevisedAcrossAChangeThatNothingDates) {
  calibrate(0);
  Results results = measure(at(3));
  calibrate(4, 0.012);
  ASSERT_TRUE(pipeline.revise(results));
  EXPECT_NEAR(error(results), 0, 0.0008);
  EXPECT_TRUE(results.flags.has(Flag::calibration_uncertain));
  EXPECT_FALSE(pipeline.revise(results));
  pipeline.mark_calibration(2, {}, true);
  ASSERT_TRUE(pipeline.revise(results));
  EXPECT_FALSE(results.flags.has(Flag::calibration_uncertain));
}

TEST_F(Calibrating, AChoiceThatHangsOnAnUnknownZoneIsFlagged) {
  calibrate(0);
  RunInfo info = at(2);
  info.zone_unknown = true;
  EXPECT_THAT(measure(info).warnings, testing::Not(Contains(HasSubstr("time zone"))));
  calibrate(8, 0.004);
  const Results doubted = measure(info);
  EXPECT_THAT(doubted.warnings, Contains(HasSubstr("--time-zone")));
  EXPECT_TRUE(doubted.flags.has(Flag::calibration_uncertain));
  EXPECT_FALSE(measure(at(2)).flags.has(Flag::calibration_uncertain));
  info.started_unix_s = at(30).started_unix_s;
  EXPECT_FALSE(measure(info).flags.has(Flag::calibration_uncertain));
}

TEST_F(Calibrating, ThePinThatCameLastServes) {
  calibrate(0);
  calibrate(1);
  const auto chosen = [&] { return measure(at(0.1)).calibrations.at(0).calibration.id; };
  for (const std::uint64_t id : {1U, 2U, 1U, 2U}) {
    pipeline.mark_calibration(id, true, {});
    EXPECT_EQ(chosen(), id);
  }
  pipeline.mark_calibration(2, false, {});
  EXPECT_EQ(chosen(), 1);
}

TEST_F(Calibrating, UnphysicalConstantsAreRefusedOrGiveNoCcs) {
  const Setting setting{"", gas_named("N2"), Polarity::positive};
  for (const auto& [beta, t_fix_ms] : {std::pair{137.4, -0.2}, {1.374e-4, 0.0}, {0.137, -222.0}}) {
    const Calibration typed = calibration_from(beta, t_fix_ms, setting);
    EXPECT_THAT(error_of([&] { pipeline.import_calibration(typed); }), HasSubstr("unphysical"));
  }
  pipeline.import_calibration(calibration_from(1.374, 0, setting));
  EXPECT_THAT(measure(at(1)).rows.at(0).ccs.reason, HasSubstr("no ion of its mass"));
}

TEST_F(Calibrating, ARotationOfTheCalibrantsSequenceGetsNoCcs) {
  Design encoded = design();
  encoded.sequence = four_bits;
  instrument = Instrument(encoded, 1);
  RunInfo info = at(0, Role::calibrant);
  info.sequence = four_bits;
  run(info, mix);
  info.sample.role = Role::sample;
  EXPECT_NEAR(error(measure(info)), 0, 0.0004);
  std::ranges::rotate(info.sequence, info.sequence.begin() + 1);
  for (const auto& named : {std::vector<std::uint64_t>{}, {1}}) {
    info.calibrant_runs = named;
    const Results rotated = measure(info);
    EXPECT_THAT(rotated.reason, HasSubstr("rotation"));
    EXPECT_FALSE(row_near(rotated, unknown.mz).ccs.a2);
  }
}

TEST_F(Calibrating, AgilentsConstantsCanBeImported) {
  const Curve fitted = calibrate(0).calibrations.at(0).curve;
  pipeline.restore({}, {});
  const double beta = 1 / fitted.coefficients[1];
  pipeline.import_calibration(
      calibration_from(beta, -fitted.coefficients[0] * beta, {.gas = gas_named("N2")}));
  EXPECT_NEAR(error(measure(at(1))), 0, 0.0006);
  EXPECT_THAT(error_of([&] { pipeline.import_calibration({}); }), HasSubstr("coefficients"));
}

TEST(Curves, EachModelRecoversItsOwnForm) {
  const std::map<CalibrationModel, double (*)(double)> forms{
      {CalibrationModel::linear, [](double x) { return 400 - 3 * x; }},
      {CalibrationModel::polynomial, [](double x) { return 50 + 8 * x - 0.03 * x * x; }},
      {CalibrationModel::power, [](double x) { return 20 + 70 * std::pow(x, 0.6); }},
      {CalibrationModel::linearised_power, [](double x) { return 85 * std::pow(x, 0.52); }}};
  for (const auto& [model, form] : forms) {
    std::vector<CurvePoint> points;
    for (const double x : {3, 8, 15, 24, 40, 55}) points.push_back({x, form(x)});
    EXPECT_NEAR(must(fit_curve(model, 2, points)).at(30) / form(30), 1, 1e-6);
  }
}

TEST(RealCalibration, TheBuiltInTuneMixIsStowsAndIsNotFoundInOtherSamples) {
  NEEDS_REAL_DATA();
  auto built_in = tune_mix();
  for (Calibrant& ion : built_in) {
    ion.name.clear();
    ion.charge = 0;
  }
  EXPECT_TRUE(built_in == read_calibrants(data("tables/tunemix_stow2017.csv"), {}));
  for (const char* name : {"peptides_4bit_encoded", "serum_lc_decoded"}) {
    auto [info, frames] = real_run(name);
    info.calibrants = tune_mix();
    EXPECT_THAT(analyse(info, frames).reason, HasSubstr("no calibration")) << name;
  }
}

TEST(RealCalibration, TheTuneMixHoldsForItselfForHigherPressureAndForTheNextDay) {
  NEEDS_REAL_DATA();
  Pipeline pipeline;
  const auto run = [&](std::uint64_t id, RunInfo info, const Frame& frame) {
    if (id == 1) info.sample.role = Role::calibrant;
    if (id > 1) info.calibrant_runs = {1};
    pipeline.add(id, info);
    pipeline.add(id, frame);
    return pipeline.add(id, RunEnd{}).results.at(0);
  };
  auto [info, frames] = real_run("tunemix_pos_single");
  const Results itself = run(1, info, frames[0]);
  frames[0].axes.scan_period_ms *= 1.03;
  frames[0].conditions.pressure_torr = must(frames[0].conditions.pressure_torr) * 1.03;
  const Results stretched = run(2, info, frames[0]);
  const auto [next_info, next_frames] = real_run("tunemix_pos_stepped");
  const Results next_day = run(3, next_info, next_frames.back());
  for (const Species& ion : simulation::tune_mix_sample()) {
    EXPECT_NEAR(ccs_of(row_near(itself, ion.mz)) / ion.ccs_a2, 1, 0.006);
    EXPECT_NEAR(ccs_of(row_near(stretched, ion.mz)) / ccs_of(row_near(itself, ion.mz)), 1, 0.0001);
    EXPECT_NEAR(ccs_of(row_near(next_day, ion.mz)) / ion.ccs_a2, 1, 0.006);
  }
}

TEST(RealCalibration, TheSlimRunCalibratesFromItsRawFrame) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run("slim_taa_helium");
  info.gas = "He";
  info.calibrants = read_calibrants(data("tables/slim_taa_calibrants.txt"), {});
  info.calibration = {CalibrationModel::polynomial, 2, 400};
  const Results results = analyse(info, frames);
  for (std::size_t i = 0; i < 5; ++i) {
    EXPECT_NEAR(ccs_of(row_near(results, info.calibrants[i].mz, 70)) / info.calibrants[i].ccs_a2, 1,
                0.006);
  }
  EXPECT_THAT(results.warnings, Contains(HasSubstr("467.535) is left out")));
}

}  // namespace
}  // namespace driftd::test
