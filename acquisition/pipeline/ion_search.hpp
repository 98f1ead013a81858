#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "acquisition/ions/known_ions.hpp"
#include "acquisition/pipeline/shared_resources.hpp"
#include "acquisition/run/ion.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// Decoded frames, added up.
struct SummedFrames {
  Sums sums;
  /// A point wherever a cell clipped.
  Sums clipped;
  Axes axes;
  double counts_per_ion = 1;
  /// The mass spectrum of multiplexed counts, by bin, which the background is judged by.
  std::vector<float> undecoded;
};

/// From summed frames to their ions. It owns all that it reads, so that it can go on in the
/// background while its run takes more records.
class IonSearch {
 public:
  struct Terms {
    std::shared_ptr<const KnownIons> known;
    IonSettings settings;
    /// The lone pulses have been taken out of the frames.
    bool denoised = false;
  };

  /// `resources` must outlive it.
  IonSearch(SummedFrames frames, Terms terms, SharedResources& resources)
      : frames_(std::move(frames)), terms_(std::move(terms)), resources_(resources) {}

  /// Hands the work to the other threads. Without this, take_ions does it.
  void start();
  /// Blocks until they are found. It may be called only once.
  std::vector<Ion> take_ions();

 private:
  void search();

  SummedFrames frames_;
  Terms terms_;
  SharedResources& resources_;
  std::vector<Ion> ions_;
  /// Last, so that it has stopped before the rest goes.
  std::optional<Workers::Job> job_;
};

}  // namespace driftd
