#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

TEST(SetUp, CheckRefusesWhatStartUpWould) {
  const Scratch scratch;
  const std::string key(40, 'a');
  for (const auto& [settings, cause] : std::initializer_list<std::pair<std::string, std::string>>{
           {"[analysis]\nlibraries = ['gone.csv']\n", "gone.csv"},
           {"[tcp]\naddress = '127.0.0.1'\nsecret_key_file = 'gone.key'\nread_keys = ['" + key +
                "']\n",
            "gone.key"},
           {"http = '127.0.0.1:port'\n", "loopback"}}) {
    const Finished checked =
        Process({program("driftd"), "--check", "--config", scratch.write("it.toml", settings)})
            .wait();
    EXPECT_EQ(checked.status, 1) << settings;
    EXPECT_THAT(checked.err, HasSubstr(cause));
  }
}

TEST(SetUp, AStateFolderThatCannotBeWrittenNamesTheSandbox) {
  const Scratch scratch;
  // Not even root can write below a file.
  const fs::path state = scratch.write("file", "") / "state";
  EXPECT_THAT(Process({program("driftd"), "--state", state, "--http", "off"}).wait().err,
              HasSubstr("ReadWritePaths=" + state.string()));
}

}  // namespace
}  // namespace driftd::test
