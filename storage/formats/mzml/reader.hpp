#pragma once

#include "storage/io/raw_file.hpp"

namespace driftd::mzml {

/// Reads mzML that has a drift time for each spectrum or for each point. The file is streamed
/// twice: first to find the instrument's grid of scans and bins, and then for the frames.
std::unique_ptr<RawFile> open_run(const std::filesystem::path& path);

}  // namespace driftd::mzml
