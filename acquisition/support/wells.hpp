#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace driftd {

/// Both count from 1. Row 27 is AA, as on a plate of 1,536 wells.
std::string well_name(std::uint32_t row, std::uint32_t column);

/// One spelling for each well: a02, A-2 and A2 all give A2. Any other text stays as it is.
std::string canonical_well(std::string_view text);

}  // namespace driftd
