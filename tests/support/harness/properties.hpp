#pragma once

// Property tests with RapidCheck, on a fixed seed so that they never flake.

#include <gtest/gtest.h>
#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include <functional>
#include <sstream>

#include "acquisition/frame/frame.hpp"

namespace driftd::test {

/// From `low` up to, and without, `high`.
template <class Number>
Number between(Number low, Number high) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(low, high));
}

inline Frame any_frame(std::uint32_t scans = 0) {
  Frame frame;
  frame.number = between(1U, 1000U);
  frame.axes = {between(10U, 200'000U), 1, 0.16, 0.35, 0.03};
  frame.conditions.pressure_torr = 3.9;
  if (scans == 0) scans = between(1U, 50U);
  std::vector<Cell> cells(between<std::size_t>(0, 200));
  for (Cell& cell : cells) {
    cell = {between(0U, scans), between(0U, frame.axes.bins), between(1U, 2U << between(1U, 22U))};
  }
  frame.counts = counts_from_cells(scans, std::move(cells));
  return frame;
}

inline testing::AssertionResult holds_for_all(const std::function<void()>& property,
                                              int cases = 100) {
  rc::detail::TestParams parameters;
  parameters.seed = 1;
  parameters.maxSuccess = cases;
  rc::detail::TestListenerAdapter quiet;
  const auto result =
      rc::detail::checkTestable([&] { property(); }, rc::detail::TestMetadata{}, parameters, quiet);
  if (result.is<rc::detail::SuccessResult>()) return testing::AssertionSuccess();
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  return testing::AssertionFailure() << message.str();
}

}  // namespace driftd::test
