#pragma once

#include <optional>
#include <string>
#include <vector>

namespace driftd::test {

/// So many of so many.
struct Tally {
  double yes = 0;
  double all = 0;

  void add(bool outcome) {
    yes += outcome ? 1 : 0;
    ++all;
  }
  Tally& operator+=(const Tally& more) {
    yes += more.yes;
    all += more.all;
    return *this;
  }
  [[nodiscard]] double share() const { return all > 0 ? yes / all : 0; }
};

/// One measured number, and what is asked of it.
struct Figure {
  enum class Goal { none, higher, lower, exact };

  /// With its unit.
  std::string name;
  /// NaN if there was nothing to measure, which is worse than any number.
  double value = 0;
  /// The decimals that it is shown and compared with.
  int digits = 0;
  Goal goal = Goal::none;
  /// What the product should reach. Without one, the figure must only hold its floor.
  std::optional<double> target;
  /// How far chance alone may move it when the analysis changes.
  double noise = 0;

  /// Rises as `level` gets worse.
  [[nodiscard]] double badness(double level) const;
  [[nodiscard]] bool meets_target() const;
  /// The floor that this value earns: itself less its noise, but no less than a target that it
  /// meets. A shortfall gets no allowance, so it can only improve.
  [[nodiscard]] double earned_floor() const;
  [[nodiscard]] std::string text(double level) const;
};

/// A figure that is shown and not judged.
Figure shown(std::string name, double value, int digits = 0);
Figure exactly(std::string name, double count, double target);
/// A count of good things, and one of bad things. Their noise is Poisson's.
Figure count_at_least(std::string name, double count, std::optional<double> target = {});
Figure count_at_most(std::string name, double count, std::optional<double> target = {});
/// Shares in percent, with a binomial's noise.
Figure share_at_least(std::string name, Tally tally, std::optional<double> target = {});
Figure share_at_most(std::string name, Tally tally, std::optional<double> target = {});
/// The size of an error, whose noise is a tenth of it and two units of its last digit.
Figure error_at_most(std::string name, double error, int digits, std::optional<double> target = {});

/// One line of the scoreboard.
struct Line {
  /// The table of the manual that it goes to.
  std::string table;
  /// A path within the real data, or "simulated".
  std::string data;
  std::string subject;
  std::vector<Figure> figures;
};

}  // namespace driftd::test
