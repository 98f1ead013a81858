#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "acquisition/frame/sparse_scans.hpp"

// A UIMF scan's intensities: LZF around little-endian numbers, where a negative number skips that
// many bins and any other is the value of the next bin.
namespace driftd::uimf {

enum class IntensityType { adc, tdc, folded };

/// Keeps its buffer from scan to scan.
class ScanDecoder {
 public:
  ScanDecoder(IntensityType type, std::uint32_t bins) : type_(type), bins_(bins) {}

  /// Appends the blob's points to the scan being built. Throws a bins_out_of_range Error, or a
  /// bad_file Error if it is corrupt.
  void append(std::span<const std::byte> blob, Counts& counts);

 private:
  std::size_t inflate(std::span<const std::byte> blob);

  IntensityType type_;
  std::uint32_t bins_;
  std::vector<std::byte> buffer_;
};

/// One scan as a blob of type ADC. Throws a bad_file Error for a value beyond its 31 bits.
std::vector<std::byte> encode_scan(const Counts& counts, std::uint32_t scan);

}  // namespace driftd::uimf
