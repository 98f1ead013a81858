#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

namespace driftd {

/// Sorts frames into steps by their field, in whatever order the fields come.
class FieldTracker {
 public:
  /// Steps closer than this are the same field.
  static constexpr double same_field = 0.02;
  /// A step of fewer frames may be the voltage on its way, or a glitch of the readback.
  static constexpr std::size_t lasting_frames = 3;

  /// The step of the next frame: the current one, a new one, or the last lasting one if the field
  /// only strayed from it. `level` is the field or the voltage, if known. `jumped` says that the
  /// ions have moved, which ends the current step whatever the level.
  std::size_t place(std::optional<double> level, bool jumped = false);

  /// The current step, unless `level` shows that it has ended.
  [[nodiscard]] std::optional<std::size_t> likely_step(std::optional<double> level) const;

  /// Whether a later frame could still be placed in `step`.
  [[nodiscard]] bool open(std::size_t step) const { return step == current_ || step == lasting_; }

  /// How far readings of one field may differ, as a part of it. It follows the readback's noise.
  [[nodiscard]] double tolerance() const;

 private:
  struct Plateau {
    double sum = 0;
    std::size_t readings = 0;
    std::size_t frames = 0;
  };
  [[nodiscard]] bool matches(std::size_t step, double level, double within) const;

  std::vector<Plateau> steps_;
  std::size_t current_ = 0;
  std::optional<std::size_t> lasting_;
  std::optional<double> previous_;
  std::deque<double> changes_;
};

/// Whether `level` lies within FieldTracker::same_field of `known`.
bool is_same_field(double known, double level);
/// Those that are not the same field, rising. Zeros, which stand for unknown ones, are left out.
std::vector<double> distinct_levels(std::vector<double> levels);

}  // namespace driftd
