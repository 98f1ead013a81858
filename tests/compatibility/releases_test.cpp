#include <gmock/gmock.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>
#include <google/protobuf/util/message_differencer.h>
#include <gtest/gtest.h>

#include <csignal>

#include "tests/compatibility/release.hpp"
#include "tests/support/harness/raw_peer.hpp"

namespace driftd::test {
namespace {

template <class Asked, class Answer>
std::vector<std::pair<Asked, Answer>> exchanges_in(const fs::path& path) {
  using google::protobuf::util::ParseDelimitedFromZeroCopyStream;
  const std::string bytes = contents(path);
  google::protobuf::io::ArrayInputStream stream(bytes.data(), static_cast<int>(bytes.size()));
  std::vector<std::pair<Asked, Answer>> exchanges;
  for (Asked asked; ParseDelimitedFromZeroCopyStream(&asked, &stream, nullptr); asked.Clear()) {
    EXPECT_TRUE(ParseDelimitedFromZeroCopyStream(&exchanges.emplace_back(asked, Answer{}).second,
                                                 &stream, nullptr));
  }
  EXPECT_GT(exchanges.size(), 5U);
  return exchanges;
}

/// Empty if `now` has all that `then` had. It may have more fields.
std::string losses(const google::protobuf::Message& then, const google::protobuf::Message& now) {
  std::string report;
  {
    google::protobuf::util::MessageDifferencer differencer;
    differencer.set_scope(google::protobuf::util::MessageDifferencer::PARTIAL);
    differencer.ReportDifferencesToString(&report);
    differencer.Compare(then, now);
  }
  return report.substr(0, 2000);
}

class Release : public testing::TestWithParam<std::string> {
 protected:
  void open_its_store() {
    daemon_.stop(SIGTERM);
    fs::remove_all(daemon_.state());
    fs::copy(folder_ / "state", daemon_.state(), fs::copy_options::recursive);
    daemon_.start();
  }

  const fs::path folder_ = source_folder() / "tests/compatibility" / GetParam();
  // The recorded frames are old, and must not be deleted for that.
  Daemon daemon_{"[store]\nwarn_free_mb = 0\nraw_keep_days = 100000\n"};
};

class UngradedRelease : public Release {};

TEST_P(Release, NoFieldHasChangedItsNumberOrType) {
  std::istringstream lines(contents(folder_ / "fields.txt"));
  const auto fields = wire_fields();
  int count = 0;
  for (std::string line; std::getline(lines, line); ++count)
    EXPECT_TRUE(fields.contains(line)) << line;
  EXPECT_GT(count, 400);
}

TEST_P(Release, ItsStoreOpensWholeAndItsOpenRunCanBeFinished) {
  open_its_store();
  EXPECT_EQ(daemon_.ctl({"verify"}).status, 0);
  for (const auto& [request, reply] :
       exchanges_in<v1::Request, v1::Reply>(folder_ / "control.bin")) {
    v1::Reply then = reply;
    then.clear_token();
    EXPECT_EQ(losses(then, daemon_.control().ask(request)), "") << request.DebugString();
  }
  const v1::Run open = daemon_.control().run("open");
  v1::IngestMessage end;
  end.mutable_end();
  RawPeer(daemon_, Channel::ingest, zmq::socket_type::dealer).exchange(open.key(), 2, end);
  EXPECT_GE(daemon_.control().wait_until_final(open.id()).ions(), 6U);
}

TEST_P(UngradedRelease, ItsRowsHaveNoQualitySoAFilterKeepsThemAndWarns) {
  open_its_store();
  const auto filtered = daemon_.ctl({"results", "1", "--format", "csv", "--min-quality", "good"});
  EXPECT_EQ(filtered.out, daemon_.ctl({"results", "1", "--format", "csv"}).out);
  EXPECT_GT(csv_rows(filtered.out).size(), 5U);
  EXPECT_THAT(filtered.err, testing::HasSubstr("stored without a quality"));
}

TEST_P(Release, EveryStoredRowIsFoundByItsMz) {
  open_its_store();
  client::Control control = daemon_.control();
  const v1::Results stored = control.results("1").at(0);
  ASSERT_GT(stored.rows_size(), 5);
  for (const v1::Row& row : stored.rows()) {
    v1::SearchRequest wanted;
    wanted.set_mz(row.mz());
    wanted.set_tolerance_ppm(0.001);
    std::vector<std::string> found;
    control.search(wanted, [&](const v1::Results& results) {
      for (const v1::Row& one : results.rows()) found.push_back(one.SerializeAsString());
      return true;
    });
    EXPECT_EQ(std::ranges::count(found, row.SerializeAsString()) > 0, row.has_arrival_ms())
        << row.mz();
  }
}

TEST_P(Release, ItsConversationGetsTheSameAnswers) {
  RawPeer peer(daemon_, Channel::ingest, zmq::socket_type::dealer);
  for (auto [message, reply] :
       exchanges_in<v1::IngestMessage, v1::IngestReply>(folder_ / "ingest.bin")) {
    peer.send(message.SerializeAsString());
    reply.clear_credit_bytes();
    EXPECT_EQ(losses(reply, peer.receive()), "");
    if (reply.ended()) daemon_.control().wait_until_final(reply.run_id());
  }
  // A better analysis may move the numbers a little, and find other weak ions.
  for (const auto& [request, reply] :
       exchanges_in<v1::Request, v1::Reply>(folder_ / "control.bin")) {
    const v1::Reply now = daemon_.control().ask(request);
    ASSERT_EQ(now.results_size(), reply.results_size());
    for (int part = 0; part < reply.results_size(); ++part) {
      for (const v1::Row& old : reply.results(part).rows()) {
        EXPECT_TRUE(old.snr() < 10 ||
                    std::ranges::any_of(now.results(part).rows(),
                                        [&](const v1::Row& row) {
                                          return std::abs(row.mz() - old.mz()) < 0.01 &&
                                                 row.match() == old.match() &&
                                                 std::abs(row.ccs_a2() - old.ccs_a2()) <=
                                                     0.003 * old.ccs_a2();
                                        }))
            << old.mz();
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Compatibility, Release, testing::Values("0.1.0", "0.2.0", "0.3.0"));
INSTANTIATE_TEST_SUITE_P(Compatibility, UngradedRelease, testing::Values("0.1.0", "0.2.0"));

}  // namespace
}  // namespace driftd::test
