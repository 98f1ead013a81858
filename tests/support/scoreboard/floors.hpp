#pragma once

#include <map>
#include <span>

#include "tests/support/scoreboard/figure.hpp"

namespace driftd::test {

/// From best to worst. The last two fail the scoreboard.
enum class Verdict { holds, known_shortfall, unrecorded, worse };

/// The worst value that each judged figure may have.
class Floors {
 public:
  /// Takes what text() gave. Throws if a line is not a key and a number.
  explicit Floors(const std::string& text = "");
  [[nodiscard]] std::string text() const;

  [[nodiscard]] std::optional<double> of(const Line& line, const Figure& figure) const;
  [[nodiscard]] Verdict judge(const Line& line, const Figure& figure) const;
  /// The keys of the floors that none of the lines has a figure for.
  [[nodiscard]] std::vector<std::string> unmeasured(std::span<const Line> lines) const;

  /// Without those.
  [[nodiscard]] Floors only_for(std::span<const Line> lines) const;

  /// Adds floors for new figures, and raises those of better ones. None is lowered or removed.
  void raise(std::span<const Line> lines);

 private:
  /// As written, by table, data, subject and figure, with tabs between them.
  std::map<std::string, std::string> floors_;
};

}  // namespace driftd::test
