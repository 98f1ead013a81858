#include "acquisition/simulation/screen.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <fstream>

#include "acquisition/support/wells.hpp"
#include "storage/formats/uimf/run.hpp"
#include "storage/formats/uimf/writer.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::vector<CsvRow> table_of(const Daemon& daemon, Words words) {
  words.insert(words.end(), {"--format", "csv"});
  const Finished done = daemon.ctl(words);
  if (done.status != 0) throw std::runtime_error(done.err);
  return csv_rows(done.out);
}

simulation::Scenario small_screen(std::uint32_t wells, const std::string& cartridge = "C18",
                                  Polarity polarity = Polarity::positive) {
  simulation::Scenario scenario = light_campaign(wells);
  scenario.run_interval_s = 10;
  scenario.polarity = polarity;
  plan_screen(scenario, cartridge);
  return scenario;
}

v1::Campaign campaign_named(const Daemon& daemon, const std::string& name) {
  v1::CampaignRequest request;
  request.set_name(name);
  return daemon.control().campaign(request);
}

TEST(Screen, GoesFromItsSheetToHitsAndAmounts) {
  const Daemon daemon;
  const fs::path folder = daemon.scratch / "plate";
  const Words simulate{"simulate", "screen", "--samples", "48", "--compounds", "5"};
  Words writing = simulate;
  writing.insert(writing.end(), {"--output", folder});
  ASSERT_EQ(driftctl(writing).status, 0);
  Words replay{"replay", "--sample-sheet", folder / "sheet.csv", "--targets",
               folder / "targets.csv"};
  for (const CsvRow& row : csv_rows(contents(folder / "sheet.csv")))
    replay.push_back(folder / row.at("file"));
  ASSERT_EQ(daemon.ctl(replay).status, 0);

  std::map<std::string, CsvRow> found;
  for (const CsvRow& row : table_of(daemon, {"campaign", "screen", "--show", "amounts"}))
    found[row.at("well") + row.at("target")] = row;
  Words asking = simulate;
  asking.emplace_back("--truth");
  int decoys = 0;
  for (const CsvRow& truth : table_of(daemon, asking)) {
    const CsvRow& row = found.at(truth.at("well") + truth.at("target"));
    SCOPED_TRACE(truth.at("well") + " " + truth.at("target"));
    const double amount = truth.number("amount");
    decoys += truth.at("decoy") == "yes" && amount == 0 ? 1 : 0;
    if (amount == 0) {
      EXPECT_EQ(row.at("detected"), "no");
    }
    if (amount < 100) continue;
    ASSERT_EQ(row.at("detected"), "yes");
    EXPECT_NEAR(row.number("amount") / amount, 1, 0.15);
    EXPECT_EQ(row.at("unit"), "nM");
  }
  EXPECT_GT(decoys, 2);
  EXPECT_THAT(found.at("A10verapamil").at("flags"), HasSubstr("carry_over"));

  const CsvRow wide = table_of(daemon, {"campaign", "--wide"}).at(8);
  EXPECT_EQ(wide.at("verapamil"), found.at("A9verapamil").at("amount"));
  EXPECT_GT(table_of(daemon, {"campaign", "--show", "curves"}).at(0).number("r_squared"), 0.98);
  EXPECT_EQ(
      table_of(daemon, {"campaign", "--show", "curves", "--curve", "quadratic"}).at(0).at("curve"),
      "quadratic");
  EXPECT_NEAR(table_of(daemon, {"campaign", "--show", "standards", "--target", "caffeine"})
                  .at(6)
                  .number("accuracy_percent"),
              100, 15);
  EXPECT_EQ(table_of(daemon, {"campaign", "--show", "qc"}).at(0).at("passed"), "yes");
  EXPECT_GT(table_of(daemon, {"campaign", "--show", "plates"}).at(0).number("z_prime"), 0.7);
  EXPECT_THAT(daemon.ctl({"campaign", "--target", "cafeine"}).err,
              HasSubstr("no amounts of 'cafeine'"));
}

