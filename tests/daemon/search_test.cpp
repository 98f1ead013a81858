#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>
#include <gtest/gtest.h>

#include <csignal>

#include "protocol/sockets/requests.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::ElementsAre;

std::vector<CsvRow> searched(const Daemon& daemon, Words words) {
  words.insert(words.end(), {"--format", "csv"});
  words.insert(words.begin(), "search");
  const Finished done = daemon.ctl(words);
  EXPECT_EQ(done.status, 0) << done.err;
  return csv_rows(done.out);
}

std::vector<int> runs_found(const Daemon& daemon, const Words& words) {
  std::vector<int> ids;
  for (const CsvRow& row : searched(daemon, words)) ids.push_back(std::stoi(row.at("run_id")));
  return ids;
}

/// A tune mix at noon on that day of January 2024, with one target that it holds and one that it
/// lacks.
void send_tune_mix(const Daemon& daemon, int day, const std::string& campaign) {
  std::vector<Record> records = small_runs(0, 1);
  auto& info = std::get<RunInfo>(records.front());
  info.started_unix_s = 1704110400.0 + 86400 * (day - 1);
  info.sample.campaign = campaign;
  info.targets = {{.name = "Hexakis 622", .mz = 622.029}, {.name = "absent", .mz = 777.777}};
  daemon.send(records);
}

TEST(Search, EachConditionNarrowsTheRows) {
  const Daemon daemon;
  EXPECT_THAT(runs_found(daemon, {"--mz", "622.029"}), ElementsAre());
  for (const int day : {1, 2, 3}) send_tune_mix(daemon, day, day == 2 ? "even" : "odd");
  const auto with = [&](Words words) {
    words.insert(words.end(), {"--mz", "622.029"});
    return runs_found(daemon, words);
  };
  EXPECT_THAT(with({}), ElementsAre(3, 2, 1));
  EXPECT_THAT(with({"--last", "2"}), ElementsAre(3, 2));
  EXPECT_THAT(with({"--campaign", "odd"}), ElementsAre(3, 1));
  EXPECT_THAT(with({"--from", "2024-01-02"}), ElementsAre(3, 2));
  EXPECT_THAT(with({"--until", "2024-01-02"}), ElementsAre(2, 1));
  EXPECT_THAT(with({"--until", "2024-01-02 11:00"}), ElementsAre(1));
  EXPECT_THAT(with({"--charge", "1", "--min-ccs", "200", "--max-ccs", "206"}),
              ElementsAre(3, 2, 1));
  EXPECT_THAT(with({"--charge", "2"}), ElementsAre());
  EXPECT_THAT(with({"--max-ccs", "200"}), ElementsAre());
  EXPECT_THAT(runs_found(daemon, {"--mz", "622.06"}), ElementsAre());
  // The tolerance reaches over the edge of a band of the index.
  EXPECT_THAT(runs_found(daemon, {"--mz", "607", "--ppm", "25000", "--name", "XAKIS"}),
              ElementsAre(3, 2, 1));
  EXPECT_THAT(runs_found(daemon, {"--target", "hexakis"}), ElementsAre());
  EXPECT_THAT(runs_found(daemon, {"--target", "hexakis 622"}), ElementsAre(3, 2, 1));
  EXPECT_THAT(runs_found(daemon, {"--target", "absent"}), ElementsAre(3, 2, 1));
  EXPECT_THAT(runs_found(daemon, {"--mz", "777.777"}), ElementsAre());
  EXPECT_THAT(daemon.ctl({"search", "--charge", "1"}).err, testing::HasSubstr("needs an m/z"));
}

TEST(Search, GivesTheLatestRevisionAndSurvivesTheLossOfItsIndex) {
  Daemon daemon;
  for (const int day : {1, 2}) send_tune_mix(daemon, day, "");
  EXPECT_EQ(searched(daemon, {"--mz", "622.029"}).at(0).at("revision"), "1");
  ASSERT_EQ(daemon.ctl({"reprocess", "2", "--calibration", "linear"}).status, 0);
  const auto before = searched(daemon, {"--mz", "622.029"});
  ASSERT_EQ(before.size(), 2U);
  EXPECT_EQ(before[0].at("method"), "linear");

  daemon.stop(SIGTERM);
  daemon.scratch.write("state/search/data.mdb", std::string(20000, 'x'));
  daemon.start();
  EXPECT_EQ(searched(daemon, {"--mz", "622.029"}), before);
  daemon.stop(SIGTERM);
  daemon.start();
  EXPECT_EQ(searched(daemon, {"--mz", "622.029"}), before);

  ASSERT_EQ(daemon.ctl({"archive", daemon.scratch / "old", "--before-run", "2"}).status, 0);
  EXPECT_THAT(runs_found(daemon, {"--mz", "622.029"}), ElementsAre(2));
}

/// The addresses of all that is found, two to a reply.
Words runs_and_injections(const Daemon& daemon, const std::string& wanted) {
  v1::Request request;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(wanted, request.mutable_find_runs()));
  request.mutable_find_runs()->set_limit(2);
  Words found;
  for (bool more = true; more;) {
    const v1::Reply reply = daemon.control().ask(request);
    for (const v1::Run& run : reply.runs()) found.push_back(address_of(run));
    request.mutable_find_runs()->set_cursor(reply.cursor());
    more = reply.more();
  }
  return found;
}

TEST(Search, RunsAndInjectionsAreFoundWithAndWithoutTheIndex) {
  Daemon daemon;
  for (const int day : {1, 2}) send_tune_mix(daemon, day, day == 2 ? "Even" : "odd");
  ASSERT_EQ(
      daemon.ctl({"simulate", "screen", "--marked", "--samples", "3", "--compounds", "0"}).status,
      0);
  for (const bool indexed : {true, false}) {
    SCOPED_TRACE(indexed);
    const auto found = [&](const char* wanted) { return runs_and_injections(daemon, wanted); };
    EXPECT_THAT(found(""), ElementsAre("3", "2", "1"));
    EXPECT_THAT(found("well: ' a02'"), ElementsAre("3/3"));
    EXPECT_THAT(found("name: 'p1 a'"), ElementsAre("3/4", "3/3", "3/2"));
    EXPECT_THAT(found("name: 'screen'"), ElementsAre("3"));
    EXPECT_THAT(found("name: 'screen' well: 'A3' target: 'enkeph'"), ElementsAre("3/4"));
    EXPECT_THAT(found("campaign: 'EVE'"), ElementsAre("2"));
    EXPECT_THAT(found("target: 'xakis'"), ElementsAre("2", "1"));
    EXPECT_THAT(found("target: 'absent'"), ElementsAre());
    EXPECT_THAT(found("target: 'xakis' campaign: 'odd'"), ElementsAre("1"));
    EXPECT_THAT(found("from_unix_s: 1704153600 until_unix_s: 1704240000"), ElementsAre("2"));
    daemon.stop(SIGTERM);
    fs::remove_all(daemon.state() / "search");
    daemon.scratch.write("state/search", "a file, where its folder would be");
    daemon.start();
  }
}

}  // namespace
}  // namespace driftd::test
