#include "acquisition/peaks/surface.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace driftd {
namespace {

constexpr int surface_columns = Surface::owned_columns + 2 * Surface::margin;

/// Copies the places that pass to `kept`, which may be where they are, and returns how many. Noise
/// passes at random, so there is no branch on it.
template <class Passes>
std::size_t keep_places(std::span<const std::uint32_t> places, std::uint32_t* kept,
                        const Passes& passes) {
  std::size_t count = 0;
  for (const std::uint32_t place : places) {
    kept[count] = place;
    count += static_cast<std::size_t>(passes(place));
  }
  return count;
}

// No neighbouring cell is higher. Of equal ones, only the first counts.
bool is_maximum(const float* cell, std::size_t stride) {
  const float* before = cell - stride;
  const float* after = cell + stride;
  const float earlier = std::max(std::max(before[-1], before[0]), std::max(before[1], cell[-1]));
  const float later = std::max(std::max(after[-1], after[0]), std::max(after[1], cell[1]));
  return static_cast<int>(*cell > earlier) + static_cast<int>(*cell >= later) == 2;
}

}  // namespace

void Surface::load(const PeakScale& scale, int rows, int first_column, const GridPoints& points) {
  scale_ = scale;
  rows_ = rows;
  const Layout layout =
      layout_ = {first_column - margin,
                 static_cast<std::size_t>(rows + 2 * row_padding) + Smoothing::patch_side};
  cells_.resize(layout.stride * surface_columns);
  smooth_.resize(layout.stride * surface_columns);
  patch_rows_ = static_cast<std::size_t>(rows) / patch_step + 1;
  ready_.resize(patch_rows_ * (surface_columns / patch_step + 1));

  const double middle = first_column + owned_columns / 2.0;
  half_columns_ = scale.core_columns_at(middle);
  smoothing_ = {scale.core_rows(),
                std::max(1, static_cast<int>(std::lround(0.45 * scale.fwhm_columns_at(middle))))};
  for (std::size_t i = 0; i < 4 * row_weights_.size(); ++i) {
    const int weight = std::max(0, half_rows() + 1 - std::abs(static_cast<int>(i) - half_rows()));
    in_core_[i / 4][i % 4] = weight > 0 ? 1 : 0;
    row_weights_[i / 4][i % 4] = static_cast<float>(weight) /
                                 static_cast<float>((half_rows() + 1) * (smoothing_.columns + 1));
  }
  const float* value = points.values.data();
  float* cells = cells_.data();
  for (const std::uint32_t place : points.places) cells[layout.index(place)] += *value++;
}

void Surface::clear(const GridPoints& points) {
  const Layout layout = layout_;
  float* cells = cells_.data();
  for (const std::uint32_t place : points.places) cells[layout.index(place)] = 0;
  for (const std::size_t patch : smoothed_) ready_[patch] = 0;
  smoothed_.clear();
}

void Surface::smooth(std::size_t patch) {
  const std::size_t corner =
      layout_.index(static_cast<int>(patch % patch_rows_) * patch_step - 1,
                    layout_.origin + static_cast<int>(patch / patch_rows_) * patch_step - 1);
  smoothing_.smooth_patch(&cells_[corner], &smooth_[corner], layout_.stride);
  ready_[patch] = 1;
  smoothed_.push_back(patch);
}

// Each is smoothed by itself, because lone pulses lie everywhere and would ask for every patch.
std::size_t Surface::keep_promising(std::size_t count) {
  const auto least_height = static_cast<float>(0.5 * scale_.variance_per_count);
  // One pulse with nothing in the rows beside it would be refused as a spike.
  const float least_beside = scale_.fwhm_rows >= 2 ? 0.3F * least_height : -INFINITY;
  const auto passes = [=, layout = layout_, kernel = smoothing_, weights = row_weights_,
                       cells = cells_.data()](std::uint32_t place) {
    const float* cell = cells + layout.index(place);
    const float* before = cell - kernel.rows;
    const float* after = before;
    std::array<Four, 3> boxes{load_four(before), load_four(before + 4), load_four(before + 8)};
    std::array<Four, 3> sums = boxes;
    for (int i = 0; i < kernel.columns; ++i) {
      before -= layout.stride;
      after += layout.stride;
      for (std::size_t part = 0; part < sums.size(); ++part)
        sums[part] += boxes[part] += load_four(before + 4 * part) + load_four(after + 4 * part);
    }
    const float height =
        sum_of_four(sums[0] * weights[0] + sums[1] * weights[1] + sums[2] * weights[2]);
    const float beside = height - *cell - (*(cell - layout.stride) + cell[layout.stride]) / 2;
    return std::min(height - least_height, beside - least_beside) >= 0;
  };
  return keep_places({starts_.data(), count}, starts_.data(), passes);
}

// The surface falls beyond its first and last row, so no climb leaves it.
std::optional<Top> Surface::climb(int row, int column) {
  for (int step = 0; step < most_climbing_steps; ++step) {
    const float* here = smoothed(row, column);
    const float along = std::max(here[-1], here[1]);
    const float across = std::max(*(here - layout_.stride), here[layout_.stride]);
    if (std::max(along, across) <= *here) return Top{row, column, *here};
    const int sideways = static_cast<int>(across > along);
    row += (1 - sideways) * (2 * static_cast<int>(here[1] > here[-1]) - 1);
    column +=
        sideways * (2 * static_cast<int>(here[layout_.stride] > *(here - layout_.stride)) - 1);
  }
  return std::nullopt;
}

const std::vector<Top>& Surface::tops_above(const GridPoints& owned) {
  starts_.resize(std::max(starts_.size(), owned.places.size()));
  const Layout layout = layout_;
  const std::size_t count = keep_promising(keep_places(
      owned.places, starts_.data(), [layout, cells = cells_.data()](std::uint32_t place) {
        return is_maximum(cells + layout.index(place), layout.stride);
      }));
  tops_.clear();
  const auto place_of = [&](const Top& top) { return layout.index(top.row, top.column); };
  // Neighbours mostly reach the same top, which is quicker to notice here than by sorting.
  std::array<std::size_t, 61> recent{};
  for (const std::uint32_t start : std::span(starts_).first(count)) {
    const auto top = climb(GridPoints::row_of(start), layout.column_of(start));
    if (top &&
        std::exchange(recent[place_of(*top) % recent.size()], place_of(*top)) != place_of(*top))
      tops_.push_back(*top);
  }
  std::ranges::sort(tops_, {}, place_of);
  tops_.erase(std::ranges::unique(tops_, {}, place_of).begin(), tops_.end());
  return tops_;
}

}  // namespace driftd
