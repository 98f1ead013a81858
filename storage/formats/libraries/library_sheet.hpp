#pragma once

#include "acquisition/studies/library/own_library.hpp"
#include "storage/formats/tables/sheet_writer.hpp"

namespace driftd {

/// What an entry is called that answers to no target.
inline constexpr std::string_view unnamed_prefix = "m/z ";

/// As read_library reads it back.
void write_library(std::ostream& out, Format format, std::span<const LibraryIon> ions);

}  // namespace driftd
