#include "acquisition/peaks/smoothing.hpp"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "acquisition/peaks/smoothing.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace driftd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// A triangle is a sum of nested boxes. Whole counts stay whole until the last step, so that equal
// heights come out equal.
template <int Count>
HWY_INLINE void triangle(const float* middle, std::ptrdiff_t step, int reach, float scale,
                         float* out) {
  const hn::CappedTag<float, 8> d;
  for (std::size_t at = 0; at < Count; at += hn::Lanes(d)) {
    auto box = hn::LoadU(d, middle + at);
    auto sum = box;
    for (int i = 1; i <= reach; ++i) {
      box = hn::Add(
          box, hn::Add(hn::LoadU(d, middle + at - i * step), hn::LoadU(d, middle + at + i * step)));
      sum = hn::Add(sum, box);
    }
    hn::StoreU(hn::Mul(sum, hn::Set(d, scale)), d, out + at);
  }
}

/// Calls `work` with the reach as a constant, so that its loops unroll.
template <class Work>
HWY_INLINE void with_reach(int reach, const Work& work) {
  if (reach == 1) return work(std::integral_constant<int, 1>{});
  if (reach == 2) return work(std::integral_constant<int, 2>{});
  if (reach == 3) return work(std::integral_constant<int, 3>{});
  work(std::integral_constant<int, Smoothing::most_reach>{});
}

void smooth_square(const Smoothing& kernel, const float* cells, float* out, std::ptrdiff_t stride) {
  constexpr int side = Smoothing::patch_side;
  constexpr int around = Smoothing::most_reach;
  std::array<std::array<float, side + 2 * around>, side> across;  // NOLINT(*-member-init)
  with_reach(kernel.columns, [&](auto reach) HWY_ATTR {
    for (int i = 0; i < side; ++i)
      triangle<side + 2 * around>(cells + i * stride - around, stride, reach, 1, across[i].data());
  });
  const float scale = 1 / static_cast<float>((kernel.rows + 1) * (kernel.columns + 1));
  with_reach(kernel.rows, [&](auto reach) HWY_ATTR {
    for (int i = 0; i < side; ++i)
      triangle<side>(across[i].data() + around, 1, reach, scale, out + i * stride);
  });
}

}  // namespace driftd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftd {

HWY_EXPORT(smooth_square);

void Smoothing::smooth_patch(const float* cells, float* out, std::size_t stride) const {
  HWY_DYNAMIC_DISPATCH(smooth_square)(*this, cells, out, static_cast<std::ptrdiff_t>(stride));
}

}  // namespace driftd
#endif
