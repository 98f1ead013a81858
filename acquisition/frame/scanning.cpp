#include "acquisition/frame/scanning.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "acquisition/frame/scanning.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

std::uint32_t largest_count(std::span<const std::uint32_t> values) {
  const hn::ScalableTag<std::uint32_t> d;
  auto tops = hn::Zero(d);
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= values.size(); i += hn::Lanes(d)) {
    tops = hn::Max(tops, hn::LoadU(d, &values[i]));
  }
  std::uint32_t top = hn::GetLane(hn::MaxOfLanes(d, tops));
  for (; i < values.size(); ++i) top = std::max(top, values[i]);
  return top;
}

std::vector<std::uint32_t> select_counts(std::span<const std::uint32_t> values,
                                         std::uint32_t level) {
  const hn::ScalableTag<std::uint32_t> d;
  const std::size_t lanes = hn::Lanes(d);
  std::vector<std::uint32_t> found;
  std::size_t count = 0;
  std::uint32_t i = 0;
  for (; i + lanes <= values.size(); i += lanes) {
    const auto reached = hn::Not(hn::Lt(hn::LoadU(d, &values[i]), hn::Set(d, level)));
    if (hn::AllFalse(d, reached)) continue;
    if (found.size() < count + lanes) found.resize(2 * (count + lanes));
    // Highway 1.0's Compress copies its whole table at every call, and is far slower than this.
    for (std::uint32_t lane = i; lane < i + lanes; ++lane) {
      found[count] = lane;
      count += static_cast<std::size_t>(values[lane] >= level);
    }
  }
  found.resize(count);
  for (; i < values.size(); ++i) {
    if (values[i] >= level) found.push_back(i);
  }
  return found;
}

}  // namespace driftd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftd {

HWY_EXPORT(largest_count);
HWY_EXPORT(select_counts);

std::uint32_t largest_of(std::span<const std::uint32_t> values) {
  return HWY_DYNAMIC_DISPATCH(largest_count)(values);
}

std::vector<std::uint32_t> indices_reaching(std::span<const std::uint32_t> values,
                                            std::uint32_t level) {
  return HWY_DYNAMIC_DISPATCH(select_counts)(values, level);
}

}  // namespace driftd
#endif
