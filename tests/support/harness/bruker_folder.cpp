#include "tests/support/harness/bruker_folder.hpp"

#include <zstd.h>

#include <fstream>

#include "acquisition/support/text.hpp"
#include "storage/formats/uimf/intensities.hpp"
#include "storage/formats/uimf/sqlite.hpp"

namespace driftd::test {
namespace {

std::string bytes_of_words(const std::vector<std::uint32_t>& words) {
  return {reinterpret_cast<const char*>(words.data()), 4 * words.size()};
}

std::string zstd_body(const Counts& counts) {
  std::vector<std::uint32_t> words{counts.scans()};
  for (std::uint32_t scan = 1; scan < counts.scans(); ++scan)
    words.push_back(2 * (counts.starts[scan] - counts.starts[scan - 1]));
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
      words.push_back(i == counts.starts[scan] ? counts.bins[i] + 1
                                               : counts.bins[i] - counts.bins[i - 1]);
      words.push_back(counts.values[i]);
    }
  }
  std::string planes;
  for (const unsigned shift : {0U, 8U, 16U, 24U}) {
    for (const std::uint32_t word : words) planes += static_cast<char>(word >> shift);
  }
  std::string packed(ZSTD_compressBound(planes.size()), '\0');
  packed.resize(ZSTD_compress(packed.data(), packed.size(), planes.data(), planes.size(), 1));
  return packed;
}

std::string lzf_body(const Counts& counts) {
  std::vector<std::uint32_t> offsets{8 + 4 * (counts.scans() + 1)};
  std::string streams;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (const std::byte byte : uimf::encode_scan(counts, scan)) streams += static_cast<char>(byte);
    offsets.push_back(offsets.front() + static_cast<std::uint32_t>(streams.size()));
  }
  return bytes_of_words(offsets) + streams;
}

}  // namespace

std::filesystem::path write_bruker(const std::filesystem::path& folder,
                                   const std::vector<Counts>& frames, int codec,
                                   const std::string& sql) {
  std::filesystem::remove_all(folder);
  std::filesystem::create_directories(folder);
  sqlite::Database database(folder / "analysis.tdf", sqlite::Database::Mode::write);
  database.execute(concat(R"(PRAGMA synchronous = OFF; PRAGMA page_size = 512; BEGIN;
    CREATE TABLE GlobalMetadata (Key, Value);
    INSERT INTO GlobalMetadata VALUES ('SchemaVersionMajor', '3'), ('ClosedProperly', '1'),
      ('DigitizerNumSamples', '400000'), ('InstrumentName', 'timsTOF'),
      ('InstrumentSerialNumber', '7'), ('AcquisitionDateTime', '2024-03-05T19:00:00.000+01:00'),
      ('TimsCompressionType', ')",
                          codec, R"(');
    CREATE TABLE MzCalibration (Id, ModelType, DigitizerTimebase, DigitizerDelay, T1, T2, dC1, dC2,
                                C0, C1, C2, C3, C4);
    INSERT INTO MzCalibration VALUES (1, 1, 0.2, 25000, 25, 26, 30, 0, 320.07, 158000, 0.004, 0, -0.05);
    CREATE TABLE TimsCalibration (Id, ModelType, C0, C1, C2, C3, C4, C6, C7);
    INSERT INTO TimsCalibration VALUES (1, 2, 1, 999, 215, 75, 33, 0.02, 131);
    CREATE TABLE Frames (Id INTEGER PRIMARY KEY, Time, Polarity, ScanMode, MsMsType, TimsId, NumScans,
      NumPeaks, MzCalibration, T1, T2, TimsCalibration, AccumulationTime, RampTime);)"));
  std::string blocks;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const Counts& counts = frames[i];
    database.execute(concat("INSERT INTO Frames VALUES (", i + 1, ", ", i, " * 0.11, '+', 0, 0, ",
                            blocks.size(), ", ", counts.scans(), ", ", counts.points(),
                            ", 1, 25.5, 26, 1, 100, 100)"));
    const std::string body = codec == 1 ? lzf_body(counts) : zstd_body(counts);
    blocks += bytes_of_words({static_cast<std::uint32_t>(8 + body.size()), counts.scans()}) + body;
  }
  database.execute(sql + "; COMMIT");
  std::ofstream(folder / "analysis.tdf_bin", std::ios::binary) << blocks;
  return folder;
}

}  // namespace driftd::test
