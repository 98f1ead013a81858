#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "acquisition/calibration/registry.hpp"
#include "acquisition/demux/settings.hpp"
#include "acquisition/drift/alert.hpp"
#include "acquisition/identification/library.hpp"
#include "acquisition/ions/ion.hpp"

namespace driftd {

/// Everything besides a run's own records that its results depend on.
struct AnalysisSettings {
  DemuxSettings demux;
  IonSettings ions;
  RegistrySettings registry;
  AlertLimits alerts;

  /// For runs that do not state them.
  std::string gas = "N2";
  std::optional<double> tube_length_cm;
  /// The digitizer's largest value in one accumulation, or 0 to look for it in the data.
  std::uint32_t ceiling = 0;
  double mz_tolerance_ppm = 30;

  /// Frames that start this soon after a change of field are left out.
  double settle_s = 0;
  /// A reading further than this from a frame says nothing about it.
  double max_reading_gap_s = 300;
  /// An injection that has ended waits this long, on the frames' clock, for readings that are late.
  double reading_wait_s = 60;
  /// The K of the K best paths.
  std::uint32_t paths_kept = 3000;
  double min_isotope_score = 0.4;
  /// The frames of a chromatogram are summed over this long to find ions: about half a peak width.
  /// Without it, 2.5 s or three frames, whichever is longer.
  std::optional<double> lc_window_s;
  Libraries libraries;
};

}  // namespace driftd
