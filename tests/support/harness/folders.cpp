#include "tests/support/harness/folders.hpp"

namespace driftd::test {

std::filesystem::path source_folder() {
  return DRIFTD_SOURCE_DIR;
}

std::filesystem::path build_folder() {
  return DRIFTD_BINARY_DIR;
}

}  // namespace driftd::test
