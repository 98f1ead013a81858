#pragma once

#include <array>
#include <deque>
#include <map>
#include <set>

#include "acquisition/calibration/registry.hpp"
#include "acquisition/drift/excursions.hpp"
#include "acquisition/drift/landmarks.hpp"
#include "acquisition/frame/conditions.hpp"

namespace driftd {

/// Watches one run while it is being acquired: its gauges against its calibration's, and its
/// tallest peaks against its own start. It depends on the records alone, and not on their pace.
class OpenRunWatch {
 public:
  /// `setting` is the run's at its start. The references must outlive it.
  OpenRunWatch(const RunInfo& info, Setting setting, const AnalysisSettings& settings,
               const Registry& registry);

  /// `sequence` is empty unless the frame is multiplexed.
  void add(const Frame& frame, const std::string& sequence);
  void add(const Reading& reading);

  /// The verdicts that have changed since the last call.
  std::vector<Symptom> take_symptoms() { return std::exchange(symptoms_, {}); }

  /// The alerts that the latest records call for.
  [[nodiscard]] std::set<AlertKind> lasting() const;

  /// The run's, at the time of its latest frame.
  [[nodiscard]] Setting setting_now() const;

  /// The largest lasting shift of CCS since the start, or since forget_worst().
  [[nodiscard]] double worst_percent() const { return worst_percent_; }
  void forget_worst() { worst_percent_ = latest_percent_; }

 private:
  void hear(const Conditions& conditions, double time_s);
  /// The medians of the latest values, of the quantities that have so many.
  [[nodiscard]] Conditions steady(std::size_t fewest) const;
  void choose_reference();
  void judge_gauges();
  void follow_peaks(const Frame& frame, const std::string& sequence);
  void restart_peaks();
  /// How much later the gas makes ions arrive than at the start, in percent. Nothing while the
  /// gauges lag or disagree.
  std::optional<double> explained_by_gas();
  void judge_peaks(const Landmarks::Shift& shift, double explained_percent);
  void note(Symptom symptom);

  const RunInfo& info_;
  Setting setting_;
  const AnalysisSettings& settings_;
  const Registry& registry_;
  /// A change of field is then taken for a step, and not for a fault.
  bool may_step_;
  bool stepped_ = false;

  /// In the order of `quantities`.
  std::array<std::deque<double>, quantities.size()> values_;
  Conditions latest_;
  std::optional<double> gas_heard_s_;
  std::optional<double> clock_s_;

  std::optional<std::size_t> calibrations_known_;
  std::optional<Calibration> calibration_;
  /// The calibration's conditions, and the run's first where that lacks them.
  Conditions calibrated_;
  Conditions first_;

  Landmarks peaks_;
  std::optional<std::pair<std::uint32_t, Conditions>> step_and_field_;
  std::optional<double> block_start_s_;
  std::optional<double> start_density_;
  Chart ccs_;
  Chart mass_;
  double latest_percent_ = 0;
  double worst_percent_ = 0;

  std::map<AlertKind, Verdict> verdicts_;
  std::vector<Symptom> symptoms_;
};

}  // namespace driftd
