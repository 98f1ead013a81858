#include "acquisition/pipeline/workbench.hpp"

namespace driftd {

Demultiplexer& Workbench::demultiplexer(const std::string& sequence,
                                        const DemuxSettings& settings) {
  if (!demultiplexer_ || demultiplexer_->sequence().bits() != sequence ||
      settings != demux_settings_) {
    demultiplexer_ = std::make_unique<Demultiplexer>(Sequence(sequence), settings, workers_);
    demux_settings_ = settings;
  }
  return *demultiplexer_;
}

std::vector<Ion> Workbench::find_ions(const Sums& sums, const Sums& clipped, const Axes& axes,
                                      double counts_per_ion, const IonSettings& settings) {
  if (sums.points() == 0) return {};
  const PeakScale scale = measure_scale(sums, clipped, counts_per_ion);
  return fold_ions(peak_finder_.find(sums, clipped, scale), axes, scale, settings);
}

}  // namespace driftd
