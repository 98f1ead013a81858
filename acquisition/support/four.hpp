#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

// Four numbers at a time, for short sums that are not worth a dispatch. Every processor has such
// registers, and the order of additions is fixed, so that the answer is the same on all of them.
namespace driftd {

using Four = float __attribute__((vector_size(16)));
using FourInts = std::int32_t __attribute__((vector_size(16)));

template <class Vector = Four>
Vector load_four(const void* from) {
  Vector four;
  std::memcpy(&four, from, sizeof four);
  return four;
}

inline void store_four(float* to, Four four) {
  std::memcpy(to, &four, sizeof four);
}

inline bool any_of_four(FourInts holds) {
  const auto halves = std::bit_cast<std::array<std::uint64_t, 2>>(holds);
  return (halves[0] | halves[1]) != 0;
}

inline float sum_of_four(Four four) {
  return (four[0] + four[2]) + (four[1] + four[3]);
}

}  // namespace driftd
