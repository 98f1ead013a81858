#include <benchmark/benchmark.h>

#include <Eigen/Core>
#include <memory>

#include "tests/benchmarks/figures.hpp"

namespace driftd::test {

std::function<void()> dense_inverse(const Frame& frame, const std::string& sequence) {
  const auto length = static_cast<Eigen::Index>(sequence.size());
  const Eigen::Index phases = frame.counts.scans() / length;
  Eigen::MatrixXf inverse(length, length);
  for (Eigen::Index i = 0; i < length; ++i) {
    for (Eigen::Index j = 0; j < length; ++j) {
      inverse(i, j) = sequence[static_cast<std::size_t>((i - j + length) % length)] == '1' ? 1 : -1;
    }
  }
  // A row for each segment. Filling and allocating are not timed, which favours the baseline.
  auto encoded =
      std::make_shared<Eigen::MatrixXf>(Eigen::MatrixXf::Zero(phases * frame.axes.bins, length));
  auto decoded = std::make_shared<Eigen::MatrixXf>(*encoded);
  for (std::uint32_t scan = 0; scan < frame.counts.scans(); ++scan) {
    for (auto i = frame.counts.starts[scan]; i < frame.counts.starts[scan + 1]; ++i) {
      (*encoded)(scan % phases * frame.axes.bins + frame.counts.bins[i], scan / phases) =
          static_cast<float>(frame.counts.values[i]);
    }
  }
  return [=] {
    decoded->noalias() = *encoded * inverse;
    benchmark::DoNotOptimize(decoded->data());
  };
}

}  // namespace driftd::test
