#pragma once

#include <cstddef>

// The constants of the ion search that are neither physical, nor measured from the run, nor fitted
// by ./run fit. Methods in the manual says where each acts. A width is a peak's full width at half
// height, and a sigma its standard deviation.
namespace driftd::model {

// Peaks.

/// A ridge of chemical background is curved, so the level beside a peak in m/z gives that under it
/// only to this part.
inline constexpr double background_scatter = 0.3;
/// The same for the level before and after it in arrival time.
inline constexpr double streak_scatter = 0.15;
/// The whole masses around a peak are searched this many widths to each side of its mass defect.
inline constexpr double ridge_widths = 1.2;
/// Their tallest maxima say that this part of them lies under the peak too, give or take the
/// second.
inline constexpr double ridge_share = 0.65;
inline constexpr double ridge_scatter = 0.35;
/// A ridge is wide in m/z. So it is at most this many ions, and this many times the level beside a
/// peak; taller maxima at the whole masses around are a series of ions.
inline constexpr double unseen_ridge_ions = 60;
inline constexpr double ridge_over_flanks = 6;
/// No detector is saturated by fewer ions in one peak.
inline constexpr double fewest_saturating_ions = 20;
/// Demultiplexing takes about this many ions from a peak, or all of a smaller one.
inline constexpr double erased_ions = 3;
/// It also gathers up to this part of a faint ridge, over all arrival times, into one false peak.
inline constexpr double clumped_share = 0.5;
/// And it may put this part of a strong peak, mostly its long tail, at another arrival time.
inline constexpr double ghost_share = 0.003;
/// It has tested every peak that it kept, so this part of `min_snr` is then asked of a seed.
inline constexpr double decoded_snr_share = 0.75;
/// A detector rings, and its cable echoes, for this long after a peak and up to this part of it.
inline constexpr double echo_ns = 220;
inline constexpr double echo_share = 0.008;

/// A peak of so many times `min_snr` gets a row, however doubtful its reading.
inline constexpr double strong_snr_factor = 3;
/// One of so many ions, which a ridge makes doubtful and not its noise, needs half of
/// `min_confidence`.
inline constexpr double tall_peak_ions = 100;

// Isotope patterns.

/// A seed goes before one that is e times as tall, if it is lighter by more than this.
inline constexpr double lighter_first_mz = 4;
/// How far in m/z an ion's isotopes may lie above its seed.
inline constexpr double pattern_reach_mz = 10;
/// These charges are always tried. A higher one needs a neighbouring maximum at its spacing.
inline constexpr int usual_charges = 3;
/// A rare element is sought where an isotope exceeds what carbon explains by so many sigmas. Its
/// prior is too low for less to prove it.
inline constexpr double rare_pattern_snr = 4;
/// In sigmas: how far the isotopes of a strong ion stray from where they are expected, and how far
/// unrelated peaks that the filter still passes do.
inline constexpr double isotope_stray = 0.2;
inline constexpr double stranger_stray = 1.3;
/// The least chance of an unrelated peak in an isotope's window, since even a pure compound has
/// relatives that arrive with it.
inline constexpr double least_crowding = 0.02;
/// Relatives lie at whole masses, so between those it is less.
inline constexpr double least_fractional_crowding = 0.005;
/// The chance of one where every whole mass around has a maximum.
inline constexpr double full_crowding = 0.3;
/// The range of the log of their sizes.
inline constexpr double stranger_log_range = 4;
/// The density of the log of the size of a peak that follows a taller one as its isotope might.
inline constexpr double following_isotope = 0.3;
/// The chance that a minor isotope says nothing, as when a digitizer's threshold cuts it off.
inline constexpr double minor_isotope_lost = 0.03;
/// The doubt about the log of a saturated peak's reading.
inline constexpr double saturated_log_sd = 0.5;
/// Ions of one charge lie in a band of arrival time against m/z. These are the half widths of the
/// kernel that traces it, in the logs of both.
inline constexpr double band_arrival = 0.07;
inline constexpr double band_mz = 0.45;
/// The bands are traced by at most so many maxima, each of at least so many ions.
inline constexpr std::size_t band_maxima = 400;
inline constexpr double band_ions = 40;

// Arrival times.

/// The fall in chi-square that one more conformer must bring.
inline constexpr double conformer_chi_square = 12;
/// A shoulder that holds less of its neighbour is a tail of that, and no conformer.
inline constexpr double least_shoulder = 0.12;
/// Nor is one behind which the signal stays above this part of it.
inline constexpr double highest_pedestal = 0.3;
/// In widths: two peaks that are closer are one, and those closer than the second overlap.
inline constexpr double least_separation = 0.45;
inline constexpr double overlap_separation = 1.3;
/// The first grows to this in a dense packet, whose own charge flattens its top and may dent it.
inline constexpr double flattened_separation = 1.05;
/// How far single conformers' widths scatter about the run's law, until the run shows it.
inline constexpr double width_scatter = 0.055;
/// A packet that overloads the detector about so many times is dense enough to widen by its own
/// charge. The run shows how much, to within the second for each e-fold more.
inline constexpr double repelling_overload = 2;
inline constexpr double repelled_width_sd = 0.06;
/// How far real peaks miss the run's shape, as a part of their height. A run may show that it is
/// as little as half of this.
inline constexpr double shape_error = 0.024;
/// A peak that is this many times as wide as one conformer, and significantly wider, is `broad`.
inline constexpr double broad_width = 1.2;
/// In widths: how far an ion may lie from where the other fields put it.
inline constexpr double field_stray = 0.4;
/// An ion that was found on the sum of the fields needs this signal to noise to count at one.
inline constexpr double least_field_snr = 1.5;
/// What the timing of the gate and the pusher adds to an arrival time's noise, as a part of it.
inline constexpr double timing_scatter = 2e-4;

}  // namespace driftd::model
