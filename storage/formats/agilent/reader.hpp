#pragma once

#include "storage/io/raw_file.hpp"

namespace driftd::agilent {

/// A .d folder of an ion mobility run that has ended. Its indexes are checked against each other
/// first, and each scan against its index as it is read.
std::unique_ptr<RawFile> open_run(const std::filesystem::path& path);

}  // namespace driftd::agilent
