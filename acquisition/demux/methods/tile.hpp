#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "acquisition/demux/packet_sizes.hpp"
#include "acquisition/frame/sequence.hpp"
#include "acquisition/frame/sparse_scans.hpp"
#include "acquisition/support/zeroed_array.hpp"

// A frame is decoded in tiles: all scans by 64 blocks of bins, so that one word holds a bit for
// each block of a scan and the tile's cells stay in the cache. The first and last block repeat the
// neighbouring tiles' bins, as context. Tiles are cut from the frame a strip at a time.
namespace driftd {

inline constexpr std::uint32_t tile_blocks = 64;
inline constexpr std::uint32_t owned_blocks = tile_blocks - 2;
inline constexpr std::uint64_t owned_block_bits = ~std::uint64_t{0} << 2U >> 1U;
inline constexpr std::uint32_t strip_tiles = 32;

struct TileLayout {
  /// A block is 2^block_shift bins. Throws unless the sequence divides the scans.
  TileLayout(const Sequence& sequence, std::uint32_t frame_scans, std::uint32_t shift);

  [[nodiscard]] std::uint32_t tile_bins() const { return tile_blocks << block_shift; }
  [[nodiscard]] std::uint32_t strip_bins() const {
    return (strip_tiles * owned_blocks) << block_shift;
  }
  /// The frame's bin for a bin of an owned block of a tile.
  [[nodiscard]] std::uint32_t frame_bin(std::uint32_t tile, std::uint32_t bin) const {
    return ((tile * owned_blocks) << block_shift) + bin - (1U << block_shift);
  }

  std::uint32_t scans;
  std::uint32_t phases;
  /// The room for one segment: the sequence's length, and one cell that stays empty.
  std::uint32_t width;
  std::uint32_t block_shift;
  /// For each scan, phase * width + element.
  std::vector<std::uint32_t> slots;
  /// How many scans after a signal each of its packets arrives.
  std::vector<std::uint32_t> packet_delays;
};

struct TilePoint {
  static constexpr std::uint32_t bin_bits = 12;
  [[nodiscard]] std::uint32_t scan() const { return place >> bin_bits; }
  /// Within the tile.
  [[nodiscard]] std::uint32_t bin() const { return place & ((1U << bin_bits) - 1); }

  std::uint32_t place;
  float counts;
};

/// For each strip, with the context around it, the scans that have points there and where these
/// start. Its size follows the points, however many scans and strips there are.
class StripIndex {
 public:
  struct Stretch {
    std::uint32_t scan;
    std::uint32_t start;
  };

  /// `frame` must outlive the index's use.
  void build(const Counts& frame, const TileLayout& layout, std::uint32_t strips);
  [[nodiscard]] const Counts& frame() const { return *frame_; }
  [[nodiscard]] std::span<const Stretch> stretches(std::uint32_t strip) const {
    return stretches_[strip];
  }

 private:
  void add_full_scan(std::uint32_t scan, const TileLayout& layout);
  void add_sparse_scan(std::uint32_t scan, const TileLayout& layout);

  const Counts* frame_ = nullptr;
  std::vector<std::vector<Stretch>> stretches_;
  std::vector<std::uint32_t> found_;
};

/// The points of one strip, sorted into its tiles.
class Strip {
 public:
  void load(const StripIndex& index, const TileLayout& layout, std::uint32_t strip);
  [[nodiscard]] std::span<const TilePoint> tile(std::uint32_t index) const {
    return {points_.data() + (index + 1) * capacity_, sizes_[index + 1]};
  }

 private:
  bool fill(const StripIndex& index, const TileLayout& layout, std::uint32_t strip);

  std::size_t capacity_ = 1024;
  std::vector<TilePoint> points_;
  std::vector<std::uint32_t> sizes_;
};

/// A tile's cells, with each segment contiguous. All are zero between tiles.
class TileCells {
 public:
  void prepare(const TileLayout& layout);
  void fill(std::span<const TilePoint> points);
  /// Takes the points that were filled in.
  void clear(std::span<const TilePoint> points);

  [[nodiscard]] std::size_t bin_stride() const { return bin_stride_; }
  [[nodiscard]] const float* segment(std::uint32_t bin, std::uint32_t phase) const {
    return cells_.data() + bin * bin_stride_ + std::size_t{phase} * layout_->width;
  }

 private:
  const TileLayout* layout_ = nullptr;
  std::size_t bin_stride_ = 0;
  ZeroedArray<float> cells_;
};

/// What is known of a frame's evidence before any tile is looked at.
struct EvidenceModel {
  PacketSizes packets;
  double counts_per_ion = 1;
  /// 0 if nothing clips.
  std::uint32_t ceiling = 0;
};

/// One method of decoding. An instance keeps scratch space, and serves one thread.
class TileDecoder {
 public:
  TileDecoder() = default;
  virtual ~TileDecoder() = default;
  TileDecoder(const TileDecoder&) = delete;
  TileDecoder& operator=(const TileDecoder&) = delete;

  /// Called before the tiles of each frame.
  virtual void use(const EvidenceModel& /*model*/) {}

  /// Appends the decoded cells of the tile's owned blocks, with bins rising within each scan.
  /// `evidence` is the tile summed over steady frames, or `points` itself.
  virtual void decode(std::uint32_t tile, std::span<const TilePoint> points,
                      std::span<const TilePoint> evidence, std::vector<Cell>& out) = 0;
};

}  // namespace driftd
