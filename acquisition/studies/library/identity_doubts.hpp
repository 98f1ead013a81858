#pragma once

#include "acquisition/studies/library/own_library.hpp"

namespace driftd {

/// For each ion that is an entry, why it may not be the compound that it is named for: another ion
/// answers to the name, it answers to another name, or its size is wrong for its mass, its other
/// adducts or its class.
std::vector<std::vector<std::string>> identity_doubts(std::span<const LibraryIon> ions);

/// Whether hardly an ion of this m/z and charge has this CCS in nitrogen.
bool is_unlikely_size(double ccs_a2, double mz, int charge);

}  // namespace driftd
