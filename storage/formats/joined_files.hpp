#pragma once

#include <vector>

#include "storage/io/raw_file.hpp"

namespace driftd {

/// Several files as one run, in order of acquisition, such as a file for each field. It is named
/// after what their names share. Throws a bad_file Error if they cannot be of one run.
std::unique_ptr<RawFile> join_files(const std::vector<std::filesystem::path>& paths);

}  // namespace driftd
