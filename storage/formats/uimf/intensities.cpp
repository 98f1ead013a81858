#include "storage/formats/uimf/intensities.hpp"

#include <liblzf/lzf.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <limits>
#include <type_traits>

#include "acquisition/frame/frame.hpp"
#include "acquisition/support/error.hpp"

namespace driftd::uimf {
namespace {

static_assert(std::endian::native == std::endian::little);

// Old writers put a spurious 0 after a skip of exactly this many bins.
constexpr std::int64_t overflowed_skip = -32768;

template <class Stored>
std::int64_t number_at(const std::byte* bytes, std::size_t index) {
  Stored stored{};
  std::memcpy(&stored, bytes + index * sizeof stored, sizeof stored);
  if constexpr (std::is_floating_point_v<Stored>) {
    if (!(std::abs(stored) < 4e9F)) fail(Fault::bad_file, "an intensity is ", stored);
    return std::llround(stored);
  } else {
    return stored;
  }
}

// Returns the bin after the last point.
template <class Stored>
std::int64_t append_points(std::span<const std::byte> bytes, Counts& counts) {
  if (bytes.size() % sizeof(Stored) != 0) fail(Fault::bad_file, "the intensities are cut short");
  const std::size_t numbers = bytes.size() / sizeof(Stored);
  std::size_t out = counts.points();
  counts.bins.resize(out + numbers);
  counts.values.resize(out + numbers);
  std::uint32_t* bins = counts.bins.data();
  std::uint32_t* values = counts.values.data();
  std::int64_t bin = 0;
  for (std::size_t i = 0; i < numbers; ++i) {
    const std::int64_t number = number_at<Stored>(bytes.data(), i);
    if (number == 0 && i > 0 && number_at<Stored>(bytes.data(), i - 1) == overflowed_skip) continue;
    // Skips and values alternate at random, so each is written and only values are kept.
    bins[out] = static_cast<std::uint32_t>(bin);
    values[out] = static_cast<std::uint32_t>(number);
    out += static_cast<std::size_t>(number > 0);
    bin += std::max<std::int64_t>(1, -number);
  }
  const bool any = out > counts.starts.back();
  counts.bins.resize(out);
  counts.values.resize(out);
  if (bin > std::numeric_limits<std::uint32_t>::max()) return bin;
  return any ? std::int64_t{counts.bins.back()} + 1 : 0;
}

}  // namespace

std::size_t ScanDecoder::inflate(std::span<const std::byte> blob) {
  // The blob does not state its length, but no scan needs more than a skip and a value a bin.
  const std::size_t limit = std::size_t{bins_} * 8 + 64;
  if (buffer_.empty()) buffer_.resize(std::min<std::size_t>(limit, 1U << 16U));
  while (true) {
    const unsigned size = lzf_decompress(blob.data(), static_cast<unsigned>(blob.size()),
                                         buffer_.data(), static_cast<unsigned>(buffer_.size()));
    if (size != 0) return size;
    if (errno != E2BIG || buffer_.size() >= limit) {
      fail(Fault::bad_file, "the compressed intensities are corrupt");
    }
    buffer_.resize(std::min(limit, buffer_.size() * 4));
  }
}

void ScanDecoder::append(std::span<const std::byte> blob, Counts& counts) {
  if (blob.empty()) return;
  const std::size_t size = inflate(blob);
  const std::span<const std::byte> bytes(buffer_.data(), size);
  std::int64_t end = 0;
  switch (type_) {
    case IntensityType::adc:
      end = append_points<std::int32_t>(bytes, counts);
      break;
    case IntensityType::tdc:
      end = append_points<std::int16_t>(bytes, counts);
      break;
    case IntensityType::folded:
      end = append_points<float>(bytes, counts);
      break;
  }
  // Real files have points at bin Bins.
  if (end > std::int64_t{bins_} + 1 + bins_ / 100) {
    fail(Fault::bins_out_of_range, "bin ", end - 1, " is out of range for the file's ", bins_,
         " bins");
  }
  if (counts.points() > max_points) {
    fail(Fault::bad_file, "the frame is over the limit of ", max_points, " points");
  }
}

std::vector<std::byte> encode_scan(const Counts& counts, std::uint32_t scan) {
  std::vector<std::int32_t> numbers;
  std::uint32_t next_bin = 0;
  for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
    if (counts.values[i] == 0) continue;
    if (counts.values[i] > std::numeric_limits<std::int32_t>::max()) {
      fail(Fault::bad_file, "intensity ", counts.values[i], " in scan ", scan,
           " is too large for UIMF");
    }
    auto skip = -static_cast<std::int32_t>(counts.bins[i] - next_bin);
    if (skip == overflowed_skip) {
      numbers.push_back(-1);
      ++skip;
    }
    if (skip != 0) numbers.push_back(skip);
    numbers.push_back(static_cast<std::int32_t>(counts.values[i]));
    next_bin = counts.bins[i] + 1;
  }
  if (numbers.empty()) return {};
  const std::size_t size = numbers.size() * sizeof(std::int32_t);
  // LZF adds at most one byte in 32 to data that it cannot shorten.
  std::vector<std::byte> blob(size + size / 16 + 64);
  blob.resize(lzf_compress(numbers.data(), static_cast<unsigned>(size), blob.data(),
                           static_cast<unsigned>(blob.size())));
  if (blob.empty()) fail(Fault::bad_file, "scan ", scan, " could not be compressed");
  return blob;
}

}  // namespace driftd::uimf
