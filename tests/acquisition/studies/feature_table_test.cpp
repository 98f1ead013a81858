#include "acquisition/studies/feature_table.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/simulated/chromatograms.hpp"

namespace driftd::test {
namespace {

Eluting peak_of(double mz, double retention_s, double ions = 600, double size = 1) {
  return {{"", mz, 1, size * 9 * std::sqrt(mz), ions}, gaussian_peak(retention_s, 5)};
}

/// Six compounds that runs can be aligned by, and some more.
std::vector<Eluting> with_anchors(double shift_s, std::vector<Eluting> more = {}) {
  for (int i = 0; i < 6; ++i) more.push_back(peak_of(210.1 + 31 * i, 20 + 8 * i + shift_s));
  return more;
}

struct SmallStudy {
  const TracedRun& add(const Sample& sample, const std::vector<Eluting>& contents) {
    return runs.emplace_back(sample, contents, 110, runs.size() + 1);
  }

  FeatureTable aligned(const AlignmentSettings& settings = {}) {
    results.clear();
    for (std::size_t run = 0; run < runs.size(); ++run) {
      for (Results& one : join_chromatograms(analyse_records(runs[run].records))) {
        one.run_id = run;
        results.push_back(std::move(one));
      }
    }
    const auto read = [&](const Results& run, const std::function<void(Record)>& take) {
      if (frames_gone) fail(Fault::not_found, "its frames are gone");
      for (const Record& record : runs[run.run_id].records) take(record);
    };
    return align_runs(results, settings, {read, {}, 1});
  }

