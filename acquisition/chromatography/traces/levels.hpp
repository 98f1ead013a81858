#pragma once

#include <optional>
#include <span>
#include <vector>

#include "acquisition/chromatography/traces/trace_noise.hpp"

namespace driftd {

/// Successive frames of a trace, from a first up to an end.
struct FrameRange {
  std::size_t first = 0;
  std::size_t end = 0;

  [[nodiscard]] std::size_t size() const { return end - first; }
  [[nodiscard]] bool holds(std::size_t frame) const { return frame >= first && frame < end; }
};

/// Where the spray failed for a few frames, puts in the level that their neighbours suggest.
void bridge_dropouts(std::span<double> ions, const TraceNoise& noise);

/// The ions of one trace, frame by frame, and the peaks that stand out of their noise.
class Levels {
 public:
  /// Where the level stands above its baseline.
  struct Rise {
    FrameRange frames;
    /// It has not come down by the last frame.
    bool open = false;
    std::size_t top = 0;
    /// It has not come down but levelled off, over these frames.
    std::optional<FrameRange> plateau;
    /// It has come down, but later frames are needed to know its baseline.
    bool awaited = false;
  };

  /// `noise` must outlive it. `moment_frames` is about the width of a usual peak.
  Levels(std::vector<double> ions, const TraceNoise& noise, std::size_t moment_frames);

  [[nodiscard]] std::size_t size() const { return ions_.size(); }
  [[nodiscard]] double operator[](std::size_t frame) const { return ions_[frame]; }
  /// Of the frames that lie within the trace.
  [[nodiscard]] double mean(FrameRange frames) const;

  /// The level at which the given frames dwell, or 0 if there is none.
  [[nodiscard]] double baseline(std::span<const std::size_t> frames) const;
  /// The mean of the latest of the given frames, as many as it takes.
  [[nodiscard]] double latest_level(std::span<const std::size_t> frames) const;
  /// The first from a frame on. It must also stand out from the `usual` level, to which a baseline
  /// returns after a dip.
  [[nodiscard]] std::optional<Rise> rise_from(std::size_t from, double baseline,
                                              double usual) const;
  /// Cuts a rise at its valleys.
  [[nodiscard]] std::vector<FrameRange> peaks_in(FrameRange rise, double baseline) const;
  /// Frames in which the baseline has moved up: the upper half of the first of those peaks that
  /// lasts as long as background, or a plateau whose level was there before the top.
  [[nodiscard]] std::optional<FrameRange> step_in(const Rise& rise, double baseline) const;
  /// The frame since which the level has been on that step, and not before `earliest`.
  [[nodiscard]] std::size_t start_of(FrameRange step, double baseline, std::size_t earliest) const;
  /// The frames above half of a peak's height.
  [[nodiscard]] FrameRange upper_half(FrameRange peak, double baseline) const;

 private:
  struct Dwell {
    double ions = 0;
    std::size_t frames = 0;
  };
  struct Valley {
    std::size_t before = 0;
    std::size_t bottom = 0;
    std::size_t after = 0;
  };
  [[nodiscard]] Dwell dwell_of(std::span<const std::size_t> frames) const;
  [[nodiscard]] double around(std::size_t frame, std::size_t reach, FrameRange within) const;
  [[nodiscard]] bool has_levelled_off(std::size_t top, FrameRange ahead, double baseline) const;
  [[nodiscard]] std::vector<Valley> valleys_in(FrameRange rise, double baseline,
                                               std::size_t reach) const;

  std::vector<double> ions_;
  /// Of the ions before each frame.
  std::vector<double> sums_;
  const TraceNoise& noise_;
  std::size_t moment_frames_;
};

}  // namespace driftd
