#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <set>

#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

const char* const quick_outlet =
    "[publish]\nheartbeat_s = 0.02\n[[outlet]]\nname = 'lab'\nlongest_pause_s = 0.02\n";

void await_delivery(const Daemon& daemon) {
  const std::uint64_t last = daemon.control().status().last_event();
  await_status(daemon,
               [&](const v1::Status& status) { return status.outlets(0).last_event() >= last; });
}

std::string await_outlet_error(const Daemon& daemon) {
  return await_status(daemon,
                      [](const v1::Status& status) { return !status.outlets(0).error().empty(); })
      .outlets(0)
      .error();
}

/// By name, less the date that each starts with.
std::map<std::string, fs::path> files_in(const fs::path& folder) {
  std::map<std::string, fs::path> files;
  for (const auto& entry : fs::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    files[name.substr(name.find('_') + 1)] = entry.path();
  }
  return files;
}

std::vector<Record> runs_named(const Words& names) {
  std::vector<Record> records = small_runs(static_cast<std::uint32_t>(names.size() - 1), 1);
  auto name = names.begin();
  for (Record& record : records) {
    if (auto* info = std::get_if<RunInfo>(&record)) info->sample.name = *name++;
  }
  return records;
}

TEST(Outlets, ACommandThatFailsGetsEveryRunInOrderAfterAKill) {
  const Scratch scratch;
  const fs::path inbox = scratch / "away" / "inbox";
  Daemon daemon(concat(quick_outlet,
                       "runs = true\nalerts = false\ncommand = ['/usr/bin/tee', '-a', '",
                       inbox.string(), "']\n"));
  daemon.send(runs_named({"first", "$(second)", "third"}));
  EXPECT_EQ(await_outlet_error(daemon), "/usr/bin/tee exited with status 1");
  EXPECT_THAT(daemon.ctl({"status"}).err, HasSubstr("outlet lab has failed since"));
  EXPECT_EQ(daemon.ctl({"outlets"}).status, 1);

  daemon.stop(SIGKILL);
  daemon.start();
  fs::create_directory(inbox.parent_path());
  await_delivery(daemon);
  // What has arrived is not sent again.
  daemon.stop(SIGTERM);
  daemon.start();
  await_delivery(daemon);
  const std::string got = contents(inbox);
  EXPECT_EQ(std::ranges::count(got, '\n'), 3);
  EXPECT_THAT(got, testing::ContainsRegex("first.*[$][(]second[)].*third"));
  EXPECT_EQ(daemon.ctl({"outlets"}).status, 0);
}

TEST(Outlets, ACommandThatHangsHoldsUpNeitherRunsNorAReloadAndIsCutOff) {
  const std::string hanging =
      concat(quick_outlet, "runs = true\ncommand = ['/usr/bin/tail', '-f', '/dev/null']\n");
  Daemon daemon(hanging + "timeout_s = 600\n");
  EXPECT_EQ(daemon.send(small_runs(2, 1)), 3U);
  EXPECT_THAT(daemon.reload(hanging + "timeout_s = 0.05\n"), HasSubstr("is reloaded"));
  EXPECT_EQ(daemon.stop(SIGTERM).status, 0);
  daemon.start();
  EXPECT_THAT(await_outlet_error(daemon), HasSubstr("did not finish within 0.05 s"));
}

TEST(Outlets, AFolderThatWasAwayGetsEachResultAndRevisionUnderASafeName) {
  const Scratch scratch;
  const fs::path share = scratch / "share";
  const Daemon daemon(concat(quick_outlet, "report = true\nfolder = '", share.string(), "'\n"));
  daemon.send(runs_named({"tune", "../a/b:c"}));
  ASSERT_EQ(daemon.ctl({"reprocess", "2", "--calibration", "linear"}).status, 0);
  EXPECT_THAT(await_outlet_error(daemon), HasSubstr("is not there"));
  EXPECT_FALSE(fs::exists(share));

  fs::create_directory(share);
  await_delivery(daemon);
  const auto files = files_in(share);
  using testing::Key;
  ASSERT_THAT(files,
              testing::ElementsAre(Key("1_tune.html"), Key("1_tune_r1.csv"), Key("2____a_b_c.html"),
                                   Key("2____a_b_c_r1.csv"), Key("2____a_b_c_r2.csv")));
  for (const std::string revision : {"1", "2"}) {
    EXPECT_EQ(contents(files.at("2____a_b_c_r" + revision + ".csv")),
              daemon.ctl({"results", "2", "--revision", revision, "--format", "csv"}).out);
  }
  EXPECT_NE(fs::status(files.at("1_tune.html")).permissions() & fs::perms::others_read,
            fs::perms::none);
}

