#pragma once

#include <filesystem>

namespace driftd::test {

/// The top of the checkout, and the folder that this program was built in.
std::filesystem::path source_folder();
std::filesystem::path build_folder();

}  // namespace driftd::test
