#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

TEST(Access, TheStateIsClosedToOtherUsers) {
  const Daemon daemon;
  daemon.send(small_runs(0, 1));
  int files = 0;
  for (const auto& entry : fs::recursive_directory_iterator(daemon.state())) {
    ++files;
    EXPECT_EQ(entry.status().permissions() & (fs::perms::group_all | fs::perms::others_all),
              fs::perms::none)
        << entry.path();
  }
  EXPECT_GE(files, 7);
}

TEST(Access, TcpBeyondLoopbackNeedsKeys) {
  const Scratch scratch;
  const auto file = scratch.write("open.toml", "[tcp]\naddress = \"0.0.0.0\"\n");
  const Finished checked = Process({program("driftd"), "--config", file, "--check"}).wait();
  EXPECT_EQ(checked.status, 1);
  EXPECT_THAT(checked.err, HasSubstr("keygen"));
}

/// A daemon on a loopback address of this test's own, with one key for each right.
class Keys : public testing::Test {
 protected:
  std::string make(const std::string& name) {
    return driftctl({"keygen", scratch_ / name}).out.substr(0, 40);
  }
  client::Connection as(const std::string& name) {
    return {Endpoints(host_, port), server_key_, read_key_pair(scratch_ / name)};
  }

  static constexpr std::uint16_t port = 25570;
  const client::Milliseconds brief_{300};
  const Scratch scratch_;
  const std::string host_ = own_loopback_address();
  const std::string server_key_ = make("server");
  const std::string stranger_key_ = make("stranger");
  const Daemon daemon_{concat("[tcp]\naddress = '", host_, "'\nport = ", port,
                              "\nsecret_key_file = '", (scratch_ / "server").string(),
                              "'\nsend_keys = ['", make("sender"), "']\nread_keys = ['",
                              make("reader"), "']\ncontrol_keys = ['", make("boss"),
                              "']\n[publish]\nheartbeat_s = 0.02\n")};
};

TEST_F(Keys, EachKeyHasItsOwnRight) {
  client::Sender sender(as("sender"));
  EXPECT_EQ(sender.begin({}), 1U);
  client::Control reader(as("reader"), patience);
  EXPECT_EQ(reader.status().last_run_id(), 1U);
  client::Subscriber subscriber(as("reader"), 0);
  await_event(subscriber, &v1::Event::has_heartbeat);

  v1::Request change;
  change.mutable_targets()->mutable_targets();
  EXPECT_THAT(error_of([&] { reader.ask(change); }), HasSubstr("control_keys"));
  EXPECT_NO_THROW(client::Control(as("boss"), patience).ask(change));
  EXPECT_THROW(client::Sender(as("reader"), {brief_}).begin({}), client::Failure);
  EXPECT_THROW(client::Control(as("sender"), brief_).status(), client::Failure);
}

TEST_F(Keys, AWrongKeyOrNoneGetsNothing) {
  for (const client::Connection& connection : {as("stranger"), {Endpoints(host_, port)}}) {
    EXPECT_THROW(client::Sender(connection, {brief_}).begin({}), client::Failure);
    EXPECT_THROW(client::Control(connection, brief_).status(), client::Failure);
    EXPECT_FALSE(client::Subscriber(connection, 0).next(brief_));
  }
  EXPECT_EQ(daemon_.control().status().last_run_id(), 0U);
  EXPECT_GT(daemon_.counter("keys_refused"), 0U);
}

}  // namespace
}  // namespace driftd::test
