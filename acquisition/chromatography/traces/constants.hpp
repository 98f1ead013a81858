#pragma once

#include <cstddef>

// The constants by which traces are cut into features. Times are in moments, each of which is about
// as long as a usual peak is wide.
namespace driftd::lc {

/// A new trace is read this far back, so that it has the start of its peak and the level before.
inline constexpr std::size_t recalled_moments = 3;
/// A level that lasts this long is background, and so is a peak that stays this long above half of
/// its height.
inline constexpr std::size_t steady_moments = 18;
/// Frames are forgotten in stretches of this length, and background lasts at least one.
inline constexpr std::size_t stretch_moments = steady_moments / 3;
/// A peak's tail is followed for this long at most.
inline constexpr std::size_t longest_moments = 120;
/// A feature waits this long after its top for those that elute with it.
inline constexpr double waiting_moments = 4;

/// A baseline is followed from this far back, if that holds so many ions, and a peak may have begun
/// this far back.
inline constexpr std::size_t baseline_moments = 3;
inline constexpr double baseline_ions = 400;
inline constexpr std::size_t fewest_unsettled_moments = 2;
inline constexpr std::size_t most_unsettled_moments = 12;
/// With the gradient, a baseline moves by up to this part of itself in a moment.
inline constexpr double baseline_slope = 0.05;

/// A baseline is level to this part of itself, and a peak is this many times as high.
inline constexpr double baseline_wander = 0.1;
inline constexpr double least_rise = 1.5;
/// The same for one whose start or end is not seen.
inline constexpr double least_cut_rise = 2.5;
/// In standard deviations: how far a peak stands above its baseline, and above a valley.
inline constexpr double rise_sigmas = 4.5;
inline constexpr double valley_sigmas = 3.3;
/// A valley is also under this part of the lower peak.
inline constexpr double valley_share = 0.8;
/// A peak has eluted when it is back at this part of its height.
inline constexpr double eluted_share = 0.01;
/// What stays behind a peak, up to this part of its height, is its tail.
inline constexpr double lingering_share = 0.03;
/// The spray has failed where the level drops at once to this part, and comes back.
inline constexpr double dropout_share = 0.25;
/// In frames.
inline constexpr std::size_t longest_dropout = 5;
/// The signal to noise that a feature needs, over its whole peak.
inline constexpr double least_snr = 4;
/// The same on a baseline, beside another peak, or in a single frame.
inline constexpr double least_snr_in_company = 7;
/// And at the foot of a far taller one.
inline constexpr double least_snr_in_a_tail = 12;
/// In widths of arrival time: how far from its middle a trace counts ions and takes detections.
inline constexpr double trace_reach = 1;

}  // namespace driftd::lc
