#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/chemistry/targets.hpp"
#include "acquisition/run/calibration.hpp"
#include "acquisition/run/library.hpp"

namespace driftd {

/// A calibrant calibrates the CCS, and a standard the amounts.
enum class Role { sample, calibrant, blank, qc, standard, positive_control, negative_control };

inline constexpr Names<Role, 7> role_names{{
    {Role::sample, "sample"},
    {Role::calibrant, "calibrant"},
    {Role::blank, "blank"},
    {Role::qc, "qc"},
    {Role::standard, "standard"},
    {Role::positive_control, "positive_control"},
    {Role::negative_control, "negative_control"},
}};

/// What was injected, and from where.
struct Sample {
  std::string name;
  Role role = Role::sample;
  std::string campaign;
  std::string plate;
  std::string well;
  std::string cartridge;
  /// If there are any, only these targets and the internal standards are sought in it. Each is the
  /// name of one of the run's targets, a formula or an m/z.
  std::vector<std::string> targets;
  /// Of each of its targets, in a standard or a QC.
  std::optional<double> concentration;
  std::string unit;
  /// The samples of one group of a study are replicates.
  std::string group;

  /// Fills in from its run what an injection leaves open. `index` counts the injections from 0.
  void inherit(const Sample& run, std::size_t index);
  [[nodiscard]] bool seeks(const Target& target) const;
  bool operator==(const Sample&) const = default;
};

enum class Inlet {
  /// One sample for the whole run: an infusion, or one injection.
  single,
  /// Many injections, cut at their marks or, lacking those, by the ion current.
  injections,
  chromatography,
};

inline constexpr Names<Inlet, 3> inlet_names{{
    {Inlet::single, "single"},
    {Inlet::injections, "injections"},
    {Inlet::chromatography, "lc"},
}};

enum class DemuxMethod { pooled, prost, inverse };

inline constexpr Names<DemuxMethod, 3> demux_method_names{{
    {DemuxMethod::pooled, "pooled"},
    {DemuxMethod::prost, "prost"},
    {DemuxMethod::inverse, "inverse"},
}};

/// A drift tube's calibration that was made elsewhere, as Agilent's software states it.
struct StatedCalibration {
  double beta = 0;
  double t_fix_ms = 0;
  /// The mass of the gas that the constants were fitted with, or 0 for that of the run.
  double gas_mass_da = 0;
  std::string source;

  /// For a run in `setting`. Its conditions are not known to be the run's.
  [[nodiscard]] Calibration for_run_in(const Setting& setting) const;
  bool operator==(const StatedCalibration&) const = default;
};

/// What is known of a run when it begins. What is empty comes from the settings or stays unknown.
struct RunInfo {
  Sample sample;
  std::string instrument;
  std::string gas;
  Polarity polarity = Polarity::unknown;
  std::optional<double> started_unix_s;
  /// Empty unless the frames are multiplexed.
  std::string sequence;
  std::optional<DemuxMethod> demux_method;
  std::uint32_t ceiling = 0;
  std::optional<double> tube_length_cm;
  /// These replace whatever the frames and readings say.
  Conditions stated;

  /// To be sought in this run. A calibrant run without any uses the tune mix.
  std::vector<Calibrant> calibrants;
  CalibrationOptions calibration;
  /// The ids of the runs whose calibrations it is to use.
  std::vector<std::uint64_t> calibrant_runs;
  /// Asks for the stored effective length on a stepped-field run.
  bool apply_effective_length = false;

  std::vector<Target> targets;
  std::optional<double> mz_tolerance_ppm;

  Inlet inlet = Inlet::single;
  /// The samples of unmarked injections, in order.
  std::vector<Sample> injections;
  /// Frames to leave out at each end of the run, or of each injection.
  std::uint32_t trim_first = 0;
  std::uint32_t trim_last = 0;

  /// Searched for this run only.
  std::vector<Library> libraries;
  /// The true m/z of ions that are always there, by which all m/z are corrected.
  std::vector<double> lock_masses;
  /// It serves a single field in place of any other.
  std::optional<StatedCalibration> stated_calibration;

  /// The half-width of the 95% interval that counting statistics may leave on a target's CCS. These
  /// three serve only the advice that is given while the run lasts.
  std::optional<double> goal_ccs_percent;
  /// The fields or drift voltages that the run is to visit.
  std::vector<double> planned_fields;
  /// A target that would need longer at one field is given up.
  std::optional<double> goal_limit_s;
  /// With it, a target that states a CCS is found only where the CCS agrees.
  std::optional<double> ccs_tolerance_percent;
  /// The start comes from a date without a zone, which was taken as UTC.
  bool zone_unknown = false;
  /// `sequence` may be a rotation of the true one, as where a file's format is not documented.
  bool phase_assumed = false;

  bool operator==(const RunInfo&) const = default;
};

inline constexpr std::size_t max_targets = 100000;
inline constexpr std::size_t max_calibrants = 200;
inline constexpr std::size_t max_text_bytes = 1024;

/// Each throws an Error that names what is wrong.
void check_run(const RunInfo& info);
void check_sample(const Sample& sample);
void check_targets(const std::vector<Target>& targets);

/// Files count a multiplexed frame's scans a few too many or too few. Those beyond the gate's cycle
/// are the first of the next, and are added to them.
void fit_to_sequence(Frame& frame, const std::string& sequence);
/// The scans that such a frame then has, or 0 if it is too far from any whole cycle.
std::uint32_t whole_cycle_near(std::uint32_t scans, std::size_t elements);

/// check_frame, and that the run's sequence divides the frame's scans.
void check_frame_of_run(const Frame& frame, const RunInfo& info);

}  // namespace driftd
