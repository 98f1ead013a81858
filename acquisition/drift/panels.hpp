#pragma once

#include <set>
#include <string>
#include <vector>

#include "acquisition/drift/panel.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// The runs whose CCS can be compared to a tenth of a percent.
struct PanelScope {
  std::string instrument;
  Polarity polarity = Polarity::unknown;
  /// The gas, the calibration's model and its calibrants.
  std::string method;
  /// The lowest and the highest field or voltage. They differ only for a stepped field.
  double lowest_field = 0;
  double highest_field = 0;

  bool operator==(const PanelScope&) const = default;
};

/// Whether stepped results rest on an effective length.
bool is_length_scaled(const Results& results);

PanelScope scope_of(const Results& results);

struct ScopedPanel {
  PanelScope scope;
  /// The latest run that it learnt from.
  std::uint64_t run_id = 0;
  Panel panel;

  bool operator==(const ScopedPanel&) const = default;
};

/// Whether the row's m/z, charge and arrival time are sure enough to show a drift.
bool can_show_drift(const Row& row);

/// The panels of all instruments and methods. Beyond a few dozen, the longest unused is replaced.
class Panels {
 public:
  Panels() = default;
  explicit Panels(std::vector<ScopedPanel> panels) : panels_(std::move(panels)) {}

  [[nodiscard]] const std::vector<ScopedPanel>& all() const { return panels_; }

  /// `again` is for results that may have taught the panel, and must not vouch for themselves.
  [[nodiscard]] DriftCheck check(const Results& results, const AlertLimits& limits,
                                 bool again) const;

  /// Takes the `good` ions of results that are sound, under a calibration that is sound and fresh.
  /// The caller says whether it `doubts` them for a reason that they do not show.
  void learn(const Results& results, const AlertLimits& limits, bool doubts);

  /// The same for stored results, unless their panel holds the ions of a later run.
  void relearn(const Results& results, const AlertLimits& limits);

  /// The time of the calibration that the latest ions of these results' panel go back to.
  [[nodiscard]] std::optional<double> anchor_unix_s(const Results& results) const;

  /// Takes note of a calibrant run that agrees with the one before it.
  void confirm_calibration(const Setting& setting);

  /// Forgets an instrument's ions of one polarity: all, or those that go back to one calibration.
  void forget(const std::string& instrument, Polarity polarity,
              std::optional<double> anchor_unix_s = std::nullopt);

  /// The places in all() that have changed since the last call.
  std::set<std::size_t> take_changed() { return std::exchange(changed_, {}); }

 private:
  /// The size of all() if there is none.
  [[nodiscard]] std::size_t place_for(const PanelScope& scope) const;

  std::vector<ScopedPanel> panels_;
  std::set<std::size_t> changed_;
};

}  // namespace driftd
