#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "acquisition/calibration/mass/mass_correction.hpp"
#include "acquisition/calibration/registry.hpp"
#include "acquisition/drift/alert.hpp"
#include "acquisition/fields/condition_log.hpp"
#include "acquisition/frame/run_axes.hpp"
#include "acquisition/identification/target_list.hpp"
#include "acquisition/ions/ion_search.hpp"
#include "acquisition/measurement/mobilogram.hpp"
#include "acquisition/pipeline/shared_resources.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

struct RunContext;

/// Labelled ions that have yet to be given their CCS.
struct Measured {
  Results results;
  /// The rows of the targets that were not found, which no calibration may see.
  std::vector<Row> missing;
  Mobilograms mobilograms;
  /// With the last part of a chromatogram: the whole run's totals, its internal standards, its
  /// surest ions, and the rows of the targets that may yet be refused.
  std::optional<Results> digest;
  /// No earlier part of a chromatogram has a compound of this number or a higher one.
  std::uint32_t first_compound = 1;
  /// The run that it came from, for its options.
  const RunContext* run = nullptr;
  /// The alerts that the run's latest frames still call for.
  std::set<AlertKind> lasting;
};

/// What the analysis of a run has, whatever its inlet.
struct RunContext {
  /// `stated` must have passed check_run, and the last two must outlive it.
  RunContext(std::uint64_t id, RunInfo stated, AnalysisSettings configured, SharedResources& shared,
             const Registry& calibrations);
  RunContext(const RunContext&) = delete;
  RunContext& operator=(const RunContext&) = delete;
  ~RunContext() = default;

  void add_targets(const std::vector<Target>& more);
  /// Has the search expect those targets, and the entries of the libraries.
  void expect(KnownIons known);
  [[nodiscard]] double tolerance_ppm() const;

  /// The parts of a sample's results that need no frames.
  [[nodiscard]] Results blank(const Sample& sample) const;
  /// Notes how the frames were decoded and what was `lost`, corrects m/z, and names the targets.
  /// With a `signal`, it takes their mobilograms. `locks` is null unless the lock masses are no
  /// rows.
  [[nodiscard]] Measured labelled(Results results, const std::vector<std::string>& lost,
                                  const Signal* signal = nullptr,
                                  const LockMasses* locks = nullptr) const;

  std::uint64_t run_id;
  RunInfo info;
  AnalysisSettings settings;
  SharedResources& resources;
  const Registry& registry;
  RunAxes axes;
  RunDecoder decoder;
  IonSearch search;
  ConditionLog log;
  TargetList targets;
  /// As frames of lock spray show them.
  LockMasses spray;

  /// What went missing from the sample in hand.
  std::vector<std::string> losses;
  /// What was completed, and has yet to be taken.
  std::vector<Measured> finished;
  std::vector<Step> steps;
};

/// What a run's results say of it before it has any frame, with the settings for what it leaves
/// open.
Results results_before_frames(const RunInfo& info, const AnalysisSettings& settings);

/// For frames that hold counts and gave no row.
void warn_if_barren(Results& results);

}  // namespace driftd
