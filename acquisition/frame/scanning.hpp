#pragma once

#include <cstdint>
#include <span>
#include <vector>

// Vectorised passes over all the values of a frame, dispatched at run time.
namespace driftd {

/// Zero if there are none.
std::uint32_t largest_of(std::span<const std::uint32_t> values);

/// The indices of the values that reach `level`, rising. It is quick where those are few.
std::vector<std::uint32_t> indices_reaching(std::span<const std::uint32_t> values,
                                            std::uint32_t level);

}  // namespace driftd
