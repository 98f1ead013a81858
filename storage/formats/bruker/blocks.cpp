#include "storage/formats/bruker/blocks.hpp"

#include <fcntl.h>
#include <zstd.h>

#include <algorithm>
#include <cstring>

#include "storage/formats/uimf/intensities.hpp"

namespace driftd::bruker {
namespace {

constexpr std::uint32_t header_bytes = 8;
// No block within the limits of a frame is larger, even if it does not compress at all.
constexpr std::uint64_t largest_block = std::uint64_t{9} * max_points;

std::uint32_t word_at(const std::string& bytes, std::size_t index) {
  std::uint32_t word = 0;
  std::memcpy(&word, &bytes[index * sizeof word], sizeof word);
  return word;
}

[[noreturn]] void refuse_block() {
  fail(Fault::bad_file,
       "its block in analysis.tdf_bin is corrupt, or does not agree with analysis.tdf");
}

}  // namespace

Blocks::Blocks(const std::filesystem::path& path, Codec codec)
    : file_(path, O_RDONLY), codec_(codec), zstd_(ZSTD_createDCtx(), ZSTD_freeDCtx) {
  if (!zstd_) throw std::bad_alloc();
}

std::string Blocks::read(std::uint64_t offset, std::uint64_t size) const {
  if (size > largest_block) refuse_block();
  if (offset + size > file_.size()) fail(Fault::bad_file, "analysis.tdf_bin is cut short");
  return file_.read_at(offset, size);
}

Counts Blocks::counts_of(const Entry& entry) {
  if (entry.scans > max_scans || entry.points > max_points)
    fail(Fault::bad_file, "it is over the limit of scans or of points");
  Counts counts;
  // An empty frame need not have a block.
  if (entry.points > 0) {
    const std::string header = read(entry.offset, header_bytes);
    const std::uint32_t scans = word_at(header, 1);
    if (word_at(header, 0) < header_bytes || scans < entry.scans || scans == 0 || scans > max_scans)
      refuse_block();
    counts =
        codec_ == Codec::lzf ? from_lzf(entry, scans) : from_zstd(entry, word_at(header, 0), scans);
  }
  counts.extend_to(entry.scans);
  if (entry.scale != 1) {
    for (std::uint32_t& value : counts.values) value = rounded_count(value * entry.scale);
  }
  return counts;
}

// The offsets of the scans, and then each as in UIMF.
Counts Blocks::from_lzf(const Entry& entry, std::uint32_t scans) const {
  const std::string offsets = read(entry.offset + header_bytes, 4 * (std::uint64_t{scans} + 1));
  const std::string block = read(entry.offset, word_at(offsets, entry.scans));
  uimf::ScanDecoder decoder(uimf::IntensityType::adc, std::min(entry.frame.axes.bins, max_bins));
  Counts counts;
  for (std::uint32_t scan = 0; scan < entry.scans; ++scan) {
    const std::uint32_t from = word_at(offsets, scan);
    const std::uint32_t to = word_at(offsets, scan + 1);
    if (from > to || to > block.size()) refuse_block();
    decoder.append(std::as_bytes(std::span(block)).subspan(from, to - from), counts);
    counts.end_scan();
  }
  if (counts.points() > entry.points) refuse_block();
  for (std::uint32_t& bin : counts.bins) bin += entry.first_bin;
  return counts;
}

// One stream of words, whose bytes lie in four planes: twice the points of each scan, and then for
// each point its step in index and its intensity.
Counts Blocks::from_zstd(const Entry& entry, std::uint32_t bytes, std::uint32_t scans) {
  const std::string packed = read(entry.offset + header_bytes, bytes - header_bytes);
  const std::size_t words = scans + std::size_t{2} * entry.points;
  planes_.resize(4 * words);
  if (ZSTD_decompressDCtx(zstd_.get(), planes_.data(), planes_.size(), packed.data(),
                          packed.size()) != planes_.size())
    refuse_block();
  const auto word = [bytes_at = planes_.data(), words](std::size_t i) {
    return std::uint32_t{bytes_at[i]} | std::uint32_t{bytes_at[words + i]} << 8U |
           std::uint32_t{bytes_at[2 * words + i]} << 16U |
           std::uint32_t{bytes_at[3 * words + i]} << 24U;
  };
  if (word(0) != scans) refuse_block();
  Counts counts{.bins = std::vector<std::uint32_t>(entry.points),
                .values = std::vector<std::uint32_t>(entry.points)};
  std::uint32_t point = 0;
  for (std::uint32_t scan = 0; scan < entry.scans; ++scan) {
    const std::uint32_t end = scan + 1 < scans ? point + word(scan + 1) / 2 : entry.points;
    if (end > entry.points) refuse_block();
    for (std::uint32_t bin = entry.first_bin - 1; point < end; ++point) {
      counts.bins[point] = bin += word(scans + std::size_t{2} * point);
      counts.values[point] = word(scans + std::size_t{2} * point + 1);
    }
    counts.starts.push_back(point);
  }
  counts.bins.resize(point);
  counts.values.resize(point);
  return counts;
}

}  // namespace driftd::bruker
