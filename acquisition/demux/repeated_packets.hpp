#pragma once

#include <optional>

#include "acquisition/run/results.hpp"

namespace driftd {

/// Weak ions may show a sequence only in the sum of many frames, which has by then been taken as
/// plain. Each packet has then become a row. If the rows of the strongest m/z repeat in that way,
/// this gives the number of the sequence's elements.
std::optional<int> repeated_packets(const Results& results);

}  // namespace driftd
