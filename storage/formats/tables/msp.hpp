#pragma once

#include "storage/formats/tables/delimited.hpp"

namespace driftd {

/// The entries of an MSP library as a header and a row each, at the line where the entry begins.
/// Their spectra are left out.
std::vector<TextRow> rows_of_msp(std::string_view text);

}  // namespace driftd
