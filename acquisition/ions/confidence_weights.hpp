#pragma once

// Written by ./run fit.

#include "acquisition/ions/confidence.hpp"

namespace driftd {

inline constexpr ConfidenceTerms confidence_weights{
    -0.618,  // constant
    +0.286,  // reading
    +0.097,  // isotopes
    +0.222,  // clear isotopes
    +1.266,  // signal to noise
    -2.843,  // weakness
    -1.239,  // decoded
    +0.773,  // undecoded
    -0.606,  // streak
    -2.645,  // assigned
    -2.631,  // lighter peak
    -1.391,  // crowding
    -1.649,  // widening
    -3.193,  // shoulder
};

}  // namespace driftd
