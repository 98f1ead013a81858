#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "acquisition/simulation/samples.hpp"
#include "storage/formats/mzml/writer.hpp"
#include "storage/formats/open_raw_file.hpp"
#include "storage/io/base64.hpp"
#include "tests/storage/formats/same_points.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

/// A stepped run, written as mzML.
class Mzml : public testing::Test {
 protected:
  Mzml() {
    Instrument instrument({}, 1);
    mzml::Writer writer(
        path_, {.sample = {"a <b> & c"}, .gas = "He", .polarity = Polarity::negative}, false);
    for (const double field : {15.0, 18.0}) {
      writer.write(
          frames_.emplace_back(instrument.acquire(simulation::tune_mix_sample(), {field})));
    }
    writer.finish();
  }

  const Scratch scratch_;
  const fs::path path_ = scratch_ / "ours.mzML";
  std::vector<Frame> frames_;
};

TEST_F(Mzml, OursIsReadBackWithItsGridAndConditions) {
  const auto frames = frames_in(path_);
  ASSERT_EQ(frames.size(), 2U);
  expect_same_points(frames_[1], frames[1], 0.01);
  EXPECT_TRUE(frames[1].conditions == frames_[1].conditions);
  EXPECT_EQ(frames[1].counts.scans(), 360U);
  EXPECT_EQ(open_raw_file(path_)->info().polarity, Polarity::negative);
}

TEST_F(Mzml, OursIsValidAgainstTheSchema) {
  const Finished finished =
      Process({"xmllint", "--noout", "--schema", "/usr/share/openms/SCHEMAS/mzML_1_10.xsd", path_})
          .wait();
  EXPECT_EQ(finished.status, 0) << finished.err;
}

TEST_F(Mzml, ProteoWizardReadsOursAndWeReadItsGzipped32BitCopy) {
  ASSERT_EQ(Process({"msconvert", path_, "--32", "--gzip", "-o", scratch_ / "", "--outfile",
                     "theirs.mzML"})
                .wait()
                .status,
            0);
  expect_same_points(frames_[0], frames_in(scratch_ / "theirs.mzML.gz").at(0), 0.2);
}

TEST_F(Mzml, NumpressIsReadWithOrWithoutZlib) {
  for (const std::string zlib : {"--zlib", "--64"}) {
    ASSERT_EQ(Process({"msconvert", path_, "--numpressLinear", "--numpressPic", zlib, "-o",
                       scratch_ / "", "--outfile", "pressed.mzML"})
                  .wait()
                  .status,
              0);
    ASSERT_THAT(contents(scratch_ / "pressed.mzML"), HasSubstr("Numpress"));
    expect_same_points(frames_[0], frames_in(scratch_ / "pressed.mzML").at(0), 0.2);
  }
  Process({"msconvert", path_, "--numpressSlof", "-o", scratch_ / "", "--outfile", "slof.mzML"})
      .wait();
  EXPECT_NEAR(frames_in(scratch_ / "slof.mzML").at(0).counts.total() / frames_[0].counts.total(), 1,
              1e-3);
}

TEST_F(Mzml, ACutFileIsRefusedWithItsFrame) {
  const std::string whole = contents(path_);
  EXPECT_THAT(error_of([&] {
                frames_in(scratch_.write("cut.mzML", whole.substr(0, whole.size() * 3 / 4)));
              }),
              testing::AllOf(HasSubstr("cut short"), HasSubstr("frame 2")));
}

TEST_F(Mzml, ASpectrumWithADriftTimeForEachPointIsAFrame) {
  const Frame& frame = frames_[0];
  std::map<std::string, std::vector<double>> arrays;
  for (std::uint32_t scan = 0; scan < frame.counts.scans(); ++scan) {
    for (auto i = frame.counts.starts[scan]; i < frame.counts.starts[scan + 1]; ++i) {
      arrays["1000514"].push_back(frame.axes.mz_at(frame.counts.bins[i]));
      arrays["1000515"].push_back(frame.counts.values[i]);
      arrays["1002477"].push_back(scan * frame.axes.scan_period_ms);
    }
  }
  std::string text =
      R"(<mzML><referenceableParamGroup id="wide"><cvParam accession="MS:1000523"/></referenceableParamGroup><spectrum>)";
  for (const auto& [accession, values] : arrays) {
    text += concat(
        R"(<binaryDataArray><referenceableParamGroupRef ref="wide"/><cvParam accession="MS:)",
        accession, "\"/><binary>", to_base64(std::as_bytes(std::span(values))),
        "</binary></binaryDataArray>");
  }
  expect_same_points(
      frame, frames_in(scratch_.write("combined.mzML", text + "</spectrum></mzML>")).at(0), 0.01);
}

TEST_F(Mzml, AFileWithoutDriftTimesSaysSo) {
  EXPECT_THAT(
      error_of([&] { frames_in(scratch_.write("plain.mzML", "<mzML><spectrum/></mzML>")); }),
      HasSubstr("drift time"));
}

TEST(RealMzml, AgreesWithItsUimfScanByScan) {
  NEEDS_REAL_DATA();
  std::map<std::uint32_t, Frame> ours;
  for (Frame& frame : frames_in(data("raw/bsa_fragments.uimf")))
    ours[frame.number] = std::move(frame);
  double total = 0;
  for (const Frame& frame : frames_in(data("raw/bsa_fragments.mzML"))) {
    EXPECT_EQ(frame.kind, ours.at(frame.number).kind);
    expect_same_points(ours.at(frame.number), frame, 1);
    total += frame.counts.total();
  }
  for (const auto& entry : ours) total -= entry.second.counts.total();
  EXPECT_EQ(total, 0);
}

}  // namespace
}  // namespace driftd::test
