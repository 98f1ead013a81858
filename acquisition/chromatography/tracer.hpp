#pragma once

#include <deque>
#include <memory>

#include "acquisition/chromatography/trace.hpp"

namespace driftd {

/// The decoded frames of one moment, and what was found in their sum.
struct Window {
  Moment moment;
  std::vector<Frame> frames;
  /// With m/z rising.
  std::vector<Ion> ions;
  double counts_per_ion = 1;
};

/// Finds features in m/z, arrival time and retention time, as the windows of one kind of frame go
/// by. Ions are found once a window, and then followed from frame to frame in a small box, so the
/// work follows the ions and not the cells.
class Tracer {
 public:
  void add(Window window);
  /// No window follows.
  void finish();
  /// The features that have eluted since the last call.
  std::vector<Feature> take() { return std::exchange(ready_, {}); }

 private:
  struct Followed {
    /// Where its tallest isotope is looked for.
    double mz = 0;
    double arrival_ms = 0;
    double fwhm_ms = 0;
    double fwhm_mz = 0;
    double snr = 0;
    /// The ratio of the whole ion's intensity to its level, when it was last seen.
    double gain = 1;
    const Ion* seen = nullptr;
    int unseen = 0;
    std::unique_ptr<Trace> trace = std::make_unique<Trace>();

    void aim(const Ion& ion);
    [[nodiscard]] double level_in(const Frame& frame) const;
  };

  void match(const Window& window);
  static void extend(Followed& followed, const Window& window);
  void release(bool all);

  /// With m/z rising.
  std::vector<Followed> followed_;
  std::deque<Window> earlier_;
  Trace::Noise noise_;
  /// Features wait a window for the stronger ones that they may be copies or isotopes of.
  std::vector<Feature> waiting_;
  std::vector<Feature> fresh_;
  std::deque<Feature> recent_;
  std::vector<Feature> ready_;
};

}  // namespace driftd