TEST(Outlets, NamesInAnyScriptAndOfAnyLengthStayReadable) {
  const Scratch scratch;
  fs::create_directory(scratch / "share");
  Daemon daemon(concat(quick_outlet,
                       "runs = true\nbody = 'mail'\ncommand = ['/usr/bin/tee', '-a', '",
                       (scratch / "mail").string(), "']\n[[outlet]]\nname = 'share'\nfolder = '",
                       (scratch / "share").string(), "'\n"));
  std::string long_name;
  for (int i = 0; i < 340; ++i) long_name += "试";
  daemon.send(runs_named({"Проба\u009b2J\u0085", long_name}));
  await_delivery(daemon);
  await_status(daemon, [](const v1::Status& status) {
    return status.outlets(1).last_event() == status.last_event();
  });
  EXPECT_THAT(files_in(scratch / "share"),
              testing::ElementsAre(testing::Key("1_Проба_2J__r1.csv"),
                                   testing::Key("2_" + long_name.substr(0, 78) + "_r1.csv")));
  std::istringstream mail(contents(scratch / "mail"));
  EXPECT_EQ(valid_utf8(mail.str()), mail.str());
  for (std::string line; std::getline(mail, line);) EXPECT_LE(line.size(), 998U);
  EXPECT_THAT(daemon.ctl({"runs"}).out, HasSubstr("Проба\\xc2\\x9b2J\\xc2\\x85"));
  EXPECT_THAT(daemon.ctl({"results", "caf\xe9"}).err,
              testing::MatchesRegex("driftctl: [^\n]* not UTF-8[^\n]*\n"));
  EXPECT_THAT(daemon.stop(SIGTERM).err, testing::Not(HasSubstr("\u009b")));
}

TEST(Large, EachRevisionOfAChromatogramReachesAFolderWholeHoweverLate) {
  const Scratch scratch;
  const fs::path share = scratch / "share";
  const Daemon daemon(concat(quick_outlet, "folder = '", share.string(), "'\n"));
  ASSERT_EQ(daemon.ctl({"simulate", "lc", "--compounds", "3", "--quiet"}).status, 0);
  const v1::Run run = daemon.control().run("");
  const std::string id = std::to_string(run.id());
  std::vector<std::string> printed{daemon.ctl({"results", id, "--format", "csv"}).out};
  std::set<std::uint32_t> part_counts{run.parts()};
  for (const char* left_out : {"50", "0"}) {
    printed.push_back(
        daemon.ctl({"reprocess", id, "--trim-first", left_out, "--format", "csv"}).out);
    part_counts.insert(daemon.control().run(id).parts());
  }
  ASSERT_GT(part_counts.size(), 1U);
  fs::create_directory(share);
  await_delivery(daemon);
  std::vector<std::string> written;
  for (const auto& [name, path] : files_in(share)) {
    if (name.starts_with(id + "_")) written.push_back(contents(path));
  }
  EXPECT_TRUE(written == printed);
}

TEST(Outlets, ANewOneStartsWithWhatComesNextUnlessItAsksForEarlierResults) {
  const Scratch scratch;
  Daemon daemon("[publish]\nheartbeat_s = 0.02\n");
  daemon.send(runs_named({"old"}));
  const auto folder = [&](const std::string& name) {
    fs::create_directory(scratch / name);
    return concat("[publish]\nheartbeat_s = 0.02\n[[outlet]]\nname = '", name, "'\nfolder = '",
                  (scratch / name).string(), "'\n");
  };
  daemon.reload(folder("next"));
  daemon.send(runs_named({"new"}));
  await_delivery(daemon);
  EXPECT_EQ(files_in(scratch / "next").count("1_old_r1.csv"), 0U);
  EXPECT_EQ(files_in(scratch / "next").count("2_new_r1.csv"), 1U);

  daemon.reload(folder("all") + "earlier = true\n");
  await_delivery(daemon);
  EXPECT_EQ(files_in(scratch / "all").count("1_old_r1.csv"), 1U);
  EXPECT_EQ(daemon.ctl({"outlets", "--test"}).status, 0);
  EXPECT_TRUE(fs::exists(scratch / "all" / "driftd-test.txt"));
  EXPECT_THAT(daemon.ctl({"outlets", "next", "--test"}).err, HasSubstr("no outlet named 'next'"));
}

TEST(Outlets, AWrongSettingIsRefusedWithItsCauseAndNoSecret) {
  const Scratch scratch;
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"[outlet]\nname = 'a'\nfolder = 'x'", "[[outlet]]"},
           {"[[outlet]]\nfolder = 'x'", "needs a name"},
           {"[[outlet]]\nname = 'a'\nfolder = 'x'\n[[outlet]]\nname = 'a'\nfolder = 'y'", "line 4"},
           {"[[outlet]]\nname = 'a'", "exactly one of"},
           {"[[outlet]]\nname = 'a'\nwebhook = 'ftp://SECRET'", "https://"},
           {"[[outlet]]\nname = 'a'\nwebhook_file = 'missing'", "missing"},
           {"[[outlet]]\nname = 'a'\nfolder = ''", "not be empty"},
           {"[[outlet]]\nname = 'a'\nwebhook = 'https://SECRET'\nca_file = 'no.pem'", "no.pem"},
           {"[[outlet]]\nname = 'a'\ncommand = 'mail me'", "must be a list"},
           {"[[outlet]]\nname = 'a'\ncommand = ['mail me']", "whole path"},
           {"[[outlet]]\nname = 'a'\nfolder = 'x'\nalerts = true", "for a webhook"},
           {"[[outlet]]\nname = 'a'\nurl = 'SECRET'", "no such setting"}}) {
    const Finished check =
        Process({program("driftd"), "--check", "--config", scratch.write("c.toml", text)}).wait();
    EXPECT_EQ(check.status, 1) << text;
    EXPECT_THAT(check.err, testing::AllOf(HasSubstr(cause), testing::Not(HasSubstr("SECRET"))));
  }
}

}  // namespace
}  // namespace driftd::test
