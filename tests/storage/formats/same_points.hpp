#pragma once

#include <gtest/gtest.h>

#include "storage/formats/open_raw_file.hpp"

namespace driftd::test {

inline std::vector<Frame> frames_in(const std::filesystem::path& path) {
  std::vector<Frame> frames;
  for (const auto file = open_raw_file(path); auto frame = file->next();)
    frames.push_back(std::move(*frame));
  return frames;
}

inline void expect_same_points(const Frame& a, const Frame& b, double ppm) {
  ASSERT_TRUE(a.counts.values == b.counts.values) << "frame " << a.number;
  for (std::uint32_t scan = 0; scan < std::min(a.counts.scans(), b.counts.scans()); ++scan) {
    ASSERT_EQ(a.counts.starts[scan + 1], b.counts.starts[scan + 1]) << "scan " << scan;
  }
  for (std::size_t i = 0; i < a.counts.points(); i += 7) {
    const double mz = a.axes.mz_at(a.counts.bins[i]);
    ASSERT_NEAR(b.axes.mz_at(b.counts.bins[i]), mz, 1e-6 * ppm * std::max(mz, 50.0));
  }
}

}  // namespace driftd::test
