#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "acquisition/frame/frame.hpp"
#include "tests/support/harness/folders.hpp"

namespace driftd::test {

namespace fs = std::filesystem;

/// A file of the real data, which lie in $DRIFTD_TEST_DATA or beside the checkout.
fs::path data(const std::string& name);
bool has_data();

/// Whether the variable CI is set, as by .ci/run.
bool in_ci();

/// Where the real data are absent, the test is skipped visibly, and in CI it fails.
#define NEEDS_REAL_DATA()                                         \
  ASSERT_TRUE(driftd::test::has_data() || !driftd::test::in_ci()) \
      << "no real data in " << driftd::test::data("");            \
  if (!driftd::test::has_data()) GTEST_SKIP() << "no real data in " << driftd::test::data("")

Frame real_frame(const std::string& name, std::uint32_t number = 1);

/// A new folder, removed with all that is in it at the end of the scope.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  fs::path operator/(const std::string& name) const { return path_ / name; }
  /// Returns the file's path.
  fs::path write(const std::string& name,
                 const std::string& bytes) const;  // NOLINT(modernize-use-nodiscard)

 private:
  fs::path path_;
};

std::string contents(const fs::path& path);

/// The rows of CSV text, by heading.
struct CsvRow : std::map<std::string, std::string> {
  [[nodiscard]] double number(const std::string& heading) const { return std::stod(at(heading)); }
};
std::vector<CsvRow> csv_rows(const std::string& text, char separator = ',');

/// The message of the exception that `work` throws, or "no error".
template <class Work>
std::string error_of(const Work& work) {
  try {
    work();
  } catch (const std::exception& error) {
    return error.what();
  }
  return "no error";
}

}  // namespace driftd::test
