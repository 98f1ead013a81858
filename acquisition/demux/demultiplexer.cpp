#include "acquisition/demux/demultiplexer.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "acquisition/demux/methods/cell_methods.hpp"
#include "acquisition/demux/methods/pooled.hpp"
#include "acquisition/demux/methods/tile.hpp"

namespace driftd {
namespace {

// A block is two bins, or as many as make about a nanosecond: three of them then span an m/z peak.
std::uint32_t block_shift_for(double bin_width_ns) {
  std::uint32_t shift = 1;
  while (shift < 4 && bin_width_ns * (1U << shift) < 0.75) ++shift;
  return shift;
}

}  // namespace

struct Demultiplexer::State {
  struct Scratch {
    std::unique_ptr<TileDecoder> decoder;
    Strip points;
    Strip evidence;
  };

  Sequence sequence;
  DemuxSettings settings;
  Workers& workers;
  std::optional<TileLayout> layout;
  StripIndex points_index;
  StripIndex evidence_index;
  std::vector<Scratch> scratch;
  std::vector<std::vector<Cell>> strips;

  [[nodiscard]] std::unique_ptr<TileDecoder> new_decoder(const TileLayout& tiles) const {
    if (settings.method == DemuxMethod::inverse) return inverse_decoder(sequence, tiles);
    if (settings.method == DemuxMethod::prost) {
      const auto packets = rounded_count(std::ceil(settings.min_coverage * sequence.packets()));
      return prost_decoder(sequence, tiles, std::clamp(packets, 1U, sequence.packets()));
    }
    return pooled_decoder(sequence, tiles, settings.min_evidence);
  }

  const TileLayout& lay_out(std::uint32_t scans, std::uint32_t block_shift) {
    if (layout && layout->scans == scans && layout->block_shift == block_shift) return *layout;
    scratch.clear();
    const TileLayout& tiles = layout.emplace(sequence, scans, block_shift);
    scratch.resize(workers.size());
    for (Scratch& own : scratch) own.decoder = new_decoder(tiles);
    return tiles;
  }
};

Demultiplexer::Demultiplexer(Sequence sequence, const DemuxSettings& settings, Workers& workers)
    : state_(new State{std::move(sequence), settings, workers}) {}

Demultiplexer::~Demultiplexer() = default;

const Sequence& Demultiplexer::sequence() const {
  return state_->sequence;
}

std::uint32_t Demultiplexer::scans() const {
  return state_->layout ? state_->layout->scans : 0;
}

Decoded Demultiplexer::decode(const Counts& encoded, const Detector& detector) {
  return decode(encoded, encoded, detector);
}

Decoded Demultiplexer::decode(const Counts& encoded, const Counts& evidence,
                              const Detector& detector) {
  State& state = *state_;
  const bool pooled = state.settings.method == DemuxMethod::pooled;
  const TileLayout& layout =
      state.lay_out(encoded.scans(), pooled ? block_shift_for(detector.bin_width_ns) : 0);
  EvidenceModel model{{}, detector.counts_per_ion, detector.ceiling};
  if (pooled) {
    model.packets =
        learn_packet_sizes(evidence, state.sequence, detector.counts_per_ion, detector.ceiling);
  }
  for (auto& own : state.scratch) own.decoder->use(model);

  const bool separate = pooled && &evidence != &encoded;
  const std::uint32_t strips = encoded.end_bin() / layout.strip_bins() + 1;
  state.strips.resize(strips);
  state.points_index.build(encoded, layout, strips);
  if (separate) state.evidence_index.build(evidence, layout, strips);
  state.workers.for_each(state.strips.size(), [&](std::size_t task, std::size_t thread) {
    auto& own = state.scratch[thread];
    const auto strip = static_cast<std::uint32_t>(task);
    // Built in a local, because neighbouring strips' vectors share a cache line.
    std::vector<Cell> out = std::move(state.strips[strip]);
    out.clear();
    own.points.load(state.points_index, layout, strip);
    if (separate) own.evidence.load(state.evidence_index, layout, strip);
    for (std::uint32_t tile = 0; tile < strip_tiles; ++tile) {
      own.decoder->decode(strip * strip_tiles + tile, own.points.tile(tile),
                          (separate ? own.evidence : own.points).tile(tile), out);
    }
    state.strips[strip] = std::move(out);
  });
  return {counts_from_ordered(encoded.scans(), state.strips), std::move(model.packets)};
}

}  // namespace driftd
