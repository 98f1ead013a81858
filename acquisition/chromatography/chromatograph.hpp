#pragma once

#include <map>

#include "acquisition/calibration/mass/mass_correction.hpp"
#include "acquisition/chromatography/duty_log.hpp"
#include "acquisition/chromatography/fragments.hpp"
#include "acquisition/chromatography/moments.hpp"
#include "acquisition/chromatography/tracer.hpp"
#include "acquisition/fields/condition_mean.hpp"
#include "acquisition/ions/ion_search.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// Turns the precursor and fragment frames of a chromatogram into features, in bounded memory.
class Chromatograph {
 public:
  /// The arguments must outlive it.
  Chromatograph(const RunInfo& info, const AnalysisSettings& settings, RunDecoder& decoder,
                const IonSearch& search, const ConditionLog& log)
      : info_(info),
        settings_(settings),
        decoder_(decoder),
        search_(search),
        log_(log),
        locks_(info.lock_masses) {}
  Chromatograph(const Chromatograph&) = delete;
  Chromatograph& operator=(const Chromatograph&) = delete;
  ~Chromatograph() = default;

  void add(Frame frame);
  /// No frame follows.
  void finish();

  [[nodiscard]] bool has_features() const { return !ready_.empty(); }
  [[nodiscard]] const LockMasses& locks() const { return locks_; }
  /// Moves the features that have eluted into the results. Each row's step is its moment.
  void hand_over(Results& results);

 private:
  /// The frames of one kind and collision energy.
  struct Channel {
    explicit Channel(Chromatograph& owner);
    Moments moments;
    Tracer tracer;
  };
  struct FragmentChannel : Channel {
    FragmentChannel(Chromatograph& owner, std::optional<double> energy_ev)
        : Channel(owner), sorter(energy_ev) {}
    FragmentSorter sorter;
  };

  void trace(Channel& channel, DecodedMoment decoded);
  void release(double settled_s);
  [[nodiscard]] Step step_of(const Moment& moment, Results& results) const;

  const RunInfo& info_;
  const AnalysisSettings& settings_;
  RunDecoder& decoder_;
  const IonSearch& search_;
  const ConditionLog& log_;
  LockMasses locks_;
  /// What the frames themselves say of the gas. A window has too few of them to show an outlier.
  ConditionLog own_gas_{settings_.max_reading_gap_s};
  double counted_until_s_ = -1e300;
  Channel precursors_{*this};
  std::map<std::optional<double>, FragmentChannel> fragments_;
  /// Precursors wait here for their fragments.
  std::vector<Feature> held_;
  std::vector<Feature> ready_;
  std::uint32_t seen_ = 0;
  double window_s_ = 0;
  double clock_s_ = -1e300;
  DutyLog duty_;
  Step last_step_;
  /// Since the last hand-over.
  Results totals_;
};

}  // namespace driftd