TEST(Screen, AWellsAmountsArePublishedAndRevisedByLaterStandards) {
  const Scratch results;
  Daemon daemon(concat("[[outlet]]\nname = 'share'\nfolder = '", (results / "").string(), "'\n"));
  client::Subscriber subscriber(daemon.connection());
  await_event(subscriber, &v1::Event::has_heartbeat);
  const auto await_sample = [&](bool with_amount) {
    return await_event(subscriber, [&](const v1::Event& event) {
      return std::ranges::any_of(event.amounts().injections(), [&](const v1::Injection& well) {
        return well.sample().well() == "B1" && well.amounts(0).detected() == "yes" &&
               well.amounts(0).has_amount() == with_amount;
      });
    });
  };
  simulation::Scenario scenario = small_screen(13);
  const std::vector<simulation::Well> wells =
      std::exchange(scenario.wells, {scenario.wells.back()});
  scenario.samples = 1;
  daemon.send(records_of(scenario));
  EXPECT_EQ(await_sample(false).amounts().name(), "campaign");
  scenario.wells = wells;
  scenario.samples = 9;
  daemon.send(records_of(scenario));
  await_sample(true);

  await_status(daemon, [](const v1::Status& status) {
    return status.outlets(0).last_event() == status.last_event();
  });
  const std::string table = daemon.ctl({"campaign", "--show", "amounts", "--format", "csv"}).out;
  EXPECT_EQ(contents(results / "amounts_campaign.csv"), table);
  daemon.stop(SIGKILL);
  daemon.start();
  EXPECT_EQ(daemon.ctl({"campaign", "--show", "amounts", "--format", "csv"}).out, table);
}

TEST(Screen, EachCartridgeAndPolarityIsRepeatedByItself) {
  const Daemon daemon;
  const auto send = [&](const std::string& cartridge, Polarity polarity, bool faulty) {
    // Only the run states the cartridge.
    simulation::Scenario scenario = small_screen(3, "", polarity);
    scenario.marked = true;
    if (faulty) scenario.wells[1].contents.clear();
    std::vector<Record> records = records_of(scenario);
    std::get<RunInfo>(records.front()).sample.cartridge = cartridge;
    daemon.send(records);
  };
  const auto to_repeat = [&] {
    std::vector<std::string> wells;
    for (const CsvRow& row : table_of(daemon, {"campaign", "--show", "again"}))
      wells.push_back(concat(row.at("well"), " ", row.at("cartridge"), " ", row.at("polarity")));
    return wells;
  };
  send("C18", Polarity::positive, true);
  send("HILIC", Polarity::positive, false);
  send("HILIC", Polarity::negative, true);
  send("C18", Polarity::negative, false);
  EXPECT_THAT(to_repeat(), ElementsAre("A2 C18 positive", "A2 HILIC negative"));
  send("C18", Polarity::positive, false);
  EXPECT_THAT(to_repeat(), ElementsAre("A2 HILIC negative"));
}

