#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>

#include "tests/support/harness/raw_peer.hpp"

namespace driftd::test {
namespace {

TEST(Publishing, ProvisionalCcsComesDuringTheRunAndFinalAtItsEnd) {
  const Daemon daemon("[publish]\nheartbeat_s = 0.05\n");
  client::Subscriber subscriber(daemon.connection());
  await_event(subscriber, &v1::Event::has_heartbeat);
  const auto records = small_runs(0);
  client::Sender sender(daemon.connection());
  for (std::size_t i = 0; i < 2; ++i) send_record(sender, records[i]);
  const v1::Event early = await_event(subscriber, &v1::Event::has_ccs);
  EXPECT_EQ(early.ccs().revision(), 0U);
  EXPECT_EQ(early.number(), 0U);
  EXPECT_GT(early.ccs().rows(0).ccs_sd_a2(), 0);
  EXPECT_EQ(daemon.control().results("1").at(0).revision(), 0U);
  sender.end();
  const v1::Event last =
      await_event(subscriber, [](const v1::Event& event) { return event.ccs().revision() == 1; });
  EXPECT_GT(last.number(), 0U);
}

TEST(Publishing, AStalledSubscriberDelaysNothingAndThenSeesEveryEventOnce) {
  Daemon daemon;
  client::Subscriber subscriber(daemon.connection());
  RawPeer dead(daemon, Channel::publish, zmq::socket_type::sub);
  dead.socket().set(zmq::sockopt::subscribe, "");
  // Far more than the sockets hold.
  std::vector<Record> records;
  for (int i = 0; i < 150; ++i) records.insert(records.end(), {RunInfo{}, RunEnd{}});
  daemon.send(records);
  daemon.stop(SIGKILL);
  daemon.start();
  daemon.send(small_runs(0, 1));

  const std::uint64_t last = daemon.control().status().last_event();
  ASSERT_GT(last, 450U);
  for (std::uint64_t number = 1; number <= last; ++number) {
    ASSERT_EQ(
        await_event(subscriber, [](const v1::Event& one) { return one.number() > 0; }).number(),
        number);
  }
}

}  // namespace
}  // namespace driftd::test
