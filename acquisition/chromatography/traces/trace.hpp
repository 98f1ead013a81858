#pragma once

#include <deque>

#include "acquisition/chromatography/traces/detections.hpp"
#include "acquisition/chromatography/traces/elution_fit.hpp"
#include "acquisition/chromatography/traces/ion_window.hpp"
#include "acquisition/chromatography/traces/levels.hpp"

namespace driftd {

/// What all the traces of one kind of frame share.
struct TraceContext {
  TraceNoise noise;
  /// The frames of a whole moment.
  std::size_t moment_frames = 2;
  /// The latest frames.
  std::deque<TimedSignal> frames;
  /// How many there have been, and how many moments.
  std::size_t frame_count = 0;
  std::size_t moment_count = 0;
};

/// One ion, read from its own raw windows in every frame, and cut into features as they elute.
class Trace {
 public:
  /// Notes that the latest moment found the ion, which is best read in `window`. Call it before
  /// anything else.
  void note(Detection detection, IonWindow window);
  /// Reads the frames that it has not read yet.
  void extend(const TraceContext& context);
  /// Tells `noise` how its latest frames scatter.
  void teach(TraceNoise& noise) const;
  /// Appends the features that have eluted, and forgets the frames that are no longer needed.
  /// With `over`, or once the ion is gone, it appends all that is left and has then ended.
  void harvest(const TraceContext& context, bool over, std::vector<Feature>& features);

  /// As its best detection has it.
  [[nodiscard]] const Ion& ion() const { return ion_; }
  [[nodiscard]] bool ended() const { return ended_; }
  /// The top so far of a peak that is still eluting.
  [[nodiscard]] std::optional<double> eluting_s() const { return eluting_s_; }

 private:
  struct Point {
    FrameProfile profile;
    /// In counts.
    double level = 0;
    bool in_peak = false;
  };
  /// What lay under the peaks and between them, in the frames that are forgotten.
  struct Background {
    double counts = 0;
    /// The numbers of the first and the last moment that found it.
    std::uint32_t first_moment = 0;
    std::uint32_t last_moment = 0;
    /// A late stretch in which it was strong, and the counts of that in all and in each frame.
    std::optional<ProfileSum> sum;
    std::vector<Detection> detections;
    double sum_counts = 0;
    double level = 0;
  };

  [[nodiscard]] Levels levels(const TraceContext& context) const;
  [[nodiscard]] std::vector<std::size_t> frames_between_peaks(FrameRange but) const;
  [[nodiscard]] std::vector<Detection> detections_in(FrameRange frames) const;
  /// Also learns the baseline.
  std::optional<Levels::Rise> next_rise(const Levels& levels, std::size_t moment_frames);
  /// For a rise that holds a `step`. The peaks before it are cut, and those on it are left.
  void move_baseline(const Levels& levels, FrameRange rise, FrameRange step,
                     std::vector<Feature>& features);
  void cut_peaks(const TraceContext& context, bool over, std::vector<Feature>& features);
  void add_features(const Levels& levels, FrameRange rise, std::vector<Feature>& features);
  void add_conformers(const Levels& levels, FrameRange frames, std::span<const double> shares,
                      const ElutionFit& alone, FrameRange peak,
                      std::vector<Feature>& features) const;
  void forget(std::size_t frames);
  void add_background(const TraceContext& context, std::vector<Feature>& features);

  Ion ion_;
  IonWindow window_;
  /// The window has changed since the frames were read.
  bool moved_ = false;
  double counts_per_ion_ = 1;
  std::vector<Point> points_;
  std::vector<Detection> detections_;
  /// The count of the context's frames that it has read, and how many of those are new.
  std::size_t frames_read_ = 0;
  std::size_t fresh_ = 0;
  /// No new peak begins before this point.
  std::size_t settled_ = 0;
  /// The first point is the run's first frame.
  bool from_start_ = false;
  /// In ions a frame.
  double baseline_ = 0;
  std::optional<double> eluting_s_;
  std::uint32_t last_seen_ = 0;
  std::size_t times_seen_ = 0;
  double tallest_peak_ = 0;
  Background background_;
  bool ended_ = false;
};

}  // namespace driftd
