#pragma once

#include "storage/io/raw_file.hpp"

namespace driftd::hdf5 {

/// A file of DEIMoS's or an MZA file.
std::unique_ptr<RawFile> open_run(const std::filesystem::path& path);

}  // namespace driftd::hdf5
