#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "acquisition/run/run_info.hpp"

// What the SQLite file of a timsTOF run, analysis.tdf, says.
namespace driftd::bruker {

/// A frame without its counts, and how to get those.
struct Entry {
  Frame frame;
  /// The place of its block in analysis.tdf_bin.
  std::uint64_t offset = 0;
  /// The block may hold more scans than count.
  std::uint32_t scans = 0;
  std::uint32_t points = 0;
  /// The bin of the digitizer's index 0.
  std::uint32_t first_bin = 0;
  /// Brings the stored intensities to the vendor's scale, on which frames can be compared.
  double scale = 1;
};

enum class Codec { lzf, zstd };

struct Tables {
  RunInfo info;
  Codec codec = Codec::zstd;
  /// The instrument has ended the run.
  bool closed = true;
  std::vector<Entry> entries;
  std::vector<std::string> remarks;
};

/// Throws a bad_file Error that names the table and what is wrong in it.
Tables read_tables(const std::filesystem::path& tdf);

}  // namespace driftd::bruker
