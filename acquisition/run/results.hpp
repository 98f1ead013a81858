#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/frame/conditions.hpp"
#include "acquisition/frame/sequence.hpp"
#include "acquisition/run/drift_check.hpp"
#include "acquisition/run/elution.hpp"
#include "acquisition/run/identity.hpp"
#include "acquisition/run/ion.hpp"
#include "acquisition/run/mass_accuracy.hpp"
#include "acquisition/run/run_info.hpp"
#include "acquisition/run/stepped_fit.hpp"

namespace driftd {

/// A stretch of a run at one field.
struct Step {
  /// From 1, in order of time.
  std::uint32_t number = 0;
  double start_s = 0;
  double end_s = 0;
  std::uint32_t frames = 0;
  /// Means, weighted by signal.
  Conditions conditions;
  /// False for a field that was only passed through.
  bool held = true;
  /// Why the step cannot give a CCS, if it cannot.
  std::string note;
  /// The time over which its frames were acquired, without the gaps between them.
  double acquired_s = 0;

  bool operator==(const Step&) const = default;
};

/// What the frames hold where a target would be, whether an ion was found there or not. All are
/// counts of a whole ion, as its intensity is, but with the background left in.
struct TargetSignal {
  double counts = 0;
  double sd = 0;
  /// At 95% confidence.
  double upper_limit = 0;
  /// Where it was taken. Without one, at the highest point of the m/z, which may be an isomer.
  std::optional<double> arrival_ms;
  /// The upper limit there, which holds wherever the target arrives.
  double limit_anywhere = 0;

  bool operator==(const TargetSignal&) const = default;
};

/// How an ion answers to a target.
struct TargetMatch {
  std::string name;
  std::string adduct;
  double expected_mz = 0;
  bool internal_standard = false;
  /// As in PIXiE, from 0 to 1. The isotope score needs a formula.
  std::optional<double> isotope_score;
  double intensity_score = 0;
  /// As the target's row gives it.
  std::optional<double> stated_ccs_a2;
  /// Of an internal standard: what its CCS was expected to be when the run was analysed.
  std::optional<double> usual_ccs_a2;
  double stated_sd_a2 = 0;
  /// In the final results of a single field. It is taken at the stated CCS, if that gives an
  /// arrival time.
  std::optional<TargetSignal> signal;
  Quantitation quantitation;
  std::optional<StatedRetention> retention;
  /// Of the neutral compound, as the target gives it.
  std::string formula;
  Identifiers identifiers;

  bool operator==(const TargetMatch&) const = default;
};

/// The rows of one compound in one set of results share its number.
struct Membership {
  /// From 1.
  std::uint32_t number = 0;
  double neutral_mass_da = 0;
  /// What this row is of it, such as [M+Na]+ or [2M+H]+.
  std::string form;

  bool operator==(const Membership&) const = default;
};

/// How far a row can be relied on, from best to worst. Its flags give the reasons.
enum class Quality { good, check, poor };

inline constexpr Names<Quality, 3> quality_names{{
    {Quality::good, "good"},
    {Quality::check, "check"},
    {Quality::poor, "poor"},
}};

/// One conformer of an ion, or a target that was not found.
struct Row {
  /// For a target that was not found, only its expected m/z and charge, and the not_found flag.
  Ion ion;
  Ccs ccs;
  /// From 1, by size, among the rows of one m/z and charge.
  std::uint32_t conformer = 0;
  /// The step in which the arrival time was measured.
  std::uint32_t step = 0;
  std::optional<TargetMatch> target;
  std::optional<SteppedFit> fit;
  Identity identity;
  /// In a chromatogram, unless the ion is background.
  std::optional<Elution> elution;
  std::vector<FragmentSpectrum> spectra;
  /// For an ion that formed after the tube: the one that drifted, if it was found.
  std::optional<double> parent_mz;
  /// As the frames' own axis gives it, where the ion's m/z is corrected.
  std::optional<double> raw_mz;
  std::optional<Membership> compound;
  /// Empty for a target that was not found, and as releases before 0.3.0 stored it.
  std::optional<Quality> quality;
  /// As an IonRoster names it within its run, or 0.
  std::uint32_t ion_id = 0;
  /// The targets of this m/z that the CCS decided against. A revision weighs them again.
  std::vector<TargetMatch> passed_over;

