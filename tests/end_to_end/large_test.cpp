// Tests of much data, or of how much memory it takes. They do not run under the sanitizers.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "protocol/codec/records.hpp"
#include "storage/formats/mzml/writer.hpp"
#include "storage/formats/uimf/writer.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/raw_peer.hpp"
#include "tests/support/simulated/chromatograms.hpp"

namespace driftd::test {
namespace {

TEST(Large, AFrameOfTwentyMillionPointsPasses) {
  v1::Frame frame = to_wire(Instrument(quiet_design(), 1).acquire({}, {})).frame();
  frame.clear_points_per_scan();
  frame.clear_bins();
  frame.clear_intensities();
  for (std::uint32_t scan = 0; scan < 5000; ++scan) {
    frame.add_points_per_scan(4000);
    for (std::uint32_t i = 0; i < 4000; ++i) {
      frame.add_bins(i * 36 + scan * 7 % 36);
      frame.add_intensities(20 + (i + scan) % 13);
    }
  }
  const Daemon daemon;
  client::Sender sender(daemon.connection());
  sender.begin({});
  sender.send(std::move(frame));
  sender.end();
  EXPECT_TRUE(sender.refusals().empty());
  const v1::Run run = daemon.control().wait_until_final(1);
  EXPECT_EQ(run.state(), v1::Run::STATE_COMPLETE);
  EXPECT_EQ(run.frames(), 1U);
}

TEST(Large, AVastAndNearlyEmptyMultiplexedFrameTakesLittleAndKeepsNothing) {
  constexpr std::uint32_t bins = 8'388'608;
  v1::Frame frame = to_wire(Instrument(quiet_design(), 1).acquire({}, {})).frame();
  frame.mutable_axes()->set_bins(bins);
  frame.clear_points_per_scan();
  frame.clear_bins();
  frame.clear_intensities();
  for (std::uint32_t scan = 0; scan < 131'070; ++scan) {
    frame.add_points_per_scan(scan % 4 == 0 ? 0 : 1);
    if (scan % 4 == 0) continue;
    frame.add_bins(scan * 2'654'435'761U % bins);
    frame.add_intensities(20 + scan % 13);
  }
  Daemon daemon("[analysis]\nthreads = 2\n");
  client::Sender sender(daemon.connection());
  v1::RunBegin begin;
  begin.set_sequence(four_bits);
  sender.begin(begin);
  for (int i = 0; i < 2; ++i) sender.send(frame);
  sender.end();
  EXPECT_EQ(daemon.control().wait_until_final(1).state(), v1::Run::STATE_COMPLETE);
  EXPECT_TRUE(sender.refusals().empty());
  EXPECT_LT(daemon.memory_kb("VmHWM"), 150'000);
  EXPECT_LT(daemon.memory_kb("RssAnon"), 80'000);
}

TEST(Large, UnderACapOnAddressSpaceTheErrorNamesTheSetting) {
  const Scratch scratch;
  const Finished start = Process({"prlimit", "--as=4000000000", program("driftd"), "--http", "off",
                                  "--state", scratch / "state"})
                             .wait();
  EXPECT_THAT(start.err, testing::HasSubstr("store.index_gb"));
}

TEST(Large, ALongRunSentAtFullSpeedStaysUnder200Megabytes) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run("peptides_4bit_encoded");
  Daemon daemon;
  client::Sender sender(daemon.connection());
  send_record(sender, info);
  for (int i = 0; i < 200; ++i) send_record(sender, frames[0]);
  sender.end();
  EXPECT_EQ(daemon.control().wait_until_final(1).frames(), 200U);
  EXPECT_LT(daemon.memory_kb("VmHWM"), 200'000);
}

TEST(Large, AFileTenTimesTheSizeTakesNoMore) {
  const Scratch scratch;
  const Frame frame = Instrument({}, 1).acquire({}, {});
  std::map<std::string, long> smaller_kb;
  for (const std::uint32_t frames : {20U, 200U}) {
    uimf::Writer uimf(scratch / "a.uimf", {}, true);
    mzml::Writer mzml(scratch / "a.mzML", {}, true);
    for (Frame next = frame; next.number <= frames; ++next.number) {
      uimf.write(next, uimf::parameters_of(next));
      mzml.write(next);
    }
    uimf.finish();
    mzml.finish();
    for (const std::string name : {"a.uimf", "a.mzML"}) {
      // The kernel's figure for a child includes the test's own memory, but that of time does not.
      // With more threads, it depends on how their work overlaps.
      const Finished finished =
          Process({"time", "-f", "%M", "-o", scratch / "peak", program("driftctl"), "process",
                   scratch / name, "--threads", "1"})
              .wait();
      ASSERT_EQ(finished.status, 0) << finished.err;
      const long peak_kb = std::stol(contents(scratch / "peak"));
      EXPECT_LT(peak_kb, smaller_kb.try_emplace(name, peak_kb).first->second + 10'000) << name;
    }
  }
}

TEST(Large, ALongerChromatogramTakesNoMore) {
  Daemon daemon;
  simulation::Chromatogram run = simulation::random_chromatogram(300, 100, 1);
  daemon.send(records_of(run, 1));
  const long before_kb = daemon.memory_kb("RssAnon");
  run = simulation::random_chromatogram(3000, 1000, 1);
  daemon.send(records_of(run, 2));
  EXPECT_LT(daemon.memory_kb("RssAnon"), before_kb + 60'000);
}

TEST(Large, TheSerumsRaggedIsotopesGiveTheirCharges) {
  NEEDS_REAL_DATA();
  auto [info, frames] = real_run("serum_lc_decoded");
  info.inlet = Inlet::chromatography;
  const Results results =
      join_chromatograms(analyse_parts(info, {frames.begin(), frames.end()})).at(0);
  for (const auto& [mz, charge] : {std::pair{704.89, 2}, {887.136, 3}, {805.629, 4}})
    EXPECT_EQ(row_near(results, mz).ion.charge, charge) << mz;
}

TEST(Large, ClaimsOverTheLimitsAreRefusedWithoutBeingAllocated) {
  Daemon daemon;
  RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
  peer.exchange("a", 0, to_wire(RunInfo{}));
  v1::IngestMessage message = to_wire(Instrument(quiet_design(), 1).acquire({}, {}));
  message.mutable_frame()->set_points_per_scan(0, UINT32_MAX);
  EXPECT_TRUE(peer.exchange("a", 1, message).has_error());
  for (int i = 0; i < 1'000'000; ++i) message.mutable_targets()->add_targets();
  EXPECT_EQ(peer.exchange("a", 2, message).error().code(), v1::Error::CODE_OVER_LIMIT);
  EXPECT_LT(daemon.memory_kb("VmHWM"), 50'000);
}

}  // namespace
}  // namespace driftd::test
