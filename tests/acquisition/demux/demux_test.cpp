#include <gmock/gmock.h>
#include <hwy/targets.h>

#include <cmath>
#include <numeric>

#include "acquisition/demux/encoding.hpp"
#include "acquisition/demux/frame_decoder.hpp"
#include "acquisition/frame/detector.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

constexpr std::array all_methods{DemuxMethod::pooled, DemuxMethod::prost, DemuxMethod::inverse};

/// Ideal packets of the given signals, in one bin.
Counts encoded(const std::string& bits, std::uint32_t element_scans,
               const std::vector<std::pair<std::uint32_t, std::uint32_t>>& scans_and_counts) {
  const auto scans = static_cast<std::uint32_t>(bits.size()) * element_scans;
  std::vector<Cell> cells;
  for (const auto& [scan, counts] : scans_and_counts) {
    for (std::uint32_t i = 0; i < bits.size(); ++i) {
      if (bits[i] == '1') cells.push_back({(scan + i * element_scans) % scans, 500, counts});
    }
  }
  return counts_from_cells(scans, cells);
}

Counts decoded(const Counts& counts, const std::string& bits, const DemuxSettings& settings) {
  Workers workers;
  return Demultiplexer(Sequence(bits), settings, workers).decode(counts, Detector{}).counts;
}

Counts rotated(const Counts& counts, std::uint32_t by) {
  std::vector<Cell> cells;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
      cells.push_back({(scan + by) % counts.scans(), counts.bins[i], counts.values[i]});
    }
  }
  return counts_from_cells(counts.scans(), cells);
}

Frame busy_frame() {
  Design design;
  design.sequence = four_bits;
  return Instrument(design, 3).acquire(simulation::random_sample(150, 3, 20000, 3), {});
}

TEST(Sequence, IsRefusedWithTheCause) {
  EXPECT_THAT(error_of([] { Sequence("10011x1"); }), HasSubstr("digits 0 and 1"));
  EXPECT_THAT(error_of([] { Sequence("10011010"); }), HasSubstr("8 elements"));
  EXPECT_THAT(error_of([] { Sequence("1111111"); }), HasSubstr("not invertible"));
  EXPECT_THAT(error_of([] { Sequence("111111110000000"); }), HasSubstr("not invertible"));
  EXPECT_THAT(error_of([] { return Sequence(four_bits).scans_per_element(361); }),
              HasSubstr("do not divide"));
}

TEST(Demux, EveryMethodInvertsEveryOrderAndElementLength) {
  for (int order = 3; order <= 8; ++order) {
    const std::string bits = standard_sequence(order);
    const auto packets = static_cast<std::uint32_t>(bits.size() + 1) / 2;
    for (const std::uint32_t element_scans : {1U, 2U, 3U, 7U, 24U}) {
      const std::uint32_t last = static_cast<std::uint32_t>(bits.size()) * element_scans - 1;
      for (const std::uint32_t scan : {0U, 5U, last}) {
        for (const DemuxMethod method : all_methods) {
          EXPECT_EQ(decoded(encoded(bits, element_scans, {{scan, 1000}}), bits, {.method = method}),
                    counts_from_cells(last + 1, {{scan, 500, 1000 * packets}}))
              << "order " << order << ", " << element_scans << " scans an element, scan " << scan;
        }
      }
    }
  }
}

TEST(Demux, ProstReproducesThePublishedExample) {
  const std::vector<std::uint32_t> segment{9163, 2619, 867,   244,  0,  0,    14, 12306,
                                           47,   2,    11944, 5672, 35, 8851, 120};
  std::vector<Cell> cells;
  cells.reserve(segment.size());
  for (std::uint32_t i = 0; i < segment.size(); ++i) cells.push_back({i, 9, segment[i]});
  const Counts counts = counts_from_cells(15, cells);
  EXPECT_EQ(decoded(counts, four_bits, {.method = DemuxMethod::prost}),
            counts_from_cells(15, {{7, 9, 51448}}));
  EXPECT_EQ(decoded(counts, four_bits, {.method = DemuxMethod::inverse}).sum_near(4, 9, 0), 33048);
}

TEST(Demux, ProstNeedsItsCoverage) {
  Counts counts = encoded(four_bits, 1, {{3, 100}});
  counts.values[0] = counts.values[1] = counts.values[2] = 0;
  EXPECT_EQ(
      decoded(counts, four_bits, {.method = DemuxMethod::prost, .min_coverage = 0.625}).total(),
      500);
  EXPECT_EQ(
      decoded(counts, four_bits, {.method = DemuxMethod::prost, .min_coverage = 0.75}).total(), 0);
}

