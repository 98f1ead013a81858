#pragma once

// The one model of a campaign, which driftctl, the page, the wire and the outlets all show.

#include <set>
#include <span>

#include "acquisition/studies/amount_curve.hpp"
#include "acquisition/studies/findings.hpp"

namespace driftd {

/// One target in one injection.
struct Amount {
  std::string target;
  Detected detected = Detected::undecided;
  /// Of its ions, or where it has none, of what lies where they would be.
  std::optional<double> intensity;
  /// Of that, if it has none.
  std::optional<double> upper_limit;
  /// The name of its internal standard, and the ratio to that, less the blanks'.
  std::string standard;
  std::optional<double> ratio;
  /// With its 95% interval. A target that is not detected has only the upper end.
  std::optional<double> amount;
  std::optional<double> lowest;
  std::optional<double> highest;
  std::string unit;
  /// Of a standard or a QC: the amount against the stated one.
  std::optional<double> accuracy_percent;
  std::optional<double> ccs_a2;
  Flags flags;
  bool internal_standard = false;

  bool operator==(const Amount&) const = default;
};

enum class WellState {
  sound,
  /// Nothing is known against it, but neither an internal standard nor recurring ions vouch for it.
  not_checked,
  inject_again,
  /// It failed, and a later injection has made up for it.
  repeated,
};

/// One injection.
struct WellSummary {
  std::uint64_t run_id = 0;
  Sample sample;
  /// Of its first internal standard, if it has one. The deviation is from the CCS that the standard
  /// was expected to have, which no fault during the campaign moves.
  std::optional<double> standard_ccs_a2;
  std::optional<double> deviation_percent;
  std::optional<double> standard_intensity;
  /// Why it should be injected again; empty if it is sound, or if a later injection of it is.
  std::string fault;
  /// Whether this injection itself had no fault, and so counts in the means.
  bool sound = true;
  WellState state = WellState::sound;
  /// 0 for a whole run.
  std::uint32_t part = 0;
  std::uint32_t revision = 0;
  Polarity polarity = Polarity::unknown;
  std::optional<double> unix_s;
  /// None if it was repeated.
  std::vector<Amount> amounts;
  /// What `deviation_percent` is from, and whether that is the CCS which the target states.
  std::optional<double> usual_ccs_a2;
  bool usual_is_stated = false;
  /// The common shift of the ions that recur, and their number.
  std::optional<double> shift_percent;
  std::uint32_t recurring_ions = 0;
  /// What both were held against.
  double limit_percent = 0;

  bool operator==(const WellSummary&) const = default;
};

/// The QC wells of one target, cartridge, polarity and stated concentration.
struct QcSummary {
  std::string target;
  std::string cartridge;
  Polarity polarity = Polarity::unknown;
  std::optional<double> concentration;
  std::string unit;
  std::uint32_t wells = 0;
  std::optional<double> mean;
  /// Of their amounts, or without a curve of their ratios or intensities.
  std::optional<double> rsd_percent;
  std::optional<double> accuracy_percent;
  /// Those with the flag `qc_failed`.
  std::uint32_t failed = 0;
  /// Empty if there is no curve to hold them against their value, or nothing else to judge by.
  std::optional<bool> passed;
};

/// How well a plate's controls are parted, for one target.
struct PlateScore {
  std::string plate;
  std::string target;
  std::string cartridge;
  Polarity polarity = Polarity::unknown;
  std::uint32_t positives = 0;
  std::uint32_t negatives = 0;
  /// Zhang, Chung and Oldenburg (1999). It needs two controls of each kind.
  std::optional<double> z_prime;
};

struct Campaign {
  /// One for each injection, in order.
  std::vector<WellSummary> wells;
  std::vector<AmountCurve> curves;
  std::vector<QcSummary> qcs;
  std::vector<PlateScore> plates;
  /// The names of all that have amounts, without the internal standards.
  std::set<std::string> targets;
};

/// What is given replaces what every target states.
struct CurveChoice {
  std::optional<CurveForm> curve;
  std::optional<Weighting> weighting;

  bool operator==(const CurveChoice&) const = default;
};

/// The injections must be in the order of their runs and parts.
Campaign summarise_campaign(std::span<const Injection* const> injections,
                            const CurveChoice& choice = {});

/// Its wells alone, one for each result.
std::vector<WellSummary> summarise_wells(std::span<const Results> runs);

}  // namespace driftd
