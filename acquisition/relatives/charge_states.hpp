#pragma once

#include <span>

#include "acquisition/run/results.hpp"

namespace driftd {

/// Makes a compound of each series of charge states among the rows that are `unresolved`, and gives
/// it its neutral mass. The compounds are numbered from `number` on.
void group_charge_states(std::span<Row> rows, Polarity polarity, std::uint32_t number);

}  // namespace driftd