// Whatever their positions, including the triples whose cells cover one another.
TEST(Demux, SeparatesTwoOrThreeSignalsInOneSegment) {
  for (std::uint32_t second = 1; second < 15; ++second) {
    for (std::uint32_t third = second; third < 15; ++third) {
      Design design = quiet_design(four_bits);
      design.ceiling = 2000;
      Instrument instrument(design, second * 15 + third);
      std::vector<Species> sample = simulation::random_sample(8, 1500, 1500, 1);
      for (const auto& [position, ions] :
           {std::pair{0U, 900.0}, {second, 600.0}, {third, third > second ? 500.0 : 0}}) {
        sample.push_back({"", 150, 1, 130, ions, 0, position * 24 * 0.1634});
      }
      const Frame frame = instrument.acquire(sample, {});
      const Counts result = decode(frame, four_bits).counts;
      const auto first =
          static_cast<std::uint32_t>(std::lround(instrument.arrival_ms(sample[8], {}) / 0.1634));
      for (std::uint32_t position = 0; position < 15; ++position) {
        double ions = 0;
        for (std::uint32_t i = 0; i < 11; ++i) {
          ions += result.sum_near((first + 24 * position + i - 5) % 360,
                                  rounded_count(frame.axes.bin_at(150)), 6) /
                  480;
        }
        const double truth = position == 0        ? 900
                             : position == second ? 600
                             : position == third  ? 500
                                                  : 0;
        EXPECT_NEAR(ions, truth, 0.15 * truth + 15)
            << "signals at 0, " << second << ", " << third << "; position " << position;
      }
    }
  }
}

TEST(Demux, KeepsAWeakIonThatLiesWhereAGhostWould) {
  for (int elements = 1; elements < 15; ++elements) {
    Design design = quiet_design(four_bits);
    design.ceiling = 2000;
    Instrument instrument(design, static_cast<std::uint64_t>(elements));
    std::vector<Species> sample = simulation::random_sample(12, 1500, 1500, 2);
    const Species strong{"", 180, 1, 140, 2000};
    Species weak = strong;
    weak.ions = 200;
    weak.delay_ms = elements * 24 * 0.1634;
    sample.insert(sample.end(), {strong, weak});
    const auto rows =
        rows_near(analyse({.sequence = four_bits}, {instrument.acquire(sample, {})}), 180);
    ASSERT_EQ(rows.size(), 2) << elements;
    EXPECT_NEAR(rows[1].ion.arrival_ms, std::fmod(instrument.arrival_ms(weak, {}), 360 * 0.1634),
                0.1)
        << elements;
    EXPECT_NEAR(rows[1].ion.intensity / rows[0].ion.intensity, 0.1, 0.04) << elements;
  }
}

TEST(Demux, RotatingTheScansRotatesTheResult) {
  Frame frame = busy_frame();
  const Counts straight = decode(frame, four_bits).counts;
  const Counts original = frame.counts;
  for (const std::uint32_t by : {1U, 24U, 187U}) {
    frame.counts = rotated(original, by);
    const Counts back = rotated(decode(frame, four_bits).counts, 360 - by);
    double difference = back.total();
    for (std::uint32_t scan = 0; scan < 360; ++scan) {
      for (auto i = straight.starts[scan]; i < straight.starts[scan + 1]; ++i) {
        const double theirs = back.sum_near(scan, straight.bins[i], 0);
        difference += std::abs(theirs - straight.values[i]) - theirs;
      }
    }
    // Sums in another order round differently, and ties may fall the other way.
    EXPECT_LT(difference / straight.total(), 1e-5) << by;
  }
}

TEST(Demux, GivesTheSameForAnyThreadCountAndInstructionSet) {
  const Frame frame = busy_frame();
  for (const DemuxMethod method : all_methods) {
    const RunInfo info{.sequence = four_bits, .demux_method = method};
    const Counts counts = decode(frame, four_bits, method).counts;
    const Results results = analyse(info, {frame});
    EXPECT_TRUE(decode(frame, four_bits, method, 5).counts == counts);
    EXPECT_TRUE(analyse(info, {frame}, {}, 3) == results);
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
      hwy::SetSupportedTargetsForTest(target);
      EXPECT_TRUE(decode(frame, four_bits, method).counts == counts) << hwy::TargetName(target);
      if (method == DemuxMethod::pooled) {
        EXPECT_TRUE(analyse(info, {frame}) == results) << hwy::TargetName(target);
      }
    }
    hwy::SetSupportedTargetsForTest(0);
  }
}

