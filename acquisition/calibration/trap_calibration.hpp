#pragma once

#include "acquisition/run/results.hpp"

// Trapped ion mobility comes with a calibration of the instrument's own, from scans to 1/K0.
namespace driftd {

/// Gives the rows their 1/K0, and notes the temperature that their CCS will be for. It does nothing
/// to a run without a ramp.
void note_ramp(Results& results);

/// What turns the run's 1/K0 into CCS as they are, by Mason-Schamp. Any tune mix among the rows
/// shows how far that can be trusted, and if it is off, the results get a warning.
Calibration instrument_calibration(Results& results);
/// Takes that warning back, once calibrants serve.
void forget_instrument_calibration(Results& results);

}  // namespace driftd
