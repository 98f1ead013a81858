#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace driftd {

/// What one more value says about the state of what is watched.
enum class Verdict { good, undecided, bad };

/// A two-sided CUSUM chart that learns its own baseline from the first values.
struct Chart {
  std::vector<double> baseline;
  double above = 0;
  double below = 0;

  /// `shift` is the lasting change that is to be caught within three values, in their unit. Until
  /// there is a baseline, `expected` stands in for it. No shifted value ever joins the baseline.
  Verdict add(double value, double shift, std::uint32_t baseline_size,
              std::optional<double> expected = std::nullopt);
  /// The same for a value that should be 0, and has the error `sd`. Only what exceeds that counts.
  Verdict add_shift(double value, double sd, double shift);

  /// What the next value is held against, if anything is known yet.
  [[nodiscard]] std::optional<double> usual(double shift, std::optional<double> expected) const;
  [[nodiscard]] bool learnt() const { return baseline.size() >= 3; }
  /// The median of the baseline.
  [[nodiscard]] double centre() const;

  bool operator==(const Chart&) const = default;
};

/// Watches a level that may vary widely, but must not vanish.
struct LevelWatch {
  /// Of the latest values that were not low.
  double usual = 0;
  /// Successive low values if negative, and successive others if positive.
  int streak = 0;

  Verdict add(double level, double lowest_share);
  bool operator==(const LevelWatch&) const = default;
};

/// Bad above `limit`, and good only well below it.
Verdict against_limit(double value, double limit);

}  // namespace driftd
