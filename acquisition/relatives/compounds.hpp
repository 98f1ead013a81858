#pragma once

#include <cstdint>

#include "acquisition/run/results.hpp"

namespace driftd {

/// Gives the adducts, dimers and charge states of one compound one number, from `first_number` on,
/// where their masses, sizes and retention agree far better than those of strangers would. Rows
/// that formed after the tube are no evidence and no members.
void group_compounds(Results& results, std::uint32_t first_number);

}  // namespace driftd
