#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "acquisition/demux/methods/candidates.hpp"
#include "acquisition/demux/packet_sizes.hpp"
#include "acquisition/frame/sequence.hpp"

namespace driftd {

/// A position that the evidence of a window supports.
struct SupportedPosition {
  std::uint32_t position = 0;
  /// In a packet of mean size.
  float ions = 0;
  /// Beside a strong signal, a weak one and one other position fill the same free cells, and only
  /// the cells that they share with the strong one tell them apart. `rival` is the position that
  /// would fit next best in this one's place, and `margin` the chi-square by which it loses.
  std::uint32_t rival = 0;
  float margin = 0;
};

/// A margin that leaves no doubt.
inline constexpr float sure_margin = 30;

/// Eight running sums in a fixed order: it vectorises, and gives one answer on every machine.
inline float dot(const float* a, const float* b, std::size_t width) {
  using Four = float __attribute__((vector_size(16), aligned(4), may_alias));
  const auto four = [](const float* first) { return *reinterpret_cast<const Four*>(first); };
  Four low{};
  Four high{};
  for (std::size_t i = 0; i < width; i += 8) {
    low += four(a + i) * four(b + i);
    high += four(a + i + 4) * four(b + i + 4);
  }
  low += high;
  return (low[0] + low[2]) + (low[1] + low[3]);
}

/// Decides which positions of a pooled segment hold signal.
class WindowSolver {
 public:
  WindowSolver(const Sequence& sequence, double min_evidence);

  /// Must be called before solve().
  void use(const PacketSizes& sizes);

  /// `ions` is the segment in numbers of ions, with its spare cell, and `total` their sum. `noise`
  /// is the number expected in each cell from the neighbourhood. Appends to `signals`, and returns
  /// whether the window holds one signal and too little else for a second.
  bool solve(const float* ions, float total, Positions candidates, float noise, bool clipped,
             std::vector<SupportedPosition>& signals);

  /// A window with fewer ions than this in all holds no signal, and need not be solved.
  [[nodiscard]] float fewest_ions(float noise) const;

  /// The packet sizes of a signal at `position`, laid out as a segment.
  [[nodiscard]] const float* pattern(std::uint32_t position) const {
    return patterns_.data() + std::size_t{position} * width_;
  }

  /// The same with 1 for every packet.
  [[nodiscard]] const float* reach(std::uint32_t position) const {
    return pattern(width_ + position);
  }

 private:
  [[nodiscard]] float lone_pulse(const float* ions, std::uint32_t position) const;
  [[nodiscard]] float evidence(float open, float closed, float noise) const;
  void build_equations(const float* ions, float noise, float scatter);
  void sweep(std::size_t term);
  bool step_forward();
  bool step_back(std::size_t proven);
  void report(std::size_t proven, std::vector<SupportedPosition>& signals) const;
  [[nodiscard]] double at(std::size_t row, std::size_t column) const {
    return equations_[row * order_ + column];
  }
  [[nodiscard]] double significance(std::size_t term) const;

  const Sequence& sequence_;
  std::uint32_t width_;
  float scatter_ = 0;
  float min_evidence_;
  std::vector<float> patterns_;
  std::array<float, 100> fewest_ions_{};

  // The regression's terms are the candidates, then the background; the data come last.
  std::vector<std::pair<float, std::uint32_t>> terms_;
  std::vector<char> included_;
  std::vector<float> weighted_;
  std::vector<double> equations_;
  std::vector<double> diagonal_;
  std::size_t order_ = 0;
};

}  // namespace driftd
