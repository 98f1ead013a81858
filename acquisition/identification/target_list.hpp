#pragma once

#include <memory>
#include <vector>

#include "acquisition/calibration/mass/mass_correction.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// A run's targets, with their forms worked out once. Copies share them.
class TargetList {
 public:
  explicit TargetList(Polarity polarity) : polarity_(polarity) {}

  /// The targets must have passed check_targets. One whose name is there already replaces it.
  void add(const std::vector<Target>& targets);

  /// Those of a sample that has targets of its own. It warns of a name that stands for none.
  [[nodiscard]] TargetList sought_in(Results& results) const;

  /// Names the rows that answer to a target, and gives an ion of assumed charge the target's. An
  /// ion that answers to several is listed once for each. Returns a row for each target that no
  /// ion answers to, which says why.
  std::vector<Row> label(Results& results, const MassWindow& window,
                         double min_isotope_score) const;

  [[nodiscard]] bool empty() const { return all_->entries.empty(); }

  /// Every form of every target.
  [[nodiscard]] const std::vector<TargetIon>& ions() const { return all_->ions; }

  /// Whether the target of this name lists its own adducts.
  [[nodiscard]] bool names_adducts(const std::string& name) const;

 private:
  struct Entry {
    Target target;
    /// Where its forms lie among all.
    std::size_t first = 0;
    std::size_t count = 0;
  };
  struct Entries {
    std::vector<Entry> entries;
    std::vector<TargetIon> ions;

    void add(const Target& target, std::span<const TargetIon> forms);
    [[nodiscard]] std::span<const TargetIon> forms(const Entry& entry) const {
      return std::span(ions).subspan(entry.first, entry.count);
    }
  };
  Polarity polarity_;
  std::shared_ptr<const Entries> all_ = std::make_shared<const Entries>();
};

/// Puts the rows in order of m/z, and numbers the conformers of each ion by size.
void number_conformers(std::vector<Row>& rows);

}  // namespace driftd
