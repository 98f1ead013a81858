#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "acquisition/run/record.hpp"

namespace driftd {

/// Decides where one long acquisition is cut into injections.
class InjectionCutter {
 public:
  /// `info` must outlive it.
  explicit InjectionCutter(const RunInfo& info) : info_(info) {}

  /// What is to happen before a frame is added, in this order.
  struct Cut {
    /// The frames since the last cut were an injection, which is now over.
    bool finish = false;
    /// They were not one after all.
    bool discard = false;
    /// Injections that gave no frames.
    std::vector<Sample> empty;
    /// This frame is the first of an injection.
    std::optional<Sample> start;
  };

  /// Once a mark has come, the ion current is no longer used. Returns whether the frames so far
  /// already reach it, so that at_time() has a cut to make.
  bool add(const InjectionMark& mark);
  Cut before(const Frame& frame);
  Cut at_time(double time_s);

  [[nodiscard]] bool marked() const { return marked_; }
  /// The injections that were announced and have not come.
  [[nodiscard]] std::vector<Sample> outstanding() const;

 private:
  Cut by_current(double time_s, double current);
  [[nodiscard]] Sample sample_at(std::size_t index) const;
  [[nodiscard]] Sample named(Sample sample, std::size_t index) const;

  const RunInfo& info_;
  bool marked_ = false;
  std::deque<InjectionMark> marks_;
  double reached_s_ = -1e300;
  bool inside_ = false;
  /// The acquisition may begin during an injection or before one; the first change tells which.
  bool guessing_ = false;
  std::size_t count_ = 0;
  double low_ = 0;
  double high_ = 0;
  std::optional<double> last_start_s_;
  std::vector<double> periods_s_;
};

}  // namespace driftd
