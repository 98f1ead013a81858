#pragma once

// Measures a study's features in the runs that lack them.

#include <functional>

#include "acquisition/chromatography/probe_fit.hpp"
#include "acquisition/studies/linking.hpp"

namespace driftd {

/// Features of one m/z that overlap are measured together, so that no count goes to two.
class Gaps {
 public:
  /// For each probe, the areas of its peaks, or none.
  using Measure = std::function<std::vector<std::vector<ProbedArea>>(std::vector<Probe>)>;
  using Wanted = std::function<bool(const LinkedFeature&)>;

  /// Both must outlive it, and the features are by m/z.
  Gaps(std::span<const LinkedRun> runs, std::span<LinkedFeature> features,
       const Tolerances& within);

  /// Gives a run the areas of the `wanted` features that it lacks: of all, or else of those that
  /// one of its rows may hold too. A blank is measured at all of them. So is background if there
  /// are blanks, since a weak ion is traced only while the search finds it. `measure` is not called
  /// if there is nothing to measure. Several threads may call it at once, each for its own run.
  void fill(std::size_t run, const Wanted& wanted, bool all, const Measure& measure) const;

 private:
  /// A run's m/z and arrival times over those of the study.
  struct Scale {
    double mz = 1;
    double arrival = 1;
    double arrival_sd = 0.005;
    /// Of its corrected retention times, if they are known to be the study's.
    std::optional<double> scatter_s;
  };
  struct Member {
    LinkedFeature* feature = nullptr;
    /// On the study's scales.
    Probe::Peak peak;
  };
  using Family = std::vector<Member>;

  void learn_scales(std::span<const LinkedFeature> features);
  void place(Family& family) const;
  static void take(const Family& family, std::size_t run, std::span<const ProbedArea> measured);
  [[nodiscard]] Probe probe_of(const Family& family, std::size_t run) const;

  std::span<const LinkedRun> runs_;
  Tolerances within_;
  std::vector<Scale> scales_;
  std::vector<Family> families_;
};

}  // namespace driftd
