#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

// The vectorised inner loops, dispatched at run time. They use bit operations and lane-wise
// additions only, so every instruction set gives the same answer.
namespace driftd::kernels {

/// Arrays of words must extend this far beyond the words that are asked for.
inline constexpr std::size_t padding_words = 8;

/// Sets each bit of out[s] that is set, or has a neighbour set, in rows[s] to rows[s + reach].
void dilate(const std::uint64_t* rows, std::size_t count, std::size_t reach, std::uint64_t* out);

/// Sets each bit of out[s] that is set in at least `minimum` of the words rows[s + offset].
/// There are 4 to 128 offsets, a power of two. Returns whether it set any.
bool covered(const std::uint64_t* rows, std::size_t count, std::span<const std::uint32_t> offsets,
             std::uint32_t minimum, std::uint64_t* out);

/// The number of set bits in `count` words, counting at most `cap` in each.
std::uint64_t count_bits(const std::uint64_t* words, std::size_t count, std::uint64_t cap);

/// Sums a grid of segments into `out`: `rows` of them `row_stride` apart, each row holding
/// `columns` adjacent segments of `width` values. The width is a multiple of 8.
void sum_segments(const float* first, std::size_t rows, std::size_t row_stride, std::size_t columns,
                  std::size_t width, float* out);

}  // namespace driftd::kernels