  [[nodiscard]] bool found() const { return !ion.flags.has(Flag::not_found); }
  /// Whether its arrival time, and so its CCS, is its own.
  [[nodiscard]] bool drifted() const { return found() && !ion.flags.has(Flag::formed_after_tube); }
  bool operator==(const Row&) const = default;
};

/// Where the calibration of a set of results comes from.
enum class CalibrationSource { none, own_calibrants, named_runs, registry, stated };

/// The latest frame that provisional results hold.
struct Reach {
  std::uint32_t frame = 0;
  std::uint32_t step = 0;
  /// The counts of one cell in one accumulation at which the detector saturates, if that is known.
  std::optional<double> saturation_level;

  bool operator==(const Reach&) const = default;
};

/// The results of a run, or of one part of a run that is cut into several.
struct Results {
  std::uint64_t run_id = 0;
  /// From 1 where the run has parts.
  std::uint32_t part = 0;
  /// 0 while provisional, 1 when final, and higher with each revision.
  std::uint32_t revision = 0;
  Sample sample;
  /// The conditions are those of the highest field.
  Setting setting;
  std::optional<double> tube_length_cm;

  bool stepped = false;
  std::string method;
  CalibrationSource source = CalibrationSource::none;
  CalibrationModel wanted_model = CalibrationModel::automatic;
  std::vector<WeightedCalibration> calibrations;
  /// Why no ion has a CCS, if none can.
  std::string reason;
  /// These apply to every row.
  Flags flags;
  std::vector<std::string> warnings;

  std::uint32_t frames = 0;
  std::uint32_t frames_left_out = 0;
  double total_counts = 0;
  double highest_mz = 0;
  double full_scale = 0;
  std::string sequence;
  PacketSizes packets;
  std::vector<Step> steps;
  /// The conditions over time, thinned to a few hundred readings.
  std::vector<Reading> trace;
  /// By m/z, then arrival time.
  std::vector<Row> rows;
  /// The class trends of the libraries that were searched.
  std::vector<Trend> trends;
  /// It holds the features that have eluted since the part before. Its steps are their moments.
  bool chromatographic = false;
  /// Empty if nothing in the run shows how true its m/z are.
  std::optional<MassAccuracy> mass;
  /// Values of pressure, temperature or field that were left out as outliers.
  std::uint32_t readings_rejected = 0;
  /// Of the program that found the ions. Empty before 0.3.0.
  std::string release;
  /// Only while provisional.
  std::optional<Reach> reach;
  /// As the run or the settings state it.
  std::optional<double> ccs_tolerance_percent;
  /// Empty without a CCS, and as releases before 0.3.0 stored them.
  std::optional<DriftCheck> drift;
  /// Of a chromatogram so far: the time in frames of other kinds over that in precursor frames.
  double other_frames_ratio = 0;
  /// How long a frame's scans last. 0 as releases before 0.3.0 stored it.
  double cycle_ms = 0;
  /// Nothing vouches for the element at which `sequence` begins.
  bool phase_assumed = false;
  /// Those of the warnings and the reason that say what is wrong with the conditions.
  std::vector<std::string> gauge_faults;
  /// Why it replaces the revision before. Empty in the first, and before release 0.3.0.
  std::string revision_reason;

  /// Adds the warning unless it is there already.
  void warn(const std::string& warning);
  /// The same, or takes it back, as a revision may have to.
  void warn_if(bool holds, const std::string& warning);
  /// Sets a flag of the conditions, and warns of its cause.
  void doubt_gauges(Flag flag, const std::string& cause);
  /// The same where that cause leaves no ion a CCS.
  void refuse_gauges(Flag flag, const std::string& cause);
  /// Whether its calibration comes from other runs, and so may change.
  [[nodiscard]] bool revisable() const {
    return source == CalibrationSource::registry || source == CalibrationSource::named_runs;
  }
  /// The run's own, or else that of its calibration.
  [[nodiscard]] Polarity likely_polarity() const {
    return setting.polarity != Polarity::unknown || calibrations.empty()
               ? setting.polarity
               : heaviest(calibrations).setting.polarity;
  }
  [[nodiscard]] Flags flags_of(const Row& row) const;
  bool operator==(const Results&) const = default;
};

/// Stands for a target that no ion answers to.
Row missing_row(TargetMatch target, int charge, std::string why);

/// The strongest conformer of each internal standard, found or not. A form whose CCS is stated
/// comes before its others.
std::vector<const Row*> internal_standards(const Results& results);

/// Makes one of the successive parts of each chromatogram and polarity, and leaves other results as
/// they are.
std::vector<Results> join_chromatograms(std::vector<Results> parts);

}  // namespace driftd