  std::vector<TracedRun> runs;
  std::vector<Results> results;
  bool frames_gone = false;
};

/// By retention time, then arrival time.
std::vector<AlignedFeature> features_at(const FeatureTable& table, double mz) {
  std::vector<AlignedFeature> found = table.features;
  std::erase_if(found, [&](const AlignedFeature& one) { return std::abs(one.ion.mz - mz) > 0.02; });
  std::ranges::sort(found, {}, [](const AlignedFeature& one) {
    return std::pair(std::round(one.retention_s.value_or(0) / 3), one.arrival_ms);
  });
  return found;
}

TEST(Study, TheReferenceIsNeitherABlankNorARunThatSharesLittle) {
  SmallStudy study;
  std::vector<Eluting> others;
  others.reserve(12);
  for (int i = 0; i < 12; ++i) others.push_back(peak_of(450.3 + 17 * i, 20 + 5 * i));
  study.add({"blank", Role::blank}, others);
  for (Eluting& one : others) one.species.mz += 7;
  study.add({"stranger"}, others);
  study.add({"a"}, with_anchors(0));
  study.add({"b"}, with_anchors(22));
  const FeatureTable table = study.aligned({.reference = 0});
  EXPECT_GE(table.reference, 2U);
  EXPECT_THAT(table.warnings, testing::Contains(testing::HasSubstr("is a blank")));
  EXPECT_THAT(table.warnings, testing::Contains(testing::StartsWith("stranger has too few")));
  EXPECT_EQ(table.features.size(), 18U);
}

TEST(Study, AContaminantIsDroppedThoughTheBlankCannotBeCorrected) {
  SmallStudy study;
  study.add({"a"}, with_anchors(0, {peak_of(500.3, 40)}));
  study.add({"blank", Role::blank}, {peak_of(500.3, 70)});
  EXPECT_THAT(features_at(study.aligned(), 500.3), testing::IsEmpty());
  EXPECT_EQ(features_at(study.aligned({.blank_ratio = 0}), 500.3).size(), 1U);
}

TEST(Study, AnIsomerInAWellCorrectedBlankDropsNothing) {
  SmallStudy study;
  study.add({"a"}, with_anchors(0, {peak_of(500.3, 30)}));
  study.add({"blank", Role::blank}, with_anchors(3, {peak_of(500.3, 90)}));
  EXPECT_EQ(features_at(study.aligned(), 500.3).size(), 1U);
}

TEST(Study, AShortBlankDropsBackgroundAndAWarningCountsWhatItDoesNotReach) {
  SmallStudy study;
  const Eluting steady{{"", 600.4, 1, 240, 80}, [](double) { return 1.0; }};
  study.add({"a"}, {peak_of(500.3, 90), steady});
  study.runs.emplace_back(Sample{"blank", Role::blank}, std::vector{steady}, 25);
  const FeatureTable table = study.aligned();
  EXPECT_EQ(table.features.size(), 1U);
  EXPECT_THAT(table.warnings, testing::Contains(testing::HasSubstr("no blank has frames")));
}

TEST(Study, TheBlankIsMeasuredWhereItHasNoRow) {
  SmallStudy study;
  const Eluting steady{{"", 600.4, 1, 240, 80}, [](double) { return 1.0; }};
  study.add({"a"}, with_anchors(0, {peak_of(500.3, 40), steady}));
  study.add({"blank", Role::blank}, {peak_of(500.3, 42, 400), steady});
  study.aligned();
  study.results[1].rows.clear();
  EXPECT_EQ(align_runs(study.results, {}).features.size(), 8U);
  const auto read = [&](const Results& run, const std::function<void(Record)>& take) {
    for (const Record& record : study.runs[run.run_id].records) take(record);
  };
  EXPECT_EQ(align_runs(study.results, {}, {read}).features.size(), 6U);
}

TEST(Study, ARunWhoseFramesAreGoneCountsWithItsRowsAndAWarning) {
  SmallStudy study{.frames_gone = true};
  study.add({"a"}, with_anchors(0));
  study.add({"blank", Role::blank}, {peak_of(210.1, 20)});
  const FeatureTable table = study.aligned();
  EXPECT_EQ(table.features.size(), 5U);
  EXPECT_THAT(table.warnings, testing::Contains(testing::HasSubstr("frames are gone")));
}

TEST(Study, GapsAreFilledOnlyWhenAskedAndAreMarked) {
  SmallStudy study;
  study.add({"a"}, with_anchors(0, {peak_of(500.3, 40)}));
  study.add({"b"}, with_anchors(10, {peak_of(500.3, 50, 3)}));
  study.add({"c"}, with_anchors(5));
  const AlignedFeature plain = features_at(study.aligned(), 500.3).at(0);
  EXPECT_EQ(plain.areas[1].source, Area::Source::none);
  EXPECT_FALSE(plain.ion.flags.has(Flag::filled));
  const AlignedFeature filled = features_at(study.aligned({.fill_gaps = true}), 500.3).at(0);
  EXPECT_EQ(filled.id, plain.id);
  EXPECT_TRUE(filled.ion.flags.has(Flag::filled));
  EXPECT_EQ(filled.areas[1].source, Area::Source::gap);
  EXPECT_NEAR(filled.areas[1].counts / study.runs[1].areas[0], 1, 0.7);
  EXPECT_LT(filled.areas[2].counts, 0.3 * study.runs[1].areas[0]);
}

TEST(Study, IsomersThatOneRunPartsArePartedInAll) {
  SmallStudy study;
  study.add({"even"}, with_anchors(0, {peak_of(500.3, 40, 1500), peak_of(500.3, 46.5, 1500)}));
  study.add({"shoulder"}, with_anchors(4, {peak_of(500.3, 44, 1500), peak_of(500.3, 50.5, 400)}));
  study.add({"alone"}, with_anchors(8, {peak_of(500.3, 48, 1500)}));
  const auto isomers = features_at(study.aligned(), 500.3);
  ASSERT_EQ(rows_near(study.results[1], 500.3).size(), 1U);
  ASSERT_EQ(isomers.size(), 2U);
  for (const int i : {0, 1}) {
    EXPECT_NEAR(isomers[i].areas[1].counts / study.runs[1].areas[i], 1, 0.15);
    EXPECT_EQ(isomers[i].quality, Quality::check);
    EXPECT_TRUE(isomers[i].ion.flags.has(Flag::overlapped));
  }
  EXPECT_EQ(isomers[0].areas[2].source, Area::Source::found);
  EXPECT_EQ(isomers[1].areas[2].source, Area::Source::none);
}

TEST(Study, FramesOfFragmentsOrOfTheOtherPolarityTakeNothingOffAnArea) {
  SmallStudy study;
  for (const char* name : {"plain", "fragments", "switching", "later fragments"})
    study.add({name}, with_anchors(0));
  for (std::size_t i = 2; i <= 110; i += 2) {
    std::get<Frame>(study.runs[1].records[i]).kind = FrameKind::fragment;
    std::get<Frame>(study.runs[2].records[i]).polarity = Polarity::negative;
    if (i > 75) std::get<Frame>(study.runs[3].records[i]).kind = FrameKind::fragment;
  }
  const FeatureTable table = study.aligned();
  ASSERT_EQ(table.samples.size(), 4U);
  ASSERT_EQ(table.features.size(), 12U);
  for (const AlignedFeature& feature : table.features) {
    const bool positive = feature.ion.setting.polarity == Polarity::positive;
    EXPECT_EQ(positive, feature.id <= 6);
    for (std::size_t run = 0; run < 4; ++run)
      EXPECT_NEAR(feature.areas[run].counts / study.runs[0].areas[0], positive || run == 2 ? 1 : 0,
                  0.12);
  }
}

TEST(Study, RunsOfOppositePolarityAreRefused) {
  SmallStudy study;
  for (const char* name : {"plus", "minus"}) study.add({name}, with_anchors(0));
  std::get<RunInfo>(study.runs[1].records[0]).polarity = Polarity::negative;
  EXPECT_THAT(error_of([&] { study.aligned(); }),
              testing::HasSubstr("'minus' and 'plus' differ in polarity"));
}

TEST(Study, FeaturesAreKeptByTheirShareOfAGroupAndHaveTheirRsdInTheQcs) {
  SmallStudy study;
  const Eluting in_all = peak_of(500.3, 40);
  const Eluting in_two = peak_of(550.3, 40);
  study.add({.name = "a1", .group = "a"}, with_anchors(0, {in_all, in_two}));
  study.add({.name = "a2", .group = "a"}, with_anchors(0, {in_all, in_two}));
  study.add({.name = "a3", .group = "a"}, with_anchors(0, {in_all}));
  study.add({.name = "b1", .group = "b"}, with_anchors(0));
  study.add({"qc1", Role::qc}, with_anchors(0, {peak_of(500.3, 40, 1000), in_two}));
  study.add({"qc2", Role::qc}, with_anchors(0, {peak_of(500.3, 40, 2000), in_two}));
  EXPECT_EQ(study.aligned({.min_share = 0.67}).features.size(), 8U);
  const FeatureTable table = study.aligned({.min_share = 1});
  EXPECT_EQ(table.features.size(), 7U);
  EXPECT_NEAR(must(features_at(table, 500.3).at(0).qc_rsd_percent), 47.1, 4);
}

TEST(Study, TheFormsOfOneCompoundShareItsNumber) {
  SmallStudy study;
  const std::vector forms{peak_of(501.3000, 40, 2000), peak_of(523.2819, 40, 1000),
                          peak_of(539.2559, 40)};
  for (const char* name : {"a", "b"}) study.add({name}, with_anchors(0, forms));
  const FeatureTable table = study.aligned();
  const Membership protonated = must(features_at(table, 501.3).at(0).compound);
  const Membership sodiated = must(features_at(table, 523.28).at(0).compound);
  EXPECT_EQ(protonated.number, sodiated.number);
  EXPECT_EQ(sodiated.form, "[M+Na]+");
}

}  // namespace
}  // namespace driftd::test
