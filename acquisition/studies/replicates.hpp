#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "acquisition/run/results.hpp"

namespace driftd {

/// The Compendium's criteria (Picache et al. 2019).
namespace compendium_criteria {
inline constexpr std::size_t fewest_replicates = 3;
inline constexpr double most_rsd_percent = 0.7;
inline constexpr double most_mean_rsd_percent = 0.5;
inline constexpr double most_error_percent = 1;
inline constexpr double most_mean_error_percent = 0.5;
}  // namespace compendium_criteria

/// Rows of different runs that lie this near in m/z may be one ion.
inline constexpr double replicate_ppm = 20;

/// An ion's row in one run.
struct Replicate {
  const Row* row;
  const Results* run;
  /// The row's own, or one that other runs gave the same ion. May be null.
  const TargetMatch* target;

  [[nodiscard]] double ccs() const { return row->ccs.a2.value_or(0); }
};

/// One conformer of one ion over several runs.
struct IonGroup {
  /// Of its target, if it has one.
  std::string name;
  std::string adduct;
  double mz = 0;
  int charge = 0;
  /// From 1, by size.
  std::uint32_t conformer = 1;
  /// At most one from each run.
  std::vector<double> ccs_a2;
  double intensity = 0;
  /// Of the first run that it is in.
  Setting setting;
  std::string method;
  std::optional<double> reference_a2;
  /// Of all its rows.
  Flags flags;
  /// As its target gives it.
  std::optional<double> stated_a2;
  /// In the order of `ccs_a2` and of the runs, into which they point.
  std::vector<Replicate> replicates;

  [[nodiscard]] double mean_a2() const;
  /// These need two runs.
  [[nodiscard]] std::optional<double> sd_a2() const;
  [[nodiscard]] std::optional<double> rsd_percent() const;
  /// Against the reference.
  [[nodiscard]] std::optional<double> error_percent() const;
  /// By the Compendium's criteria for a single ion, and with no flag that puts a run in doubt.
  [[nodiscard]] bool accepted() const;
};

/// Groups the rows that have a CCS by m/z, charge, CCS and retention time. Gases and polarities are
/// never averaged together. The groups come by m/z.
std::vector<IonGroup> group_ions(std::span<const Results> runs);

/// The same, but if any row answers to a target, an ion without one is kept only if it is in every
/// run.
std::vector<IonGroup> group_replicates(std::span<const Results> runs);

/// Numbers the groups of each m/z, charge and name by their size. They must come by m/z.
void number_conformers(std::span<IonGroup* const> groups);

/// Gives each reference's CCS to the strongest group of its m/z, and returns how far they are off,
/// in percent and without a sign.
std::vector<double> give_references(std::span<IonGroup* const> groups,
                                    std::span<const Calibrant> references);

/// Each of the Compendium's criteria that reference ions of these errors, and compounds of these
/// RSD, fail.
std::vector<std::string> criteria_failed(std::span<const double> errors_percent,
                                         std::span<const double> rsds_percent);

/// Gives the groups their reference values, and returns each of the Compendium's criteria for a
/// data set (Picache et al. 2019) that they fail.
std::vector<std::string> judge_replicates(std::vector<IonGroup>& groups,
                                          std::span<const Calibrant> references, std::size_t runs);

}  // namespace driftd
