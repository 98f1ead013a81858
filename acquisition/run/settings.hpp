#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/run/run_info.hpp"

namespace driftd {

struct DemuxSettings {
  DemuxMethod method = DemuxMethod::pooled;
  /// pooled: the log of the likelihood ratio that a signal needs over the local noise.
  double min_evidence = 8;
  /// pooled: how many steady frames may share their evidence.
  std::uint32_t evidence_frames = 8;
  /// prost: the share of a signal's packets that must hold counts.
  double min_coverage = 0.625;

  bool operator==(const DemuxSettings&) const = default;
};

struct IonSettings {
  double min_snr = 2.5;
  int max_charge = 50;
  /// A weak peak is not reported if it is less likely than this to be an ion at all.
  double min_confidence = 0.25;
  /// What the peaks and ions of one search may take, with all the copies that are made of its rows.
  double memory_mb = 1000;
};

/// Which calibration a run between two calibrant runs gets. Until the following one exists, it gets
/// the preceding one.
enum class Bracketing { nearest, preceding, following, interpolated };

inline constexpr Names<Bracketing, 4> bracketing_names{{
    {Bracketing::nearest, "nearest"},
    {Bracketing::preceding, "preceding"},
    {Bracketing::following, "following"},
    {Bracketing::interpolated, "interpolated"},
}};

struct RegistrySettings {
  Bracketing bracketing = Bracketing::nearest;
  double max_age_h = 48;
  /// The largest difference in field that is corrected, as a part of the field.
  double max_field_difference = 0.02;
  /// Two calibrations that differ by more are of an instrument that changed between them.
  double max_change_percent = 0.5;
};

struct AlertLimits {
  /// The smallest lasting shift of the internal standard that is to be caught within three runs.
  double ccs_shift_percent = 0.5;
  double mass_shift_ppm = 15;
  /// Runs over which a standard's usual values are learnt.
  std::uint32_t baseline_runs = 20;
  /// Signal is lost when it stays under this share of the usual for three runs.
  double signal_share = 0.1;
  double calibration_change_percent = 0.5;
  double stale_after_h = 30;
  /// Against the conditions of the run's calibration.
  double pressure_percent = 5;
  double temperature_c = 5;
  double field_percent = 0.5;
};

/// A library made ready for searching, which only the identification stage looks into.
class LibraryIndex;
using Libraries = std::vector<std::shared_ptr<const LibraryIndex>>;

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
  std::optional<double> ccs_tolerance_percent;

  /// Frames that start this soon after a change of field are left out.
  double settle_s = 0;
  /// A reading further than this from a frame says nothing about it.
  double max_reading_gap_s = 300;
  /// An injection that has ended waits this long, on the frames' clock, for readings that are late.
  double reading_wait_s = 60;
  /// No longer used. A configuration may still state it.
  std::uint32_t paths_kept = 3000;
  double min_isotope_score = 0.4;
  /// The frames of a chromatogram are summed over this long to find ions: about half a peak width.
  /// Without it, 5 s or three frames, whichever is longer.
  std::optional<double> lc_window_s;
  /// Of the dates that name none. It is applied before a run is recorded. Empty if not known.
  std::string time_zone;
  Libraries libraries;
};

}  // namespace driftd
