#include "acquisition/demux/methods/tile.hpp"

#include <algorithm>

namespace driftd {

TileLayout::TileLayout(const Sequence& sequence, std::uint32_t frame_scans, std::uint32_t shift)
    : scans(frame_scans),
      phases(sequence.scans_per_element(frame_scans)),
      width(sequence.length() + 1),
      block_shift(shift) {
  for (std::uint32_t scan = 0; scan < scans; ++scan) {
    slots.push_back(scan % phases * width + scan / phases);
  }
  for (const auto element : sequence.reached(0)) packet_delays.push_back(element * phases);
}

void StripIndex::build(const Counts& frame, const TileLayout& layout, std::uint32_t strips) {
  frame_ = &frame;
  stretches_.resize(strips);
  for (auto& strip : stretches_) strip.clear();
  for (std::uint32_t scan = 0; scan < layout.scans; ++scan) {
    const bool full = frame.starts[scan + 1] - frame.starts[scan] >= strips;
    full ? add_full_scan(scan, layout) : add_sparse_scan(scan, layout);
  }
}

// All of the scan's binary searches advance together, so that their loads overlap.
void StripIndex::add_full_scan(std::uint32_t scan, const TileLayout& layout) {
  const auto strips = static_cast<std::uint32_t>(stretches_.size());
  const std::uint32_t* bins = frame_->bins.data();
  const std::uint32_t strip_bins = layout.strip_bins();
  const std::uint32_t context = 1U << layout.block_shift;
  found_.assign(strips, frame_->starts[scan]);
  std::uint32_t* found = found_.data();
  for (std::uint32_t length = frame_->starts[scan + 1] - frame_->starts[scan]; length > 0;) {
    const std::uint32_t half = std::max(1U, length / 2);
    for (std::uint32_t strip = 1; strip < strips; ++strip) {
      found[strip] += half * static_cast<std::uint32_t>(bins[found[strip] + half - 1] <
                                                        strip * strip_bins - context);
    }
    length -= half;
  }
  for (std::uint32_t strip = 0; strip < strips; ++strip)
    stretches_[strip].push_back({scan, found[strip]});
}

void StripIndex::add_sparse_scan(std::uint32_t scan, const TileLayout& layout) {
  const std::uint32_t context = 1U << layout.block_shift;
  std::uint32_t next = 0;
  for (auto i = frame_->starts[scan]; i < frame_->starts[scan + 1]; ++i) {
    const std::uint32_t bin = frame_->bins[i];
    next = std::max(next, (bin - std::min(bin, context)) / layout.strip_bins());
    for (; next <= (bin + context) / layout.strip_bins() && next < stretches_.size(); ++next)
      stretches_[next].push_back({scan, i});
  }
}

void Strip::load(const StripIndex& index, const TileLayout& layout, std::uint32_t strip) {
  while (!fill(index, layout, strip)) {
    capacity_ = std::size_t{*std::ranges::max_element(sizes_)} * 5 / 4 + 8;
  }
}

// Returns false if a tile outgrew its room, and then sizes_ tells how much is needed. Room 0 and
// the last take the context that belongs to other strips.
bool Strip::fill(const StripIndex& index, const TileLayout& layout, std::uint32_t strip) {
  constexpr std::uint32_t rooms = strip_tiles + 2;
  if (points_.size() < rooms * capacity_) points_.resize(rooms * capacity_);
  sizes_.assign(rooms, 0);
  const std::uint32_t shift = layout.block_shift;
  const std::uint32_t block_bins = 1U << shift;
  const std::uint32_t owned_bins = owned_blocks << shift;
  const std::uint32_t first_bin = strip * layout.strip_bins();
  const std::uint32_t end_bin = first_bin + layout.strip_bins() + block_bins;
  const std::uint32_t origin = first_bin - block_bins - owned_bins;  // May wrap, and wraps back.
  const Counts& frame = index.frame();
  const std::size_t capacity = capacity_;
  TilePoint* points = points_.data();
  std::uint32_t* sizes = sizes_.data();
  const std::uint32_t* bins = frame.bins.data();
  const std::uint32_t* values = frame.values.data();
  const auto put = [&](std::uint32_t room, TilePoint point) {
    points[room * capacity + std::min<std::size_t>(sizes[room]++, capacity - 1)] = point;
  };
  const auto stretches = index.stretches(strip);
  for (std::size_t at = 0; at < stretches.size(); ++at) {
    const auto [scan, start] = stretches[at];
    // The hardware cannot foresee the jump to a later scan.
    const std::uint32_t ahead = stretches[std::min(at + 3, stretches.size() - 1)].start;
    for (const std::uint32_t* array : {bins, values}) {
      __builtin_prefetch(array + ahead);
      __builtin_prefetch(array + ahead + 16);
    }
    const std::uint32_t end = frame.starts[scan + 1];
    for (auto i = start; i < end && bins[i] < end_bin; ++i) {
      if (values[i] == 0) continue;
      const std::uint32_t offset = bins[i] - origin;
      const std::uint32_t room = (offset >> shift) / owned_blocks;
      const std::uint32_t bin = offset - room * owned_bins;
      const TilePoint point{scan << TilePoint::bin_bits | bin, static_cast<float>(values[i])};
      put(room, point);
      if (bin < 2 * block_bins) put(room - 1, {point.place + owned_bins, point.counts});
    }
  }
  return *std::ranges::max_element(sizes_) <= capacity;
}

void TileCells::prepare(const TileLayout& layout) {
  layout_ = &layout;
  bin_stride_ = std::size_t{layout.phases} * layout.width;
  cells_.resize(bin_stride_ * layout.tile_bins());
}

void TileCells::fill(std::span<const TilePoint> points) {
  for (const TilePoint& point : points) {
    cells_[point.bin() * bin_stride_ + layout_->slots[point.scan()]] = point.counts;
  }
}

void TileCells::clear(std::span<const TilePoint> points) {
  for (const TilePoint& point : points) {
    cells_[point.bin() * bin_stride_ + layout_->slots[point.scan()]] = 0;
  }
}

}  // namespace driftd
