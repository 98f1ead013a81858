#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "acquisition/ions/known_ions.hpp"
#include "acquisition/peaks/peak_finder.hpp"
#include "acquisition/run/ion.hpp"
#include "acquisition/summing/frame_sum.hpp"

namespace driftd {

/// Lends peak finders to any thread, so that their scratch space serves again.
class PeakFinderPool {
 public:
  /// `workers` must outlive it.
  explicit PeakFinderPool(Workers& workers) : workers_(workers) {}

  Workers& workers() { return workers_; }
  std::unique_ptr<PeakFinder> borrow();
  void give_back(std::unique_ptr<PeakFinder> finder);
  /// Frees the scratch space that has grown for frames of more scans than this.
  void shed_scratch_beyond(std::uint32_t scans);

 private:
  Workers& workers_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<PeakFinder>> idle_;
};

/// Finds the ions in the summed frames of one run. A copy keeps the known ions of its time, so it
/// can search in the background while the run takes more targets.
class IonSearch {
 public:
  /// `finders` must outlive it.
  IonSearch(const IonSettings& settings, PeakFinderPool& finders)
      : settings_(settings), finders_(finders) {}

  /// Replaces the ions that it expects.
  void expect(KnownIons known);
  /// How often they were replaced.
  [[nodiscard]] std::size_t changes() const { return changes_; }
  [[nodiscard]] Workers& workers() const { return finders_.workers(); }

  /// By m/z.
  [[nodiscard]] std::vector<Ion> find(const SummedFrames& frames) const;

 private:
  IonSettings settings_;
  PeakFinderPool& finders_;
  std::shared_ptr<const KnownIons> known_ = std::make_shared<const KnownIons>();
  std::size_t changes_ = 0;
};

}  // namespace driftd
