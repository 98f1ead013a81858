#pragma once

#include <memory>
#include <string>

#include "storage/formats/bruker/tables.hpp"
#include "storage/io/file.hpp"

struct ZSTD_DCtx_s;

namespace driftd::bruker {

/// The points of a run, in analysis.tdf_bin: one compressed block for each frame.
class Blocks {
 public:
  Blocks(const std::filesystem::path& path, Codec codec);

  /// Throws an Error for a block that is cut short, corrupt, or not as the tables describe it.
  Counts counts_of(const Entry& entry);

 private:
  [[nodiscard]] std::string read(std::uint64_t offset, std::uint64_t size) const;
  [[nodiscard]] Counts from_lzf(const Entry& entry, std::uint32_t scans) const;
  Counts from_zstd(const Entry& entry, std::uint32_t bytes, std::uint32_t scans);

  File file_;
  Codec codec_;
  std::unique_ptr<ZSTD_DCtx_s, std::size_t (*)(ZSTD_DCtx_s*)> zstd_;
  std::vector<std::uint8_t> planes_;
};

}  // namespace driftd::bruker
