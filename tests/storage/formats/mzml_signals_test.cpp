#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <iomanip>

#include "storage/io/base64.hpp"
#include "tests/storage/formats/same_points.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

std::string term(const std::string& accession, double value = 0, const std::string& unit = "") {
  return concat(std::setprecision(12), R"(<cvParam accession="MS:)", accession, R"(" value=")",
                value, R"(" unitAccession=")", unit, "\"/>");
}

/// How a converter writes a frame as one spectrum.
struct Combined {
  std::string id;
  std::string terms;
  double ppm = 0;
  double shift_ms = 0;
  double drift_factor = 1;
  std::string drift_term = term("1002816", 0, "UO:0000028");

  [[nodiscard]] std::string of(const Frame& frame) const {
    std::map<std::string, std::vector<double>> arrays;
    for (std::uint32_t scan = 0; scan < frame.counts.scans(); ++scan) {
      for (auto i = frame.counts.starts[scan]; i < frame.counts.starts[scan + 1]; ++i) {
        arrays[term("1000514")].push_back(frame.axes.mz_at(frame.counts.bins[i]) * (1 + ppm / 1e6));
        arrays[term("1000515")].push_back(frame.counts.values[i]);
        arrays[drift_term].push_back(drift_factor * scan * frame.axes.scan_period_ms + shift_ms);
      }
    }
    std::string text =
        concat("<spectrum id=\"", id, "\">", term("1000016", frame.start_s / 60), terms);
    for (const auto& [kind, values] : arrays) {
      text += concat("<binaryDataArray>", term("1000523"), kind, "<binary>",
                     to_base64(std::as_bytes(std::span(values))), "</binary></binaryDataArray>");
    }
    return text + "</spectrum>";
  }
};

struct MzmlSignals : testing::Test {
  Frame frame_of(double mz, double ccs_a2 = 200) {
    return instrument.acquire({{"ion", mz, 1, ccs_a2, 2000}}, {});
  }
  [[nodiscard]] fs::path file_of(const std::string& spectra) const {
    return scratch.write("run.mzML", "<mzML>" + spectra + "</mzML>");
  }
  [[nodiscard]] Results results_of(const std::string& spectra) const {
    return analyse(open_raw_file(file_of(spectra))->info(), frames_in(file_of(spectra)));
  }
  Scratch scratch;
  Instrument instrument{quiet_design(), 1};
};

TEST_F(MzmlSignals, AnArrayOfDriftTimesHoldsOverTheScansOwn) {
  const Frame frame = frame_of(400);
  for (const char* array : {"1003007", "1003156"}) {
    const Combined combined{.terms = term("1002476", 1.5),
                            .drift_term = term(array, 0, "UO:0000028")};
    expect_same_points(frame, frames_in(file_of(combined.of(frame))).at(0), 0.01);
  }
}

TEST_F(MzmlSignals, NoCallerCanPutAPointBeyondAFramesScans) {
  EXPECT_THAT(error_of([] { counts_from_cells(2, {{2, 5, 1}}); }), HasSubstr("scan 2 of 2"));
}

TEST_F(MzmlSignals, HighEnergyAndLockSprayGiveNoRowsAndTheSprayCorrectsMz) {
  std::string spectra;
  for (int cycle = 0; cycle < 4; ++cycle) {
    spectra += Combined{"function=1", "", 30}.of(frame_of(400));
    spectra += Combined{"function=2", "", 30}.of(frame_of(250));
    if (cycle == 1) spectra += Combined{"function=3", "", 30}.of(frame_of(556.27657));
  }
  const Results results = results_of(spectra);
  EXPECT_NEAR(row_near(results, 400).ion.mz, 400, 400 * 3e-6);
  EXPECT_TRUE(rows_near(results, 250, 100).empty() && rows_near(results, 556.2766, 100).empty());
  EXPECT_THAT(open_raw_file(file_of(spectra))->remarks(),
              testing::ElementsAre(HasSubstr("2 is taken for fragments"),
                                   HasSubstr("3 is taken for lock spray")));
}

TEST_F(MzmlSignals, CalibrationSpectraAndTheOtherPolarityStayApart) {
  const auto frames =
      frames_in(file_of(Combined{"", term("1000130")}.of(frame_of(400)) +
                        Combined{"", term("1000130") + term("1000928")}.of(frame_of(500)) +
                        Combined{"", term("1000129")}.of(frame_of(600))));
  ASSERT_EQ(frames.size(), 3U);
  EXPECT_EQ(frames[1].kind, FrameKind::mass_calibration);
  EXPECT_EQ(frames[0].polarity, Polarity::positive);
  EXPECT_EQ(frames[2].polarity, Polarity::negative);
}

TEST_F(MzmlSignals, DriftTimesBetweenTheScansKeepTheirPlaceAndAreToldOf) {
  const Frame frame = frame_of(400);
  const double usual_ms = row_near(results_of(Combined{}.of(frame)), 400).ion.arrival_ms;
  for (const double scans : {0.2, 0.5, 0.8}) {
    const double shift_ms = scans * frame.axes.scan_period_ms;
    const std::string spectra = Combined{.shift_ms = shift_ms}.of(frame);
    EXPECT_NEAR(row_near(results_of(spectra), 400).ion.arrival_ms, usual_ms + shift_ms,
                0.06 * frame.axes.scan_period_ms);
    EXPECT_THAT(open_raw_file(file_of(spectra))->remarks(),
                testing::ElementsAre(HasSubstr("shared")));
  }
}

TEST_F(MzmlSignals, AMobilityWithoutAUnitIsChecked) {
  const Frame frame = frame_of(400);
  const auto open = [&](double factor, const std::string& array) {
    return open_raw_file(file_of(Combined{.drift_factor = factor, .drift_term = array}.of(frame)));
  };
  EXPECT_THAT(open(1, term("1002816"))->remarks(), testing::ElementsAre(HasSubstr("no unit")));
  EXPECT_THAT(error_of([&] { open(0.02, term("1002816")); }), HasSubstr("inverse mobilities"));
  EXPECT_THAT(error_of([&] { open(1 / frame.axes.scan_period_ms, term("1002816")); }),
              HasSubstr("scan numbers"));
  EXPECT_THAT(error_of([&] { open(100, term("1003006")); }), HasSubstr("it has a 1/K0 of"));
  EXPECT_THAT(error_of([&] { open(1, term("1002816", 0, "UO:0000218")); }),
              AllOf(HasSubstr("run.mzML"), HasSubstr("no time")));
}

TEST_F(MzmlSignals, ScansWhoseStartIsTheirDriftTimeMakeOneFrame) {
  std::string spectra;
  for (const double ms : {10.0, 10.2, 10.4})
    spectra += "<spectrum>" + term("1000016", ms) + term("1002476", ms) + "</spectrum>";
  const auto frames = frames_in(file_of(spectra));
  ASSERT_EQ(frames.size(), 1U);
  EXPECT_EQ(frames[0].start_s, 0);
}

}  // namespace
}  // namespace driftd::test
