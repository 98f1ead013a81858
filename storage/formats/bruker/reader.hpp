#pragma once

#include "storage/io/raw_file.hpp"

// Bruker's timsTOF runs (TDF), read without the vendor's library.
namespace driftd::bruker {

/// `path` is the run's .d folder, or the analysis.tdf in it.
std::unique_ptr<RawFile> open_run(const std::filesystem::path& path);

}  // namespace driftd::bruker