TEST(Demux, LearnsThePacketSizes) {
  const PacketSizes sizes = decode(busy_frame(), four_bits).packets;
  ASSERT_EQ(sizes.relative.size(), 8);
  // The packets that follow a closed element, which the simulator makes 18% larger.
  const std::array rested{true, true, false, true, true, false, false, false};
  for (std::size_t i = 0; i < 8; ++i)
    EXPECT_NEAR(sizes.relative[i], rested.at(i) ? 1.18 : 0.82, 0.1);
}

TEST(Demux, SteadyFramesShareTheirEvidence) {
  Design design;
  design.sequence = four_bits;
  Instrument instrument(design, 5);
  auto sample = simulation::random_sample(10, 1000, 1000, 5);
  sample.push_back({"", 160, 1, 135, 0.6, 0});
  std::vector<Frame> frames(8);
  for (Frame& frame : frames) frame = instrument.acquire(sample, {});
  const auto weak_counts = [&](std::uint32_t evidence_frames) {
    double sum = 0;
    FrameDecoder decoder({.sequence = four_bits}, {.demux = {.evidence_frames = evidence_frames}},
                         1, [&](const Frame& frame, const std::string&) {
                           for (std::uint32_t scan = 0; scan < 360; ++scan) {
                             sum += frame.counts.sum_near(scan,
                                                          rounded_count(frame.axes.bin_at(160)), 3);
                           }
                         });
    for (const Frame& frame : frames) decoder.add(frame);
    decoder.finish();
    return sum / (0.6 * 8 * 8 * 60);
  };
  EXPECT_LT(weak_counts(1), 0.4);
  EXPECT_GT(weak_counts(8), 0.9);
}

TEST(Demux, NoiseAloneGivesNoIonsHoweverCrowded) {
  for (const double pulses : {1e4, 3e5, 3e6}) {
    Design design = quiet_design(four_bits);
    design.stray_pulses = pulses;
    EXPECT_THAT(analyse({.sequence = four_bits}, {Instrument(design, 1).acquire({}, {})}).rows,
                testing::IsEmpty())
        << pulses;
  }
}

TEST(Demux, FindsIonsOverTwiceAsWeakAsProstDoes) {
  const Detection ours = detect(DemuxMethod::pooled, 4, 1, 3);
  EXPECT_GT(ours.recall(), detect(DemuxMethod::prost, 10, 1, 3).recall());
  EXPECT_GT(ours.recall(), 0.5);
  EXPECT_LT(ours.false_share(), 0.01);
}

TEST(Demux, IntensityIsLinearFromTenTimesTheDetectionLimit) {
  std::vector<double> recovered;
  for (const double ions : {40.0, 200.0, 1000.0}) {
    const Detection detection = detect(DemuxMethod::pooled, ions, 1, 1);
    recovered.push_back(detection.intensity / detection.true_intensity);
  }
  EXPECT_LT(*std::ranges::max_element(recovered) / *std::ranges::min_element(recovered), 1.1);
  EXPECT_NEAR(recovered.back(), 1, 0.03);
}

TEST(Encoding, IsSettledByTheData) {
  const auto sample = simulation::random_sample(20, 500, 3000, 1);
  const Counts plain = Instrument(quiet_design(), 1).acquire(sample, {}).counts;
  const Counts gated = Instrument(quiet_design(four_bits), 1).acquire(sample, {}).counts;
  EXPECT_EQ(judge_encoding(gated, 120, four_bits).sequence, four_bits);
  EXPECT_EQ(judge_encoding(gated, 120, "").sequence, four_bits);
  EXPECT_EQ(judge_encoding(plain, 120, four_bits).sequence, "");
  EXPECT_FALSE(judge_encoding(plain, 120, "").unreadable);
  const std::string reversed(four_bits.rbegin(), four_bits.rend());
  EXPECT_TRUE(judge_encoding(gated, 120, reversed).unreadable);
  EXPECT_TRUE(
      judge_encoding(Instrument(quiet_design(reversed), 1).acquire(sample, {}).counts, 120, "")
          .unreadable);
}

TEST(Encoding, AWeakPeakDoesNotOverruleTheRightSequence) {
  for (const std::string& bits : {standard_sequence(3), four_bits}) {
    Instrument instrument(quiet_design(bits), 1);
    int confirmed = 0;
    for (int frame = 0; frame < 600; ++frame) {
      const std::vector<Species> sample{{"", 500, 1, 220, 40.0 + frame % 200}};
      const Encoding encoding = judge_encoding(instrument.acquire(sample, {}).counts, 120, bits);
      EXPECT_EQ(encoding.sequence, bits) << encoding.remark;
      confirmed += static_cast<int>(encoding.confirmed);
    }
    EXPECT_GT(confirmed, 350);
  }
}

