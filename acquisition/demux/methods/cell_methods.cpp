#include "acquisition/demux/methods/cell_methods.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "acquisition/demux/methods/candidates.hpp"
#include "acquisition/demux/methods/kernels.hpp"

namespace driftd {
namespace {

template <class Value>
double aligned_sum(const Sequence& sequence, const Value* segment, std::uint32_t position) {
  double sum = 0;
  for (const auto element : sequence.reached(position)) sum += segment[element];
  return sum;
}

/// Finds the segments in which some position has enough filled packets, and decodes each.
class SegmentDecoder : public TileDecoder {
 public:
  SegmentDecoder(const Sequence& sequence, const TileLayout& layout, std::uint32_t min_packets)
      : sequence_(sequence),
        layout_(layout),
        min_packets_(min_packets),
        filled_(std::size_t{2} * layout.scans + kernels::padding_words),
        candidates_(layout) {
    cells_.prepare(layout);
  }

  void decode(std::uint32_t tile, std::span<const TilePoint> points,
              std::span<const TilePoint> /*evidence*/, std::vector<Cell>& out) final {
    if (points.size() < min_packets_) return;
    std::fill_n(filled_.begin(), layout_.scans, 0);
    mark_filled(points, 0, filled_.data(), [](const TilePoint&, std::uint64_t) {});
    if (!candidates_.find(filled_, min_packets_)) return;
    cells_.fill(points);
    for (std::uint32_t phase = 0; phase < layout_.phases; ++phase) {
      for_each_bit(candidates_.blocks(phase), [&](std::uint32_t bin) {
        const float* segment = cells_.segment(bin, phase);
        const double total = std::accumulate(segment, segment + sequence_.length(), 0.0);
        for (const std::uint32_t position :
             kept(segment, total, candidates_.positions(bin, phase))) {
          // The inverse of a simplex matrix, scaled to the sum over all packets.
          const auto value = rounded_count(2 * aligned_sum(sequence_, segment, position) - total);
          if (value == 0) continue;
          out.push_back({position * layout_.phases + phase, layout_.frame_bin(tile, bin), value});
        }
      });
    }
    cells_.clear(points);
  }

 protected:
  /// Which of the `covered` positions to keep. Valid until the next call.
  virtual Positions kept(const float* segment, double total, Positions covered) = 0;
  [[nodiscard]] const Sequence& sequence() const { return sequence_; }

 private:
  const Sequence& sequence_;
  const TileLayout& layout_;
  std::uint32_t min_packets_;
  std::vector<std::uint64_t> filled_;
  Candidates candidates_;
  TileCells cells_;
};

class InverseDecoder final : public SegmentDecoder {
 public:
  using SegmentDecoder::SegmentDecoder;

 private:
  Positions kept(const float* /*segment*/, double /*total*/, Positions covered) override {
    return covered;
  }
};

class ProstDecoder final : public SegmentDecoder {
 public:
  using SegmentDecoder::SegmentDecoder;

 private:
  Positions kept(const float* segment, double total, Positions covered) override {
    if (covered.size() == 1) return covered;
    open_.clear();
    for (const std::uint32_t position : covered) {
      if (2 * aligned_sum(sequence(), segment, position) > total) open_.push_back(position);
    }
    kept_.clear();
    rest_.assign(segment, segment + sequence().length());
    while (!open_.empty()) {
      const auto best = std::ranges::max_element(open_, {}, [&](std::uint32_t position) {
        return aligned_sum(sequence(), rest_.data(), position);
      });
      const std::uint32_t position = *best;
      const double score = aligned_sum(sequence(), rest_.data(), position);
      if (score < 0) break;
      kept_.push_back(position);
      // An inverse equal to the segment's sum is the only signal in it.
      if (kept_.size() == 1 && score == total) break;
      open_.erase(best);
      const double first_packet = rest_[sequence().reached(position).front()];
      for (const auto element : sequence().reached(position)) rest_[element] -= first_packet;
    }
    return kept_;
  }

  std::vector<double> rest_;
  std::vector<std::uint32_t> open_;
  std::vector<std::uint32_t> kept_;
};

}  // namespace

std::unique_ptr<TileDecoder> inverse_decoder(const Sequence& sequence, const TileLayout& layout) {
  // A position none of whose packets hold counts has a negative inverse.
  return std::make_unique<InverseDecoder>(sequence, layout, 1);
}

std::unique_ptr<TileDecoder> prost_decoder(const Sequence& sequence, const TileLayout& layout,
                                           std::uint32_t min_packets) {
  return std::make_unique<ProstDecoder>(sequence, layout, min_packets);
}

}  // namespace driftd
