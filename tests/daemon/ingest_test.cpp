#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <csignal>

#include "protocol/codec/records.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/raw_peer.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::Not;

v1::IngestMessage some_frame() {
  return to_wire(Instrument(quiet_design(), 1).acquire(simulation::tune_mix_sample(), {}));
}

TEST(Ingest, EachKindOfBadInputGetsItsCauseAndItsCounterAndCostsNothingElse) {
  const Daemon daemon;
  RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
  const auto expect = [&](const v1::IngestReply& reply, const char* cause, const char* counter) {
    EXPECT_THAT(reply.error().message(), HasSubstr(cause));
    EXPECT_EQ(daemon.counter(counter), 1U) << counter;
  };
  peer.send("\xff\xff not a message");
  expect(peer.receive(), "not a valid", "refused_malformed_message");
  expect(peer.exchange("a", 1, some_frame()), "outside a run", "refused_outside_run");
  expect(peer.exchange("a", 0, to_wire(RunInfo{.sequence = "1111000"})), "sequence",
         "refused_invalid_sequence");

  ASSERT_EQ(peer.exchange("a", 0, to_wire(RunInfo{})).run_id(), 1U);
  v1::IngestMessage bad = some_frame();
  bad.mutable_frame()->set_bins(bad.frame().bins_size() - 1, 9'000'000);
  expect(peer.exchange("a", 1, bad), "bin 9000000", "refused_bins_out_of_range");
  bad = some_frame();
  bad.mutable_frame()->mutable_conditions()->set_pressure_torr(NAN);
  expect(peer.exchange("a", 2, bad), "pressure_torr", "refused_not_finite");
  bad = some_frame();
  bad.mutable_frame()->mutable_axes()->set_bins(1U << 30U);
  expect(peer.exchange("a", 3, bad), "limit", "refused_over_limit");
  expect(peer.exchange("a", 9, some_frame()), "4 was due", "refused_out_of_order");

  EXPECT_EQ(peer.exchange("a", 4, some_frame()).next_sequence(), 5U);
  EXPECT_TRUE(peer.exchange("a", 5, to_wire(RunEnd{})).ended());
  EXPECT_EQ(daemon.control().wait_until_final(1).lost(), 3U);
  const v1::Results results = daemon.control().results("1").at(0);
  EXPECT_GE(results.rows_size(), 6);
  EXPECT_THAT(results.flags(), Contains("incomplete_run"));
}

TEST(Ingest, ASequenceThatDoesNotDivideTheScansIsNamed) {
  const Daemon daemon;
  RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
  peer.exchange("a", 0, to_wire(RunInfo{.sequence = "1110100"}));
  EXPECT_THAT(peer.exchange("a", 1, some_frame()).error().message(), HasSubstr("do not divide"));
}

TEST(Ingest, ARepeatedMessageIsIgnoredAndAnotherUnderItsNumberIsRefused) {
  const Daemon daemon;
  RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
  peer.exchange("a", 0, to_wire(RunInfo{}));
  for (int i = 0; i < 2; ++i) EXPECT_FALSE(peer.exchange("a", 1, some_frame()).has_error());
  EXPECT_EQ(daemon.counter("duplicates_ignored"), 1U);
  EXPECT_EQ(daemon.counter("frames_accepted"), 1U);
  EXPECT_THAT(peer.exchange("a", 0, to_wire(RunInfo{{"another"}})).error().message(),
              HasSubstr("key of its own"));
}

TEST(Ingest, AGapOnTheOneWaySocketIsCountedAndMarksTheRun) {
  const Daemon daemon;
  client::Subscriber subscriber(daemon.connection());
  RawPeer peer(daemon, Channel::one_way, zmq::socket_type::push);
  peer.send("a", 0, to_wire(RunInfo{}));
  peer.send("a", 1, some_frame());
  peer.send("a", 4, some_frame());
  peer.send("a", 5, to_wire(RunEnd{4}));
  const v1::Event event =
      await_event(subscriber, [](const v1::Event& one) { return one.ccs().revision() == 1; });
  EXPECT_THAT(event.ccs().flags(), Contains("incomplete_run"));
  EXPECT_EQ(daemon.counter("one_way_gaps"), 1U);
  EXPECT_EQ(daemon.counter("one_way_messages_missing"), 2U);
}

TEST(Ingest, ASilentSenderRaisesAnAlertAndItsRunIsClosedWithTheResultsItHas) {
  Daemon daemon;
  client::Subscriber subscriber(daemon.connection());
  RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
  peer.exchange("a", 0, to_wire(RunInfo{}));
  peer.exchange("a", 1, some_frame());
  daemon.reload("[ingest]\nsilent_after_s = 0.01\n");
  await_event(subscriber, [](const v1::Event& one) { return one.alert().kind() == "daq_silent"; });
  daemon.reload("[ingest]\nabandon_after_s = 0.01\n");
  EXPECT_EQ(daemon.control().wait_until_final(1).state(), v1::Run::STATE_ABORTED);
  EXPECT_GE(daemon.control().results("1").at(0).rows_size(), 6);
  EXPECT_EQ(daemon.counter("runs_abandoned"), 1U);
}

TEST(Ingest, OpenRunsAreLimited) {
  const Daemon daemon("[ingest]\nmax_open_runs = 1\n");
  RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
  peer.exchange("a", 0, to_wire(RunInfo{}));
  EXPECT_THAT(peer.exchange("b", 0, to_wire(RunInfo{})).error().message(), HasSubstr("too many"));
  peer.exchange("a", 1, to_wire(RunEnd{}));
  EXPECT_EQ(peer.exchange("b", 0, to_wire(RunInfo{})).run_id(), 2U);
}

TEST(Ingest, TargetsCanBeAddedInTheMiddleOfARun) {
  const Daemon daemon;
  client::Sender sender(daemon.connection());
  sender.begin({});
  sender.send(some_frame());
  sender.flush();
  const auto list = daemon.scratch.write("targets.csv", "name,mz\nlate,622.029\n");
  ASSERT_EQ(daemon.ctl({"targets", list, "--run", "1"}).status, 0);
  sender.end();
  daemon.control().wait_until_final(1);
  const v1::Row row = daemon.control().results("1", 0, true).at(0).rows(0);
  EXPECT_EQ(row.target().name(), "late");
  EXPECT_TRUE(row.has_arrival_ms());
}

TEST(Ingest, ANameCannotForgeALogLine) {
  Daemon daemon;
  daemon.send({RunInfo{{"x\nerror: forged\x1b[2J"}}, RunEnd{}});
  const std::string log = daemon.stop(SIGTERM).err;
  EXPECT_THAT(log, HasSubstr("x\\x0aerror: forged"));
  EXPECT_THAT(log, Not(HasSubstr("\nerror: forged")));
}

TEST(Ingest, APlainRequestSocketCanAskAndGetsAnErrorForNonsense) {
  const Daemon daemon;
  RawPeer peer(daemon, Channel::control, zmq::socket_type::req);
  peer.send("\xff");
  EXPECT_EQ(peer.receive<v1::Reply>().error().code(), v1::Error::CODE_MALFORMED_MESSAGE);
  v1::Request request;
  request.mutable_status();
  peer.send(request.SerializeAsString());
  EXPECT_EQ(peer.receive<v1::Reply>().status().counters().at("requests_refused"), 1U);
}

}  // namespace
}  // namespace driftd::test
