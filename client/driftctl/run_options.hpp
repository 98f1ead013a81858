#pragma once

#include <optional>
#include <string>
#include <vector>

#include "acquisition/run/run_info.hpp"
#include "client/driftctl/command.hpp"
#include "storage/formats/screens/injection_times.hpp"
#include "storage/formats/screens/sample_sheet.hpp"
#include "storage/formats/tables/lists.hpp"

namespace driftd::ctl {

/// The options that say how a calibration is fitted.
struct ModelOptions {
  std::string model;
  std::optional<std::uint32_t> degree;
  std::optional<double> accumulation_ms;
  std::optional<double> transfer_delay;

  void declare(Command& command);
  void apply(CalibrationOptions& options) const;
};

/// A drift tube's calibration as Agilent's software and DEIMoS state it.
struct ConstantOptions {
  std::optional<double> beta;
  std::optional<double> t_fix_ms;

  void declare(Command& command);
  /// Nothing if neither is given. Throws if only one is.
  [[nodiscard]] std::optional<StatedCalibration> stated() const;
};

/// The options that describe an instrument's state.
struct SettingOptions {
  std::string polarity;
  std::string gas;
  std::string instrument;
  Conditions conditions;

  void declare(Command& command);
  /// Nitrogen unless another gas is given.
  [[nodiscard]] Setting setting() const;
};

/// What the command line says about the runs, over what their files say.
class RunOptions {
 public:
  void declare(Command& command);

  /// For runs whose inlet the options do not name.
  void prefer_inlet(const std::string& name) { usual_inlet_ = name; }
  /// As --sequence does, for a command that declares no run options.
  void decode_with(const std::string& sequence) { sequence_ = sequence; }
  [[nodiscard]] bool names_inlet() const { return !inlet_.empty(); }
  [[nodiscard]] bool leaves_inlet_open() const { return inlet_.empty() && usual_inlet_.empty(); }
  [[nodiscard]] bool names_sheet() const { return !sheet_file_.empty(); }
  /// Reads the lists that the options name, and checks the options. Call it before the rest.
  void load();

  /// For a file that holds samples. `calibrant_ids` are those of the calibrant runs. `file` tells
  /// the sheet's rows of one name apart.
  void apply(RunInfo& info, const std::vector<std::uint64_t>& calibrant_ids,
             const std::filesystem::path& file = {}) const;
  /// Call it after apply(), and send them before the run's frames. They replace its injections.
  [[nodiscard]] std::vector<InjectionMark> take_marks(RunInfo& info) const;
  [[nodiscard]] bool has_marks() const { return times_.has_value(); }
  /// Call it after apply(), for a run that comes from a file.
  void apply_calibration_of(const std::filesystem::path& file, RunInfo& info) const;
  void apply_to_calibrant(RunInfo& info) const;
  /// Only what bears on every run, such as how its frames are decoded.
  void apply_common(RunInfo& info) const;
  /// Gives a stored run's sample what the sheet says of it, if there is one.
  void describe(Sample& sample) const;

  [[nodiscard]] const std::vector<std::string>& calibrant_runs() const { return calibrant_runs_; }
  /// Whether a later run may revise the results of an earlier one.
  [[nodiscard]] bool may_revise() const;
  [[nodiscard]] bool as_one_run() const { return as_one_run_; }
  /// Throws if it has an option that is only for finished files.
  void refuse_joining() const;
  [[nodiscard]] bool picks_frames() const { return !frames_.empty(); }
  [[nodiscard]] bool wants_frame(std::uint32_t number) const;

 private:
  void apply_sheet(RunInfo& info, const std::filesystem::path& file) const;

  SettingOptions setting_;
  ModelOptions model_;
  ConstantOptions constants_;
  std::string calibrants_file_;
  std::vector<std::string> calibrant_runs_;
  std::string targets_file_;
  std::vector<std::string> standards_;
  std::vector<std::string> library_files_;
  std::vector<std::string> lock_masses_;
  std::string sheet_file_;
  std::string times_file_;
  std::optional<double> times_offset_s_;
  std::optional<InjectionTimes> times_;
  std::string cartridge_;
  std::string sequence_;
  std::string method_;
  std::string role_;
  std::string campaign_;
  std::string inlet_;
  std::string usual_inlet_;
  std::string frames_;
  std::string time_zone_;
  std::optional<double> tube_length_cm_;
  std::optional<double> ppm_;
  std::optional<double> ccs_tolerance_percent_;
  std::optional<double> retention_tolerance_s_;
  std::optional<double> goal_percent_;
  std::optional<double> goal_limit_s_;
  std::string planned_fields_;
  std::optional<std::uint32_t> ceiling_;
  std::optional<std::uint32_t> trim_first_;
  std::optional<std::uint32_t> trim_last_;
  std::string calibration_file_;
  bool effective_length_ = false;
  bool as_one_run_ = false;

  std::vector<Calibrant> calibrants_;
  std::optional<StatedCalibration> calibration_;
  std::vector<Target> targets_;
  std::vector<Library> libraries_;
  std::vector<SheetEntry> sheet_;
  double first_frame_ = 0;
  double last_frame_ = 1e10;
};

/// From a file, or the tune mix for "tunemix".
std::vector<Calibrant> calibrants_named(const std::string& name);

/// Marks the named targets as internal standards. Throws if there is no target of such a name.
void mark_standards(std::vector<Target>& targets, const std::vector<std::string>& names);

}  // namespace driftd::ctl
