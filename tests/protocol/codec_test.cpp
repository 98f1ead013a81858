#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "protocol/codec/parsing.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "storage/store/packing.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/harness/properties.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

TEST(Codec, AnyFrameSurvivesTheWireAndTheJournal) {
  EXPECT_TRUE(holds_for_all([] {
    const Record frame = any_frame();
    const std::string bytes = to_wire(frame).SerializeAsString();
    RC_ASSERT(bool(from_wire(parse_ingest(bytes)) == frame));
    RC_ASSERT(bool(from_wire(unpack_record(pack_record(to_wire(frame)))) == frame));
  }));
}

TEST(Codec, AnyBytesGiveAMessageOrAnErrorAndNothingWorse) {
  const std::string sound =
      to_wire(Instrument(quiet_design(), 1).acquire({}, {})).SerializeAsString();
  int refused = 0;
  EXPECT_TRUE(holds_for_all([&] {
    std::string bytes = sound;
    for (int i = 0; i < 3; ++i) bytes[between<std::size_t>(0, 120)] = between<char>(-128, 127);
    try {
      check_record(from_wire(parse_ingest(bytes)), {});
    } catch (const Error&) {
      ++refused;
    }
  }));
  EXPECT_GT(refused, 10);
}

TEST(Codec, EveryKindOfRecordComesBackAsItWent) {
  RunInfo info{{"name", Role::qc, "campaign", "plate", "A1", "C18"},
               "tube",
               "He",
               Polarity::negative,
               1.7e9,
               four_bits,
               DemuxMethod::prost,
               255,
               78.0};
  info.calibrants = tune_mix();
  info.targets = {{.name = "glucose", .formula = "C6H12O6", .adducts = {"[M+Na]+"}}};
  info.inlet = Inlet::injections;
  info.injections = {{"first"}};
  for (const Record& record :
       std::vector<Record>{info, Reading{1.5, {18.0, {}, 3.9, 25.0}}, InjectionMark{2, Sample{"x"}},
                           InjectionMark{3}, MoreTargets{info.targets}, Gap{2, "why"},
                           RunEnd{7, true, "stopped"}}) {
    EXPECT_TRUE(from_wire(to_wire(record)) == record) << record.index();
  }
}

TEST(Codec, ResultsComeBackAsTheyWent) {
  simulation::Scenario scenario = light_campaign(1);
  for (const auto& fields : {std::vector<double>{}, {13, 15, 17, 19}}) {
    scenario.fields = fields;
    run_scenario(scenario, {}, [](const Outcome& outcome) {
      for (const Results& results : outcome.results) {
        ASSERT_FALSE(results.rows.empty());
        EXPECT_EQ(to_wire(from_wire(to_wire(results))).DebugString(),
                  to_wire(results).DebugString());
      }
    });
  }
}

TEST(Codec, AFewBytesCannotStandForAHugeMessage) {
  v1::IngestMessage message;
  for (int i = 0; i < 300'000; ++i) message.mutable_targets()->add_targets();
  EXPECT_THAT(error_of([&] { parse_ingest(message.SerializeAsString()); }), HasSubstr("more than"));
}

}  // namespace
}  // namespace driftd::test
