#include "acquisition/demux/methods/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "acquisition/demux/methods/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftd::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Words = hn::CappedTag<std::uint64_t, padding_words>;
using WordVector = hn::Vec<Words>;

void dilate_rows(const std::uint64_t* rows, std::size_t count, std::size_t reach,
                 std::uint64_t* out) {
  const Words d;
  for (std::size_t s = 0; s < count; s += hn::Lanes(d)) {
    auto any = hn::LoadU(d, rows + s);
    for (std::size_t i = 1; i <= reach; ++i) any = hn::Or(any, hn::LoadU(d, rows + s + i));
    hn::StoreU(hn::Or3(any, hn::ShiftLeft<1>(any), hn::ShiftRight<1>(any)), d, out + s);
  }
}

// A full adder on every bit at once: `sum` takes two more inputs, and the carry is returned.
HWY_INLINE WordVector add_bits(WordVector& sum, WordVector a, WordVector b) {
  const auto differ = hn::Xor(a, b);
  const auto carry = hn::OrAnd(hn::And(a, b), differ, sum);
  sum = hn::Xor(differ, sum);
  return carry;
}

// Bit-sliced counting. Each counter starts at 2^Planes - minimum, so it overflows exactly when it
// has seen `minimum` bits, and no comparison is needed.
template <std::size_t Planes>
bool count_to_overflow(const std::uint64_t* rows, std::size_t count, const std::uint32_t* offsets,
                       std::uint32_t minimum, std::uint64_t* out) {
  constexpr std::uint32_t inputs = 1U << Planes;
  const Words d;
  auto any = hn::Zero(d);
  for (std::size_t s = 0; s < count; s += hn::Lanes(d)) {
    WordVector planes[Planes];  // NOLINT(modernize-avoid-c-arrays): vectors carry attributes.
    for (std::size_t p = 0; p < Planes; ++p) {
      planes[p] = hn::Set(d, std::uint64_t{0} - (((inputs - minimum) >> p) & 1U));
    }
    auto overflow = hn::Zero(d);
    for (std::size_t i = 0; i < inputs; i += 4) {
      const auto row = [&](std::size_t k) { return rows + s + offsets[i + k]; };
      const auto twos_a = add_bits(planes[0], hn::LoadU(d, row(0)), hn::LoadU(d, row(1)));
      const auto twos_b = add_bits(planes[0], hn::LoadU(d, row(2)), hn::LoadU(d, row(3)));
      auto carry = add_bits(planes[1], twos_a, twos_b);
      for (std::size_t p = 2; p < Planes; ++p) {
        const auto next = hn::And(planes[p], carry);
        planes[p] = hn::Xor(planes[p], carry);
        carry = next;
      }
      overflow = hn::Or(overflow, carry);
    }
    overflow = hn::IfThenElseZero(hn::FirstN(d, count - s), overflow);
    hn::StoreU(overflow, d, out + s);
    any = hn::Or(any, overflow);
  }
  return !hn::AllTrue(d, hn::Eq(any, hn::Zero(d)));
}

bool covered_rows(const std::uint64_t* rows, std::size_t count,
                  std::span<const std::uint32_t> offsets, std::uint32_t minimum,
                  std::uint64_t* out) {
  switch (offsets.size()) {
    case 4:
      return count_to_overflow<2>(rows, count, offsets.data(), minimum, out);
    case 8:
      return count_to_overflow<3>(rows, count, offsets.data(), minimum, out);
    case 16:
      return count_to_overflow<4>(rows, count, offsets.data(), minimum, out);
    case 32:
      return count_to_overflow<5>(rows, count, offsets.data(), minimum, out);
    case 64:
      return count_to_overflow<6>(rows, count, offsets.data(), minimum, out);
    default:
      return count_to_overflow<7>(rows, count, offsets.data(), minimum, out);
  }
}

std::uint64_t count_row_bits(const std::uint64_t* words, std::size_t count, std::uint64_t cap) {
  const Words d;
  auto sums = hn::Zero(d);
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto bits = hn::PopulationCount(hn::LoadU(d, words + i));
    sums =
        hn::Add(sums, hn::IfThenElseZero(hn::FirstN(d, count - i), hn::Min(bits, hn::Set(d, cap))));
  }
  return hn::GetLane(hn::SumOfLanes(d, sums));
}

void sum_segment_grid(const float* first, std::size_t rows, std::size_t row_stride,
                      std::size_t columns, std::size_t width, float* out) {
  const hn::CappedTag<float, 8> d;
  for (std::size_t lane = 0; lane < width; lane += hn::Lanes(d)) {
    auto sum = hn::Zero(d);
    for (std::size_t column = 0; column < columns; ++column) {
      auto part = hn::Zero(d);
      const float* cell = first + column * width + lane;
      for (std::size_t row = 0; row < rows; ++row) {
        part = hn::Add(part, hn::LoadU(d, cell + row * row_stride));
      }
      sum = hn::Add(sum, part);
    }
    hn::StoreU(sum, d, out + lane);
  }
}

}  // namespace driftd::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftd::kernels {

HWY_EXPORT(dilate_rows);
HWY_EXPORT(covered_rows);
HWY_EXPORT(count_row_bits);
HWY_EXPORT(sum_segment_grid);

void dilate(const std::uint64_t* rows, std::size_t count, std::size_t reach, std::uint64_t* out) {
  HWY_DYNAMIC_DISPATCH(dilate_rows)(rows, count, reach, out);
}

bool covered(const std::uint64_t* rows, std::size_t count, std::span<const std::uint32_t> offsets,
             std::uint32_t minimum, std::uint64_t* out) {
  return HWY_DYNAMIC_DISPATCH(covered_rows)(rows, count, offsets, minimum, out);
}

std::uint64_t count_bits(const std::uint64_t* words, std::size_t count, std::uint64_t cap) {
  return HWY_DYNAMIC_DISPATCH(count_row_bits)(words, count, cap);
}

void sum_segments(const float* first, std::size_t rows, std::size_t row_stride, std::size_t columns,
                  std::size_t width, float* out) {
  HWY_DYNAMIC_DISPATCH(sum_segment_grid)(first, rows, row_stride, columns, width, out);
}

}  // namespace driftd::kernels
#endif
