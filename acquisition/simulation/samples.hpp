#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "acquisition/chemistry/mobility.hpp"
#include "acquisition/simulation/instrument.hpp"

namespace driftd::simulation {

/// The six lightest ions of the Agilent tune mix, each with `ions` in a packet.
std::vector<Species> tune_mix_sample(double ions = 1500, Polarity polarity = Polarity::positive);

/// Made-up compounds of one to three charges, along the usual trends of CCS with mass, whose
/// isotopes do not overlap. Their abundances spread evenly on a log scale.
std::vector<Species> random_sample(std::size_t count, double fewest_ions, double most_ions,
                                   std::uint64_t seed);

/// A tube whose pressure follows the weather and whose temperature follows the day.
TubeState drifting_tube(double time_s, double pressure_swing = 0.02);

}  // namespace driftd::simulation
