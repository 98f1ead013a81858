#pragma once

#include <span>
#include <vector>

#include "acquisition/association/line_fit.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// With fewer precise lines, each stands alone.
inline constexpr std::size_t fewest_joint_lines = 20;

/// How far all ions of a real run stray together at one field, as a part of their arrival times.
inline constexpr double readback_scatter = 8e-4;

/// One ion's arrival times across the fields, and a line through them.
struct IonLine {
  double mz = 0;
  std::vector<LinePoint> points;
  /// For each point, the index of its field.
  std::vector<std::size_t> steps;
  Line line;
};

/// How closely that fit expects a line's intercept to follow the others', as a part of its arrival
/// time. 1.96 of it to each side hold 95% of the ions, strays included.
double intercept_trend_sd();

/// Refits the lines of a run with what they have in common. An error in a field's readback moves
/// all ions alike, and the time outside the tube follows from an ion's mobility and m/z, so a weak
/// ion needs its own points only for the height of its line. A run of few lines is left as it is.
void fit_jointly(std::span<IonLine> lines, std::size_t fields, Workers& workers);

}  // namespace driftd
