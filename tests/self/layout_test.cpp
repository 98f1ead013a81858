#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <sstream>

#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

TEST(Layout, AStageUsesOnlyTheStagesBeforeIt) {
  constexpr std::array<std::string_view, 20> stages{
      "support",        "chemistry",      "frame",       "run",   "demux",       "fields",
      "summing",        "peaks",          "measurement", "ions",  "association", "calibration",
      "chromatography", "identification", "relatives",   "drift", "pipeline",    "live",
      "studies",        "simulation"};
  const auto rank_of = [&](const fs::path& path) {
    return std::ranges::find(stages, path.begin()->string());
  };
  constexpr std::string_view include = "#include \"acquisition/";
  const fs::path top = source_folder() / "acquisition";
  int uses = 0;
  for (const auto& file : fs::recursive_directory_iterator(top)) {
    if (!file.path().string().ends_with("pp")) continue;
    const auto* own = rank_of(fs::relative(file, top));
    ASSERT_NE(own, stages.end()) << file;
    std::istringstream lines(contents(file));
    for (std::string line; std::getline(lines, line);) {
      if (!line.starts_with(include)) continue;
      const auto* used = rank_of(line.substr(include.size()));
      EXPECT_TRUE(used <= own) << file << " has " << line;
      // These two work on rows, whichever search found them.
      if (*own == "calibration" || *own == "identification") {
        EXPECT_TRUE(*used != "ions" && *used != "peaks") << file << " has " << line;
      }
      ++uses;
    }
  }
  EXPECT_GT(uses, 100);
}

}  // namespace

}  // namespace driftd::test
