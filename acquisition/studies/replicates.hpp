#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "acquisition/run/results.hpp"

namespace driftd {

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

  [[nodiscard]] double mean_a2() const;
  /// These need two runs.
  [[nodiscard]] std::optional<double> sd_a2() const;
  [[nodiscard]] std::optional<double> rsd_percent() const;
  /// Against the reference.
  [[nodiscard]] std::optional<double> error_percent() const;
  /// By the Compendium's criteria for a single ion, and with no flag that puts a run in doubt.
  [[nodiscard]] bool accepted() const;
};

/// Groups the rows that have a CCS, by m/z. Conformers, gases and polarities are never averaged
/// together. If any row answers to a target, an ion without one is kept only if it is in every run.
std::vector<IonGroup> group_replicates(std::span<const Results> runs);

/// Gives the groups their reference values, and returns each of the Compendium's criteria for a
/// data set (Picache et al. 2019) that they fail.
std::vector<std::string> judge_replicates(std::vector<IonGroup>& groups,
                                          std::span<const Calibrant> references, std::size_t runs);

}  // namespace driftd
