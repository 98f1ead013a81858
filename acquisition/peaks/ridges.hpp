#pragma once

#include <span>

#include "acquisition/peaks/maxima.hpp"

namespace driftd {

/// With the mean mass defect of organic matter.
inline constexpr double whole_mass_da = 1.0005;

/// The chemical background of a crowded sample comes again at every whole mass, at much the same
/// mass defect and arrival time. So the whole masses around a peak show what to expect under it.
struct Ridge {
  /// The median, over those masses, of the tallest maximum there.
  float ions = 0;
  /// The share of them that have a maximum of at least a tenth of the one in question.
  float filled = 0;
};

/// At the mass defect of the maximum `index`, or `apart_mz` above it.
Ridge ridge_at(const Signal& signal, std::span<const Apex> maxima, std::size_t index,
               double apart_mz);

/// The same at every maximum's own mass defect, which is quicker than one by one.
std::vector<Ridge> ridges_of(const Signal& signal, std::span<const Apex> maxima, Workers& workers);

}  // namespace driftd
