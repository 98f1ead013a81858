#include "acquisition/pipeline/frame_reading.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/demux/clipping.hpp"
#include "acquisition/frame/detector.hpp"

namespace driftd {

FrameReading::FrameReading(const RunInfo& info, const AnalysisSettings& settings,
                           SharedResources& resources)
    : resources_(resources),
      demux_(settings.demux),
      ions_(settings.ions),
      encoding_{info.sequence},
      ceiling_(info.ceiling != 0 ? info.ceiling : settings.ceiling) {
  demux_.method = info.demux_method.value_or(demux_.method);
}

std::uint32_t FrameReading::study(const Frame& frame) {
  const auto before = std::pair(denoised_, encoding_.sequence);
  denoised_ = frame.counts_per_ion.has_value();
  if (!encoding_.confirmed) {
    encoding_ = judge_encoding(frame.counts, counts_per_ion(frame), encoding_.sequence);
  }
  if (before != std::pair(denoised_, encoding_.sequence)) ++changes_;
  // A peak that rises can pass for a ceiling on its way.
  if (!ceiling_stated_ &&
      tallest(frame.counts) > 1.0 * ceiling_ * std::max(1U, frame.accumulations))
    ceiling_ = 0;
  const std::uint32_t ceiling = clipping_ceiling(frame, ceiling_);
  // A frame that another program decoded is scaled up, and its plateau is no digitizer's.
  if (const auto each = std::max(1U, frame.accumulations); ceiling % each == 0)
    ceiling_ = ceiling / each;
  return ceiling;
}

void FrameReading::note_packets(const PacketSizes& packets, bool lasting) {
  packets_ = packets.peaks > 0 ? packets : lasting_packets_;
  if (lasting) lasting_packets_ = packets_;
}

bool FrameReading::decodes(const Counts& counts) const {
  return !encoding_.sequence.empty() && counts.scans() % encoding_.sequence.size() == 0;
}

FrameReading::Plain FrameReading::decode(const Counts& counts, const SteadyBlock& block) {
  if (!decodes(counts)) return {counts, block.clipped()};
  Demultiplexer& demultiplexer = resources_.demultiplexer(encoding_.sequence, demux_);
  Decoded decoded = demultiplexer.decode(counts, block.counts(), block.detector());
  Counts clipped = decoded_clipping(block.clipped(), decoded.counts, demultiplexer.sequence());
  return {std::move(decoded.counts), std::move(clipped), std::move(decoded.packets)};
}

void FrameReading::note_undecoded(const Counts& counts, std::vector<float>& spectrum) const {
  if (encoding_.sequence.empty()) return;
  spectrum.resize(std::max<std::size_t>(spectrum.size(), counts.end_bin()));
  for (std::size_t i = 0; i < counts.points(); ++i)
    spectrum[counts.bins[i]] += static_cast<float>(counts.values[i]);
}

std::unique_ptr<IonSearch> FrameReading::search_of(SummedFrames frames) const {
  const IonSearch::Terms terms{known_, ions_, denoised_ || !encoding_.sequence.empty()};
  return std::make_unique<IonSearch>(std::move(frames), terms, resources_);
}

}  // namespace driftd
