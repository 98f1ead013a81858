#pragma once

#include <optional>
#include <vector>

namespace driftd {

/// When the ion current of one injection was up.
struct Plug {
  double start_s = 0;
  double end_s = 0;
};

/// Tells which well of a sample sheet each unmarked injection came from. An empty well gives no
/// plug, but injections are regular, so the rhythm of the whole run shows where one is missing.
class WellOrder {
 public:
  explicit WellOrder(std::size_t wells) : wells_(wells) {}

  /// A plug, a well that gave none, or both.
  struct Turn {
    /// From 0. Empty for a plug whose well is in doubt.
    std::optional<std::size_t> well;
    bool has_plug = false;
    /// For a well without a plug: one of those in doubt may have been its own.
    bool in_doubt = false;
    double time_s = 0;
  };

  /// `first_s` is when the acquisition began.
  void add(Plug plug, double first_s);

  /// Each gives the turns that follow those taken before. These are certain whatever comes, because
  /// no other injection would fit before or between their plugs.
  std::vector<Turn> take_certain();
  /// Up to the latest plug, of a run that goes on.
  std::vector<Turn> take_so_far();
  /// To the end of the sheet. Unless the run is `whole`, its last wells may never have come.
  std::vector<Turn> take_rest(double last_s, bool whole);

 private:
  std::vector<Turn> take(const std::vector<std::optional<std::size_t>>& places, double period_s);

  std::size_t wells_;
  double first_s_ = 0;
  std::vector<Plug> plugs_;
  std::size_t plugs_taken_ = 0;
  std::size_t wells_taken_ = 0;
  bool in_doubt_ = false;
  double clock_s_ = 0;
};

}  // namespace driftd
