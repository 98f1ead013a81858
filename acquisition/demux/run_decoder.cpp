#include "acquisition/demux/run_decoder.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/demux/clipping.hpp"
#include "acquisition/demux/repeated_packets.hpp"
#include "acquisition/frame/detector.hpp"

namespace driftd {

Demultiplexer& DemultiplexerCache::get(const std::string& sequence, const DemuxSettings& settings) {
  if (!latest_ || latest_->sequence().bits() != sequence || settings != settings_) {
    latest_ = std::make_unique<Demultiplexer>(Sequence(sequence), settings, workers_);
    settings_ = settings;
  }
  return *latest_;
}

void DemultiplexerCache::shed_scratch_beyond(std::uint32_t scans) {
  if (latest_ && latest_->scans() > scans) latest_.reset();
}

void DemultiplexerCache::clear() {
  latest_.reset();
}

RunDecoder::RunDecoder(const RunInfo& info, const AnalysisSettings& settings,
                       DemultiplexerCache& cache)
    : cache_(cache),
      demux_(settings.demux),
      encoding_{info.sequence},
      stated_phase_assumed_(info.phase_assumed),
      ceiling_(info.ceiling != 0 ? info.ceiling : settings.ceiling) {
  demux_.method = info.demux_method.value_or(demux_.method);
}

std::uint32_t RunDecoder::study(const Frame& frame) {
  const auto before = std::pair(decoded_elsewhere_, encoding_.sequence);
  decoded_elsewhere_ = frame.counts_per_ion.has_value();
  // A trap lets each ion go once.
  if (frame.axes.ramp) encoding_ = {.confirmed = true};
  if (!encoding_.confirmed) {
    encoding_ = judge_encoding(frame.counts, counts_per_ion(frame), encoding_.sequence);
  }
  if (before != std::pair(decoded_elsewhere_, encoding_.sequence)) ++changes_;
  // A centroid is the sum of several cells, and does not show whether one of them clipped.
  if (frame.axes.centroids) return 0;
  // A value above the ceiling found so far shows that it was only the top of a growing peak.
  if (!ceiling_stated_ &&
      tallest(frame.counts) > 1.0 * ceiling_ * std::max(1U, frame.accumulations))
    ceiling_ = 0;
  const std::uint32_t ceiling = clipping_ceiling(frame, ceiling_);
  // A frame that another program decoded is scaled up, and its plateau is no digitizer's.
  if (const auto each = std::max(1U, frame.accumulations); ceiling % each == 0)
    ceiling_ = ceiling / each;
  return ceiling;
}

void RunDecoder::note_packets(const PacketSizes& packets, bool lasting) {
  packets_ = packets.peaks > 0 ? packets : lasting_packets_;
  if (lasting) lasting_packets_ = packets_;
}

bool RunDecoder::decodes(const Counts& counts) const {
  return !encoding_.sequence.empty() && counts.scans() % encoding_.sequence.size() == 0;
}

RunDecoder::Plain RunDecoder::decode(const Counts& counts, const SteadyBlock& block) {
  if (!decodes(counts)) return {counts, block.clipped()};
  Demultiplexer& demultiplexer = cache_.get(encoding_.sequence, demux_);
  Decoded decoded = demultiplexer.decode(counts, block.counts(), block.detector());
  Counts clipped = decoded_clipping(block.clipped(), decoded.counts, demultiplexer.sequence());
  return {std::move(decoded.counts), std::move(clipped), std::move(decoded.packets)};
}

void RunDecoder::note_undecoded(const Counts& counts, std::vector<float>& spectrum) const {
  if (encoding_.sequence.empty()) return;
  spectrum.resize(std::max<std::size_t>(spectrum.size(), counts.end_bin()));
  for (std::size_t i = 0; i < counts.points(); ++i)
    spectrum[counts.bins[i]] += static_cast<float>(counts.values[i]);
}

void RunDecoder::describe(Results& results) const {
  results.sequence = encoding_.sequence;
  results.packets = packets_;
  results.phase_assumed =
      !encoding_.sequence.empty() && (encoding_.phase_assumed || stated_phase_assumed_);
  results.flags.set(Flag::phase_assumed, results.phase_assumed);
  if (encoding_.unreadable) {
    results.flags.set(Flag::undecoded);
    results.reason = encoding_.remark;
  } else if (const auto elements =
                 encoding_.sequence.empty() ? repeated_packets(results) : std::nullopt) {
    results.flags.set(Flag::undecoded);
    results.reason = concat("its ions repeat as if multiplexed by a sequence of ", *elements,
                            " elements, but no single frame shows which; give the sequence");
  } else {
    results.warn(encoding_.remark);
  }
}

}  // namespace driftd