TEST(Screen, AnInjectionIsAddressedAsARunIs) {
  Daemon daemon;
  simulation::Scenario scenario = small_screen(9);
  scenario.marked = true;
  std::vector<Record> records = records_of(scenario);
  // Only the marks state the campaign.
  std::get<RunInfo>(records.front()).sample.campaign.clear();
  daemon.send(records);
  for (const char* address : {"1/10", "1/a09", "campaign/P1 A9", "P1 A9"}) {
    const auto rows = table_of(daemon, {"results", address});
    EXPECT_EQ(rows.front().at("run") + rows.back().at("run"), "P1 A9P1 A9") << address;
  }
  EXPECT_THAT(daemon.ctl({"results", "1/H1"}).err, HasSubstr("no injection 'H1'"));
  EXPECT_NEAR(daemon.control().run("1/A9").started_unix_s(), scenario.start_unix_s + 90, 1e-3);
  EXPECT_EQ(table_of(daemon, {"extract", "1/A9", "195.0877"}).size(), scenario.frames);
  EXPECT_EQ(
      table_of(daemon, {"search", "--mz", "195.0877", "--campaign", "campaign"}).at(0).at("run_id"),
      "1");
  ASSERT_EQ(daemon.ctl({"report", "1/A9", daemon.scratch / "well.html"}).status, 0);
  EXPECT_THAT(contents(daemon.scratch / "well.html"), HasSubstr(R"("part":10)"));
  EXPECT_THAT(daemon.ctl({"export", "1/A9", daemon.scratch / "well.uimf"}).err,
              HasSubstr("whole run"));
  EXPECT_EQ(table_of(daemon, {"runs", "--campaign", "campaign"}).size(), 1U);
  EXPECT_EQ(campaign_named(daemon, "campaign").injections_size(), 10);

  ASSERT_EQ(daemon.ctl({"reprocess", "1", "--ccs-tolerance-percent", "1"}).status, 0);
  EXPECT_EQ(campaign_named(daemon, "campaign").injections(9).revision(),
            daemon.control().results("1/A9").at(0).revision());
  EXPECT_GT(campaign_named(daemon, "campaign").injections(9).revision(), 1U);
  EXPECT_EQ(daemon.control().run("P1 A9").part(), 10U);
  ASSERT_EQ(daemon.ctl({"reprocess", "1", "--polarity", "negative"}).status, 0);
  EXPECT_EQ(table_of(daemon, {"extract", "1/A9", "195.0877"}).size(), scenario.frames);
}

TEST(Screen, RapidFiresTimesCutAFileIntoItsWells) {
  const Scratch scratch;
  simulation::Scenario scenario = small_screen(3);
  scenario.marked = true;
  std::string times = "plate sip seq row col siptime sipsensor\n---\n";
  {
    uimf::Writer writer(scratch / "sequence1.uimf", uimf::globals_of({}), false);
    int column = 0;
    for (const Record& record : records_of(scenario)) {
      if (const auto* frame = std::get_if<Frame>(&record))
        writer.write(*frame, uimf::parameters_of(*frame));
      if (const auto* mark = std::get_if<InjectionMark>(&record))
        times += concat("P1\t1\t1\t2\t", ++column, "\t", mark->time_s + 4, "\t1\n");
    }
    writer.finish();
  }
  const Words options{
      "--injection-times",
      scratch.write("batch.rftime", times),
      "--injection-offset-s",
      "-4",
      "--polarity",
      "positive",
      "--sample-sheet",
      scratch.write("sheet.csv", "name,well,role,targets\nlast,B4,,C8H10N4O2\ntune,B01,tune,\n"),
      "--format",
      "csv",
      scratch / "sequence1.uimf"};
  const Daemon daemon;
  for (Words words : {Words{"process"}, Words{"follow", "--quiet-s", "0.1", "--late-s", "0.05"}}) {
    words.insert(words.end(), options.begin(), options.end());
    const Finished done = daemon.ctl(words);
    EXPECT_THAT(done.err, HasSubstr("lacks 2 of its wells"));
    std::vector<std::string> named;
    for (const CsvRow& row : csv_rows(done.out)) {
      if (!row.at("target").empty())
        named.push_back(
            concat(row.at("run"), " ", row.at("well"), " ", std::lround(row.number("ccs_a2"))));
    }
    EXPECT_THAT(named, ElementsAre("last B4 141")) << done.err;
  }
}

TEST(Screen, AnArchivingThatSplitsACampaignSaysSo) {
  const Daemon daemon;
  daemon.send(records_of(small_screen(4)));
  EXPECT_EQ(campaign_named(daemon, "campaign").injections_size(), 5);
  EXPECT_THAT(daemon.ctl({"archive", daemon.scratch / "old", "--before-run", "3"}).err,
              HasSubstr("'campaign' is now split"));
  EXPECT_EQ(campaign_named(daemon, "campaign").injections_size(), 3);
}

