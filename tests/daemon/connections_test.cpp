#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <map>

#include "protocol/codec/records.hpp"
#include "tests/support/harness/raw_peer.hpp"

namespace driftd::test {
namespace {

TEST(Connections, NoSocketUsesTheHeartbeatsThatAbortZeroMq) {
  zmq::context_t context;
  zmq::socket_t socket(context, zmq::socket_type::sub);
  prepare_socket(socket);
  EXPECT_EQ(socket.get(zmq::sockopt::heartbeat_ivl), 0);
  EXPECT_EQ(socket.get(zmq::sockopt::tcp_keepalive), 1);
}

TEST(Connections, AOneWaySenderThatClosesWhileItIsHeldBackLosesNothing) {
  const auto records = small_runs(0, 1);
  Faulty faulty("[ingest]\nqueue_mb = 1\nabandon_after_s = 30\n");
  faulty.begin("stall");
  {
    // More than the daemon's queue takes, and less than the kernel's.
    RawPeer peer(faulty.daemon, Channel::one_way, zmq::socket_type::push);
    peer.socket().set(zmq::sockopt::linger, -1);
    std::uint64_t sequence = 0;
    peer.send("a", sequence++, to_wire(records.front()));
    while (sequence < 1500)
      peer.send("a", sequence++, to_wire(Reading{0, {.pressure_torr = 3.95}}));
    for (std::size_t i = 1; i < records.size(); ++i)
      peer.send("a", sequence++, to_wire(records[i]));
  }
  faulty.daemon.control().status();
  faulty.end("stall");
  await_status(faulty.daemon, &v1::Status::last_run_id);
  const v1::Run run = faulty.daemon.control().wait_until_final(1);
  EXPECT_EQ(run.state(), v1::Run::STATE_COMPLETE);
  EXPECT_EQ(run.frames(), 1U);
  EXPECT_EQ(run.lost(), 0U);
}

/// Sends all the requests before it reads a reply, and returns the replies by token.
std::map<std::uint64_t, v1::Reply> pipelined(const Daemon& daemon, v1::Request request,
                                             std::uint64_t count, std::uint64_t at_once) {
  zmq::context_t context;
  zmq::socket_t socket(context, zmq::socket_type::dealer);
  socket.set(zmq::sockopt::linger, 0);
  socket.set(zmq::sockopt::rcvhwm, 1);
  socket.set(zmq::sockopt::rcvtimeo, 30'000);
  socket.connect(Endpoints(daemon.state()).address(Channel::control));
  for (std::uint64_t token = 1; token <= count; ++token) {
    request.set_token(token);
    socket.send(zmq::buffer(request.SerializeAsString()));
    if (token % at_once == 0) daemon.control().run("1");  // It waits in the same queue.
  }
  std::map<std::uint64_t, v1::Reply> replies;
  for (zmq::message_t part; replies.size() < count && socket.recv(part);) {
    v1::Reply reply;
    reply.ParseFromString(part.to_string());
    reply.clear_records();
    replies[reply.token()] = reply;
  }
  return replies;
}

TEST(Connections, EveryPipelinedRequestIsAnswered) {
  const Daemon daemon;
  daemon.send(small_runs(0));
  v1::Request request;
  request.mutable_results();
  EXPECT_EQ(pipelined(daemon, request, 500, 1000).size(), 500U);
  EXPECT_EQ(daemon.counter("replies_dropped"), 0U);
}

TEST(Connections, RepliesThatPileUpUnreadBecomeRefusals) {
  const Daemon daemon;
  daemon.send(small_runs(0, 40));
  v1::Request request;
  request.mutable_records();
  const auto replies = pipelined(daemon, request, 120, 1);
  ASSERT_EQ(replies.size(), 120U);
  EXPECT_FALSE(replies.at(1).has_error());
  EXPECT_GT(daemon.counter("replies_dropped"), 0U);
  EXPECT_EQ(replies.at(100).error().code(), v1::Error::CODE_OVER_LIMIT);
}

TEST(Connections, ASubscriberWithAFullQueueOutlastsARestart) {
  Daemon daemon;
  client::Subscriber subscriber(daemon.connection());
  await_event(subscriber, &v1::Event::has_heartbeat);
  daemon.send(small_runs(60, 1));
  daemon.stop(SIGKILL);
  daemon.start();
  daemon.send(small_runs(0));
  for (std::uint64_t number = 1; number <= daemon.control().status().last_event(); ++number)
    ASSERT_EQ(await_event(subscriber, &v1::Event::number).number(), number);
}

/// An address whose daemon falls silent with its connections open, while another takes its place.
struct HalfOpen {
  Daemon first{"[publish]\nheartbeat_s = 0.05\n"};
  Daemon second;
  fs::path link = first.scratch / "link";
  client::Connection connection{Endpoints(link)};

  HalfOpen() { fs::create_directory_symlink(first.state(), link); }
  void switch_over() {
    first.process().signal(SIGSTOP);
    fs::remove(link);
    fs::create_directory_symlink(second.state(), link);
  }
};

TEST(Connections, ASubscriberLeavesAConnectionThatHasFallenSilent) {
  HalfOpen address;
  client::Subscriber subscriber(address.connection);
  await_event(subscriber, &v1::Event::has_heartbeat);
  address.switch_over();
  address.second.send(small_runs(0));
  EXPECT_EQ(await_event(subscriber, &v1::Event::has_calibration).run_id(), 1U);
  EXPECT_EQ(subscriber.store_id(), address.second.control().status().store_id());
}

TEST(Connections, SoDoesASender) {
  HalfOpen address;
  client::Sender sender(address.connection,
                        {.patience = patience, .reconnect_after = client::Milliseconds(1000)});
  for (const Record& record : small_runs(0)) send_record(sender, record);
  address.switch_over();
  for (const Record& record : small_runs(0)) send_record(sender, record);
  EXPECT_EQ(address.second.control().wait_until_final(1).frames(), 3U);
}

}  // namespace
}  // namespace driftd::test
