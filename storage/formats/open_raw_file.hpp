#pragma once

#include "storage/io/raw_file.hpp"

namespace driftd {

/// Goes by the file's contents, not its name.
std::unique_ptr<RawFile> open_raw_file(const std::filesystem::path& path);

}  // namespace driftd
