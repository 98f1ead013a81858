#pragma once

// Written by ./run fit.

#include "acquisition/ions/confidence.hpp"

namespace driftd {

inline constexpr ConfidenceTerms confidence_weights{
    -0.225,  // constant
    +0.285,  // reading
    +0.074,  // isotopes
    +0.329,  // clear isotopes
    +1.006,  // signal to noise
    -3.117,  // weakness
    -1.377,  // decoded
    +0.827,  // undecoded
    -0.355,  // streak
    -2.560,  // assigned
    -3.086,  // lighter peak
    -1.380,  // crowding
    -1.615,  // widening
    -3.391,  // shoulder
};

}  // namespace driftd