TEST(Screen, AMistypedConcentrationIsCorrectedByReprocessing) {
  for (const bool marked : {false, true}) {
    const Daemon daemon;
    simulation::Scenario scenario = small_screen(2);
    scenario.marked = marked;
    const std::uint64_t last = daemon.send(records_of(scenario));
    const fs::path sheet = daemon.scratch.write(
        "sheet.csv", concat("file,name,plate,well,role,concentration\n", marked ? "" : "00002.uimf",
                            ",P1 A2,P1,A02,standard,11 nM\n"));
    ASSERT_EQ(daemon.ctl({"reprocess", concat(last), "--sample-sheet", sheet}).status, 0);
    EXPECT_EQ(campaign_named(daemon, "campaign").injections(2).sample().concentration(), 11);
  }
}

TEST(Screen, ARunThatFailedIsAWellToRepeat) {
  Faulty faulty;
  Daemon& daemon = faulty.daemon;
  simulation::Scenario scenario = small_screen(2);
  scenario.calibrant_every = 0;
  scenario.samples = 1;
  scenario.wells.erase(scenario.wells.begin());
  faulty.begin("stall-analyst");
  {
    client::Sender sender(daemon.connection());
    for (const Record& record : records_of(scenario)) send_record(sender, record);
  }
  daemon.stop(SIGKILL);
  faulty.end("stall-analyst");
  const fs::path segment = *fs::directory_iterator(daemon.state() / "store/journal");
  std::fstream(segment, std::ios::in | std::ios::out).seekp(100) << "damage";
  daemon.start();
  ASSERT_EQ(daemon.control().wait_until_final(1).state(), v1::Run::STATE_FAILED);
  const CsvRow failed = table_of(daemon, {"campaign", "--show", "again"}).at(0);
  EXPECT_EQ(failed.at("well") + failed.at("cartridge"), "A2C18");
  scenario.calibrant_every = 1;
  daemon.send(records_of(scenario));
  EXPECT_EQ(table_of(daemon, {"campaign"}).at(0).at("state"), "repeated");
}

TEST(Screen, AChromatogramIsOneInjection) {
  const Daemon daemon;
  ASSERT_EQ(
      daemon
          .ctl({"simulate", "lc", "--compounds", "10", "--bits", "0", "--campaign", "c", "--quiet"})
          .status,
      0);
  ASSERT_GT(daemon.control().run("").parts(), 1U);
  EXPECT_EQ(campaign_named(daemon, "c").injections_size(), 2);
}

TEST(Screen, NoWellIsDatedIntoTheFuture) {
  const Daemon daemon;
  for (Words words : {Words{"screen"}, Words{"screen", "--marked"}, Words{"campaign"}}) {
    words.insert(words.begin(), "simulate");
    words.insert(words.end(), {"--samples", "3", "--compounds", "0", "--campaign", "c", "--quiet"});
    ASSERT_EQ(daemon.ctl(words).status, 0);
  }
  const v1::Campaign campaign = campaign_named(daemon, "c");
  ASSERT_EQ(campaign.injections_size(), 12);
  const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
  for (const v1::Injection& well : campaign.injections()) EXPECT_LE(well.unix_s(), now.count());
}

TEST(Large, ACampaignOfHundredsOfRunsKeepsEveryWellAndItsFailures) {
  const Daemon daemon;
  constexpr std::uint32_t wells = 450;
  simulation::Scenario scenario = small_screen(wells);
  scenario.frames = 1;
  for (std::uint32_t i = 0; i < wells; ++i) {
    scenario.wells[i].sample.plate = "large";
    scenario.wells[i].sample.well = well_name(32 - i / 48, i % 48 + 1);
  }
  scenario.wells[30].contents.clear();
  daemon.send(records_of(scenario));
  const auto again = table_of(daemon, {"campaign", "--show", "again"});
  EXPECT_EQ(again.at(0).at("well"), "AF31");
  v1::Request brief;
  brief.mutable_wells();
  const v1::Reply reply = daemon.control().ask(brief, patience);
  EXPECT_EQ(reply.wells_size(), wells + 5);
  EXPECT_EQ(std::ranges::count_if(reply.wells(),
                                  [](const v1::Well& well) { return !well.fault().empty(); }),
            again.size());
}

}  // namespace
}  // namespace driftd::test