TEST(RealDemux, LeavesNoGhostsAndKeepsTheCounts) {
  NEEDS_REAL_DATA();
  const Frame frame = real_frame("peptides_4bit_encoded");
  const Counts ours = decode(frame, four_bits).counts;
  EXPECT_LE(ghost_share(ours), 0.00005);
  EXPECT_GE(ours.total() / frame.counts.total(), 0.95);
  // Measured with other code, from the published algorithms.
  EXPECT_NEAR(ghost_share(decode(frame, four_bits, DemuxMethod::inverse).counts), 0.218, 0.001);
  EXPECT_NEAR(ghost_share(decode(frame, four_bits, DemuxMethod::prost).counts), 0.0034, 0.0003);
}

TEST(RealDemux, ReportsTheWeakestPeptideAndNoGhost) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_run("peptides_4bit_encoded");
  const Results results = analyse(info, frames);
  const double period_ms = frames[0].axes.scan_period_ms;
  // Its 30 ions do not tell whether the peak one isotope below them is its own.
  const Row substance_p = row_near(results, 449.74, 450);
  EXPECT_EQ(substance_p.ion.charge, 3);
  EXPECT_NEAR(substance_p.ion.arrival_ms / period_ms, 113, 1);
  for (const Row& row : results.rows)
    EXPECT_NEAR(row.ion.arrival_ms / period_ms, 159.5, 100) << row.ion.mz;
}

class RealFramesMultiplexed : public testing::TestWithParam<std::tuple<std::string, int>> {};

TEST_P(RealFramesMultiplexed, DecodeToThePlainFramesIons) {
  NEEDS_REAL_DATA();
  const auto& [name, order] = GetParam();
  // One frame of the serum has no ion whose arrival time is itself known to a quarter of a scan.
  const auto frames = real_run(name).second;
  Frame plain = frames[0];
  for (std::size_t i = 1; i < frames.size(); ++i)
    plain.counts = sum_of(plain.counts, frames[i].counts);
  const std::string bits = standard_sequence(order);
  const double period_ms = plain.axes.scan_period_ms;
  const auto strongest = [](Results results, std::size_t count) {
    std::ranges::sort(results.rows, std::greater{}, [](const Row& row) { return row.ion.snr; });
    results.rows.resize(std::min(results.rows.size(), count));
    return results.rows;
  };
  const Results after = analyse({.sequence = bits}, {multiplexed(plain, bits, 7)});
  EXPECT_EQ(after.sequence, bits);
  for (const Row& row : strongest(analyse({}, {plain}), 20)) {
    const auto apart_ms = [&](const Row& other) {
      return std::abs(other.ion.arrival_ms - row.ion.arrival_ms);
    };
    const std::vector<Row> others = rows_near(after, row.ion.mz);
    ASSERT_FALSE(others.empty()) << "m/z " << row.ion.mz;
    const Row twin = std::ranges::min(others, {}, apart_ms);
    // A blend of conformers has no one arrival time, and its row says so. All packets together
    // hold more ions, which may show one where the plain frame does not.
    const bool blend = row.ion.flags.has(Flag::broad) || row.ion.flags.has(Flag::overlapped) ||
                       twin.ion.flags.has(Flag::overlapped);
    EXPECT_LT(apart_ms(twin),
              std::max(period_ms / 4, blend ? 0.5 * row.ion.fwhm_ms : 3 * row.ion.arrival_sd_ms))
        << "m/z " << row.ion.mz;
  }
  // A ghost has next to nothing at its place in the plain frame.
  for (const Row& row : strongest(after, 300)) {
    double there = 0;
    const std::uint32_t apex = rounded_count(row.ion.arrival_ms / period_ms);
    for (std::uint32_t scan = std::max(apex, 3U) - 3;
         scan <= apex + 3 && scan < plain.counts.scans(); ++scan) {
      // The first isotope of a protein is too faint to judge by.
      for (std::size_t i = 0; i < row.ion.isotopes.size(); ++i) {
        const double bin = plain.axes.bin_at(row.ion.mz_of(static_cast<double>(i)));
        there += plain.counts.sum_near(scan, rounded_count(bin), row.ion.charge_unknown() ? 16 : 4);
      }
    }
    EXPECT_GT(there * static_cast<double>(bits.size() + 1) / 2, 0.2 * row.ion.intensity)
        << "m/z " << row.ion.mz << " at " << row.ion.arrival_ms << " ms";
  }
}

INSTANTIATE_TEST_SUITE_P(Orders, RealFramesMultiplexed,
                         testing::Combine(testing::Values("tunemix_pos_single",
                                                          "tunemix_neg_single", "serum_lc_decoded"),
                                          testing::Values(3, 4, 5)));

}  // namespace
}  // namespace driftd::test
