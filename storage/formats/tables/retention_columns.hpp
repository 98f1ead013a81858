#pragma once

#include "acquisition/chemistry/targets.hpp"
#include "storage/formats/tables/table.hpp"

namespace driftd {

/// The retention times of a target list or a library, and their tolerances. They are in minutes
/// unless the heading, the row of units or the cell says seconds.
class RetentionColumns {
 public:
  /// Both must outlive it. What is unclear gets a warning, and is not used.
  RetentionColumns(const Table& table, const Warn& warn);

  /// Nothing for an empty cell, or for the 0 or -1 by which programs say so.
  [[nodiscard]] std::optional<StatedRetention> of(const TextRow& row) const;

 private:
  struct Timed {
    Table::Column column;
    /// The seconds in its unit, if it names one.
    std::optional<double> unit_s;
    /// Of its value that lies to each side.
    double share = 1;
  };
  [[nodiscard]] double seconds_in(const TextRow& row, const Timed& timed) const;

  const Table& table_;
  const Warn& warn_;
  Timed time_;
  Timed tolerance_;
};

}  // namespace driftd
