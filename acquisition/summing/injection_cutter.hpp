#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "acquisition/run/record.hpp"
#include "acquisition/summing/well_order.hpp"

namespace driftd {

/// Decides where one long acquisition is cut into injections.
class InjectionCutter {
 public:
  /// `info` must outlive it.
  explicit InjectionCutter(const RunInfo& info) : info_(info) {}

  /// An injection that gave no frames.
  struct Missed {
    Sample sample;
    double time_s = 0;
  };

  /// What is to happen before a frame is added, in this order.
  struct Cut {
    /// The frames since the last cut were an injection, which is now over.
    bool finish = false;
    /// They were not one after all.
    bool discard = false;
    std::vector<Missed> empty;
    /// This frame is the first of an injection.
    std::optional<Sample> start;
  };

  /// Once a mark has come, the ion current is no longer used. Returns whether the frames so far
  /// already reach it, so that at_time() has a cut to make.
  bool add(const InjectionMark& mark);
  Cut before(const Frame& frame);
  Cut at_time(double time_s);

  /// Whether the injections are those of a sheet, and start unnamed for a WellOrder to name them.
  [[nodiscard]] bool by_sheet() const { return !marked_ && !info_.injections.empty(); }
  /// The latest that the ion current showed.
  [[nodiscard]] Plug plug() const { return plug_; }
  /// The injections that were marked and have not come.
  [[nodiscard]] std::vector<Missed> outstanding() const;
  [[nodiscard]] Sample named(Sample sample, std::size_t index) const;

 private:
  Cut by_current(double time_s, double current);
  /// A sheet gives a marked well what a screen needs: its concentration, its targets, and the role
  /// of a standard or a control. That is how those are corrected in a stored run.
  [[nodiscard]] Sample marked(Sample sample, std::size_t index) const;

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
  Plug plug_;
  std::optional<double> last_start_s_;
  std::vector<double> periods_s_;
};

}  // namespace driftd
