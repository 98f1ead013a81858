#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "acquisition/support/text.hpp"

namespace driftd {

/// What a user must know before trusting a result. The names are what is stored and published.
enum class Flag {
  saturated,
  all_isotopes_saturated,
  charge_assumed,
  monoisotope_uncertain,
  overlapped,
  broad,
  extrapolated,
  calibrant,
  poor_calibration,
  field_corrected,
  conditions_missing,
  conditions_implausible,
  incomplete_run,
  field_skipped,
  ambiguous,
  length_scaled,
  not_found,
  alert,
  elution_cut_off,
  unresolved,
  field_unchecked,
  foreign_calibration,
  name_assumed,
  undecoded,
  charge_uncertain,
  may_be_background,
  formed_after_tube,
  standard_off,
  calibration_uncertain,
  ccs_mismatch,
  ccs_unchecked,
  isomer_uncertain,
  name_unknown,
  unlike_calibrants,
  calibrant_charge_assumed,
  weak_peaks_dropped,
  background,
  charge_from_series,
  wrapped,
  arrival_cut_off,
  phase_assumed,
  // Only of a study's features.
  filled,
  // The rest are only of amounts.
  standard_missing,
  inject_again,
  blank_level,
  carry_over,
  below_loq,
  below_curve,
  above_curve,
  left_out,
  qc_failed,
};

inline constexpr Names<Flag, 51> flag_names{{
    {Flag::saturated, "saturated"},
    {Flag::all_isotopes_saturated, "all_isotopes_saturated"},
    {Flag::charge_assumed, "charge_assumed"},
    {Flag::monoisotope_uncertain, "monoisotope_uncertain"},
    {Flag::overlapped, "overlapped"},
    {Flag::broad, "broad"},
    {Flag::extrapolated, "extrapolated"},
    {Flag::calibrant, "calibrant"},
    {Flag::poor_calibration, "poor_calibration"},
    {Flag::field_corrected, "field_corrected"},
    {Flag::conditions_missing, "conditions_missing"},
    {Flag::conditions_implausible, "conditions_implausible"},
    {Flag::incomplete_run, "incomplete_run"},
    {Flag::field_skipped, "field_skipped"},
    {Flag::ambiguous, "ambiguous"},
    {Flag::length_scaled, "length_scaled"},
    {Flag::not_found, "not_found"},
    {Flag::alert, "alert"},
    {Flag::elution_cut_off, "elution_cut_off"},
    {Flag::unresolved, "unresolved"},
    {Flag::field_unchecked, "field_unchecked"},
    {Flag::foreign_calibration, "foreign_calibration"},
    {Flag::name_assumed, "name_assumed"},
    {Flag::undecoded, "undecoded"},
    {Flag::charge_uncertain, "charge_uncertain"},
    {Flag::may_be_background, "may_be_background"},
    {Flag::formed_after_tube, "formed_after_tube"},
    {Flag::standard_off, "standard_off"},
    {Flag::calibration_uncertain, "calibration_uncertain"},
    {Flag::ccs_mismatch, "ccs_mismatch"},
    {Flag::ccs_unchecked, "ccs_unchecked"},
    {Flag::isomer_uncertain, "isomer_uncertain"},
    {Flag::name_unknown, "name_unknown"},
    {Flag::unlike_calibrants, "unlike_calibrants"},
    {Flag::calibrant_charge_assumed, "calibrant_charge_assumed"},
    {Flag::weak_peaks_dropped, "weak_peaks_dropped"},
    {Flag::background, "background"},
    {Flag::charge_from_series, "charge_from_series"},
    {Flag::wrapped, "wrapped"},
    {Flag::arrival_cut_off, "arrival_cut_off"},
    {Flag::phase_assumed, "phase_assumed"},
    {Flag::filled, "filled"},
    {Flag::standard_missing, "standard_missing"},
    {Flag::inject_again, "inject_again"},
    {Flag::blank_level, "blank_level"},
    {Flag::carry_over, "carry_over"},
    {Flag::below_loq, "below_loq"},
    {Flag::below_curve, "below_curve"},
    {Flag::above_curve, "above_curve"},
    {Flag::left_out, "left_out"},
    {Flag::qc_failed, "qc_failed"},
}};

/// Whether a new calibration replaces the flag.
constexpr bool comes_from_calibration(Flag flag) {
  return flag == Flag::extrapolated || flag == Flag::poor_calibration ||
         flag == Flag::field_corrected || flag == Flag::conditions_missing ||
         flag == Flag::length_scaled || flag == Flag::field_unchecked ||
         flag == Flag::conditions_implausible || flag == Flag::ccs_mismatch ||
         flag == Flag::ccs_unchecked || flag == Flag::isomer_uncertain ||
         flag == Flag::unlike_calibrants || flag == Flag::calibrant_charge_assumed ||
         flag == Flag::wrapped;
}

class Flags {
 public:
  void set(Flag flag, bool on = true) { bits_ = on ? bits_ | bit(flag) : bits_ & ~bit(flag); }
  void add(Flags other) { bits_ |= other.bits_; }
  [[nodiscard]] bool has(Flag flag) const { return (bits_ & bit(flag)) != 0; }
  /// Whether none is set but some of these.
  [[nodiscard]] bool has_only(std::span<const Flag> allowed) const {
    std::uint64_t others = bits_;
    for (const Flag flag : allowed) others &= ~bit(flag);
    return others == 0;
  }
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> set;
    for (const auto& [flag, name] : flag_names) {
      if (has(flag)) set.emplace_back(name);
    }
    return set;
  }
  bool operator==(const Flags&) const = default;

 private:
  static_assert(flag_names.size() <= 64);
  static std::uint64_t bit(Flag flag) { return std::uint64_t{1} << static_cast<unsigned>(flag); }
  std::uint64_t bits_ = 0;
};

}  // namespace driftd
