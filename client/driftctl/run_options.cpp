#include "client/driftctl/run_options.hpp"

#include <algorithm>
#include <array>
#include <sstream>
#include <utility>

#include "acquisition/fields/condition_log.hpp"
#include "acquisition/frame/sequence.hpp"
#include "client/driftctl/terminal.hpp"
#include "storage/formats/agilent/calibration_file.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "storage/io/dates.hpp"
#include "storage/io/file_kind.hpp"

namespace driftd::ctl {

std::vector<Calibrant> calibrants_named(const std::string& name) {
  return lower_case(name) == "tunemix" ? tune_mix() : read_calibrants(name, warn);
}

void mark_standards(std::vector<Target>& targets, const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (std::ranges::count(targets, name, &Target::name) == 0) {
      fail(Fault::bad_setting, "the internal standard '", name, "' is not among the targets");
    }
    for (Target& target : targets)
      target.internal_standard = target.internal_standard || target.name == name;
  }
}

void ModelOptions::declare(Command& command) {
  command
      .option("--calibration", model, "MODEL",
              "enhanced, standard, linear, polynomial, power or linearised-power (default: "
              "enhanced if P and T are known, else standard)")
      .option("--degree", degree, "N", "Of the polynomial (2)")
      .option("--accumulation-ms", accumulation_ms, "MS", "Time in a trap, taken off arrival times")
      .option("--transfer-delay", transfer_delay, "C",
              "Takes C sqrt(m/z) / 1000 ms off arrival times");
}

void ModelOptions::apply(CalibrationOptions& options) const {
  if (!model.empty()) {
    const std::string name = lower_case(model).starts_with("lineari") ? "linearised-power" : model;
    options.model = value_named(calibration_model_names, name, "calibration");
  }
  if (degree) options.degree = static_cast<int>(std::min(*degree, 100U));
  options.accumulation_ms = accumulation_ms.value_or(options.accumulation_ms);
  options.transfer_delay = transfer_delay.value_or(options.transfer_delay);
}

void ConstantOptions::declare(Command& command) {
  command.option("--beta", beta, "BETA", "A drift tube's beta, as Agilent and DEIMoS state it")
      .option("--t-fix-ms", t_fix_ms, "MS", "and its t_fix");
}

std::optional<StatedCalibration> ConstantOptions::stated() const {
  if (!beta && !t_fix_ms) return std::nullopt;
  if (!beta || !t_fix_ms) fail(Fault::bad_setting, "give both --beta and --t-fix-ms");
  StatedCalibration constants{*beta, *t_fix_ms, 0, "beta and t_fix"};
  check_imported(constants.for_run_in({}));
  return constants;
}

void SettingOptions::declare(Command& command) {
  command.option("--polarity", polarity, "SIGN", "positive or negative")
      .option("--gas", gas, "GAS", "The drift gas, such as N2 or He, or its mass in Da")
      .option("--instrument", instrument, "NAME", "A calibration serves only the same instrument")
      .option("--drift-voltage-v", conditions.drift_voltage_v, "V", "The voltage across the tube")
      .option("--field-v-per-cm", conditions.field_v_per_cm, "E", "Or its field")
      .option("--pressure-torr", conditions.pressure_torr, "P", "The tube's pressure")
      .option("--temperature-c", conditions.temperature_c, "T", "The tube's temperature");
}

Setting SettingOptions::setting() const {
  return {instrument, gas_named(gas.empty() ? "N2" : gas),
          polarity.empty() ? Polarity::unknown : parse_polarity(polarity), std::nullopt,
          conditions};
}

void RunOptions::declare(Command& command) {
  command
      .option("--calibrants", calibrants_file_, "FILE|tunemix",
              "Ions of known CCS: a table, or the Agilent tune mix")
      .option("--calibrant-run", calibrant_runs_, "FILE",
              "A run that holds the calibrants; may be repeated. Without it they are sought in "
              "each run")
      .option("--ccs-calibration", calibration_file_, "FILE|own",
              "Agilent's OverrideImsCal.xml or a .d that holds one; with own, that of each run")
      .flag("--as-one-run", as_one_run_, "Join the files, such as one for each field, into one run")
      .option("--targets", targets_file_, "FILE", "Compounds to look for, by formula, mass or m/z")
      .option("--ccs-tolerance-percent", ccs_tolerance_percent_, "P",
              "A target that states a CCS is found only where the CCS agrees to this")
      .option("--retention-tolerance-s", retention_tolerance_s_, "S",
              "For the retention times of targets and libraries that state none (18)")
      .option("--internal-standard", standards_, "NAME", "A target whose CCS is watched for drift")
      .option("--library", library_files_, "FILE",
              "A CCS library to name the ions from; may be repeated")
      .option("--lock-mass", lock_masses_, "MZ",
              "The true m/z of an ion that is always there, to correct m/z by; may be repeated")
      .option("--ppm", ppm_, "PPM",
              "The m/z tolerance for targets and libraries (30, or less where the run "
              "shows its accuracy)");
  constants_.declare(command);
  model_.declare(command);
  setting_.declare(command);
  command.option("--tube-length-cm", tube_length_cm_, "L", "Needed for a stepped field")
      .flag("--effective-length", effective_length_,
            "Scale stepped-field CCS by the effective length of a stepped calibrant run")
      .option("--sequence", sequence_, "BITS",
              "The gate sequence of multiplexed frames, or a name such as 4bit_24OS")
      .option("--method", method_, "NAME",
              "How to demultiplex: pooled (the default), prost or inverse")
      .option("--ceiling", ceiling_, "N", "The digitizer's largest value in one accumulation")
      .option("--inlet", inlet_, "KIND", "single (the default), injections or lc")
      .option("--sample-sheet", sheet_file_, "FILE",
              "Names, roles, groups, wells, concentrations and targets of the files or injections")
      .option("--injection-times", times_file_, "FILE",
              "RapidFire's batch.rftime, to cut a run into its wells")
      .option("--injection-offset-s", times_offset_s_, "S", "Added to those times (0)")
      .option("--role", role_, "ROLE",
              "sample (the default), calibrant, blank, qc, standard, positive_control or "
              "negative_control")
      .option("--cartridge", cartridge_, "NAME", "The cartridge, where the sheet names none")
      .option("--campaign", campaign_, "NAME", "The campaign that the runs belong to")
      .option("--time-zone", time_zone_, "ZONE",
              "Of the dates in files and sheets that name none: Europe/Berlin, -08:00 or local")
      .option("--frames", frames_, "FIRST-LAST", "Use only these frames of each file of samples")
      .option("--trim-first", trim_first_, "N",
              "Frames to leave out at the start of each run or injection")
      .option("--trim-last", trim_last_, "N", "Frames to leave out at the end")
      .option("--goal-ccs-percent", goal_percent_, "P",
              "The precision wanted for the targets: the daemon says when there is enough signal")
      .option("--goal-limit-s", goal_limit_s_, "S",
              "Give up a target that would need longer at one field (120)")
      .option("--planned-fields", planned_fields_, "E,E,E",
              "The fields or voltages that the run is to visit");
}

void RunOptions::load() {
  if (!calibrants_file_.empty()) calibrants_ = calibrants_named(calibrants_file_);
  calibration_ = constants_.stated();
  const std::array sources{calibration_.has_value(), !calibration_file_.empty(),
                           !calibrants_file_.empty() || !calibrant_runs_.empty()};
  if (std::ranges::count(sources, true) > 1)
    fail(Fault::bad_setting, "give either --beta, --ccs-calibration or calibrants, and not both");
  if (!calibration_file_.empty() && calibration_file_ != "own")
    calibration_ = read_stated_calibration(calibration_file_);
  if (!targets_file_.empty()) targets_ = read_targets(targets_file_, warn);
  mark_standards(targets_, standards_);
  for (const std::string& file : library_files_) libraries_.push_back(read_library(file, warn));
  if (retention_tolerance_s_ && !(*retention_tolerance_s_ > 0 && *retention_tolerance_s_ <= 1e6))
    fail(Fault::bad_setting, "--retention-tolerance-s must lie above 0, and be at most 1e6");
  const auto widen = [&](auto& entries) {
    for (auto& one : entries) {
      if (one.retention && one.retention->tolerance_s == 0)
        one.retention->tolerance_s = retention_tolerance_s_.value_or(0);
    }
  };
  widen(targets_);
  for (Library& library : libraries_) widen(library.entries);
  if (!sheet_file_.empty()) sheet_ = read_sample_sheet(sheet_file_, warn, targets_);
  if (!times_file_.empty()) times_.emplace(times_file_, warn);
  if (times_ && !inlet_.empty() && lower_case(inlet_) != "injections")
    fail(Fault::bad_setting, "--injection-times is for the inlet 'injections'");
  if (times_) inlet_ = "injections";
  if (times_offset_s_ && (!times_ || !(std::abs(*times_offset_s_) < 1e6)))
    fail(Fault::bad_setting, "--injection-offset-s needs --injection-times, and a time in s");
  if (!time_zone_.empty()) checked_zone(time_zone_);
  if (!frames_.empty()) {
    const auto dash = frames_.find('-');
    const std::string last = dash == std::string::npos ? frames_ : frames_.substr(dash + 1);
    first_frame_ = parse_number(frames_.substr(0, dash)).value_or(-1);
    last_frame_ = last.empty() ? last_frame_ : parse_number(last).value_or(-1);
    if (first_frame_ < 0 || last_frame_ < first_frame_) {
      fail(Fault::bad_setting, "--frames must be like 7, 10-20 or 10-");
    }
  }
  RunInfo trial;
  apply_common(trial);
  if (!role_.empty()) value_named(role_names, role_, "role");
  if (!inlet_.empty()) value_named(inlet_names, inlet_, "inlet");
  check_run(trial);
}

void RunOptions::apply_common(RunInfo& info) const {
  if (!setting_.polarity.empty()) info.polarity = parse_polarity(setting_.polarity);
  if (!setting_.gas.empty()) info.gas = setting_.gas;
  if (!setting_.instrument.empty()) info.instrument = setting_.instrument;
  for (const Quantity& quantity : quantities) {
    if (const auto value = setting_.conditions.*quantity.value) info.stated.*quantity.value = value;
  }
  model_.apply(info.calibration);
  apply_zone(info, time_zone_);
  if (tube_length_cm_) info.tube_length_cm = tube_length_cm_;
  if (!sequence_.empty()) {
    info.sequence = sequence_bits(sequence_);
    info.phase_assumed = false;
  }
  if (!method_.empty()) info.demux_method = value_named(demux_method_names, method_, "method");
  if (!campaign_.empty()) info.sample.campaign = campaign_;
  if (!cartridge_.empty()) info.sample.cartridge = cartridge_;
  if (ppm_) info.mz_tolerance_ppm = ppm_;
  if (ccs_tolerance_percent_) info.ccs_tolerance_percent = ccs_tolerance_percent_;
  if (!lock_masses_.empty()) info.lock_masses.clear();
  for (const std::string& text : lock_masses_) {
    const auto mz = parse_number(text);
    if (!mz) fail(Fault::bad_setting, "--lock-mass is '", text, "'; give an m/z such as 922.0098");
    info.lock_masses.push_back(*mz);
  }
  if (goal_percent_) info.goal_ccs_percent = goal_percent_;
  if (goal_limit_s_) info.goal_limit_s = goal_limit_s_;
  if (!planned_fields_.empty()) info.planned_fields.clear();
  std::istringstream fields(planned_fields_);
  for (std::string text; std::getline(fields, text, ',');) {
    const auto field = parse_number(text);
    if (!field)
      fail(Fault::bad_setting, "--planned-fields has '", text,
           "'; give numbers such as 12,14.5,17");
    info.planned_fields.push_back(*field);
  }
  info.ceiling = ceiling_.value_or(info.ceiling);
  info.trim_first = trim_first_.value_or(info.trim_first);
  info.trim_last = trim_last_.value_or(info.trim_last);
}

void RunOptions::apply_sheet(RunInfo& info, const std::filesystem::path& file) const {
  if (sheet_.empty()) return;
  info.injections.clear();
  const auto tell_of_sheet = [&](const std::string& text) { warn(sheet_file_ + ": " + text); };
  for (const SheetEntry& entry : entries_for(sheet_, info, file, tell_of_sheet)) {
    if (entry.polarity != Polarity::unknown) info.polarity = entry.polarity;
    if (info.inlet == Inlet::injections) {
      info.injections.push_back(entry.sample);
      continue;
    }
    if (entry.acquired_unix_s) {
      info.started_unix_s = entry.acquired_unix_s;
      info.zone_unknown = entry.zone_unknown;
      apply_zone(info, time_zone_);
    }
    const Sample own = std::exchange(info.sample, entry.sample);
    if (info.sample.name.empty()) info.sample.name = own.name;
    if (info.sample.campaign.empty()) info.sample.campaign = own.campaign;
    if (info.sample.cartridge.empty()) info.sample.cartridge = own.cartridge;
    return;
  }
}

void RunOptions::describe(Sample& sample) const {
  RunInfo info{.sample = std::move(sample)};
  apply_sheet(info, {});
  sample = std::move(info.sample);
}

std::vector<InjectionMark> RunOptions::take_marks(RunInfo& info) const {
  if (!times_) return {};
  std::vector<InjectionMark> marks = times_->marks_for(info, times_offset_s_.value_or(0), warn);
  for (const InjectionMark& mark : marks) check_record(mark, info);
  info.injections.clear();
  return marks;
}

void RunOptions::apply(RunInfo& info, const std::vector<std::uint64_t>& calibrant_ids,
                       const std::filesystem::path& file) const {
  apply_common(info);
  if (!role_.empty()) info.sample.role = value_named(role_names, role_, "role");
  if (const std::string& inlet = inlet_.empty() ? usual_inlet_ : inlet_; !inlet.empty())
    info.inlet = value_named(inlet_names, inlet, "inlet");
  apply_sheet(info, file);
  if (!targets_file_.empty()) info.targets = targets_;
  if (!libraries_.empty()) info.libraries = libraries_;
  info.apply_effective_length = info.apply_effective_length || effective_length_;
  if (calibration_ || !calibrant_ids.empty() || !calibrants_.empty())
    info.stated_calibration = calibration_;
  if (!calibrant_ids.empty()) {
    info.calibrant_runs = calibrant_ids;
    info.calibrants.clear();
  }
  // Where the sheet names calibrant runs, the list is for them alone.
  const bool external = !calibrant_ids.empty() || (info.inlet != Inlet::injections && may_revise());
  if (!calibrants_.empty() && (!external || info.sample.role == Role::calibrant)) {
    info.calibrants = calibrants_;
    info.calibrant_runs.clear();
  }
}

void RunOptions::apply_calibration_of(const std::filesystem::path& file, RunInfo& info) const {
  // A trap's own calibration serves without being asked for.
  if (calibration_file_ == "own" && kind_of_file(file) != FileKind::bruker_run)
    info.stated_calibration = read_stated_calibration(file);
}

void RunOptions::refuse_joining() const {
  if (as_one_run_) fail(Fault::bad_setting, "--as-one-run is for process and replay");
}

void RunOptions::apply_to_calibrant(RunInfo& info) const {
  apply_common(info);
  info.sample.role = Role::calibrant;
  info.calibrants = calibrants_;
}

bool RunOptions::may_revise() const {
  return std::ranges::any_of(
      sheet_, [](const SheetEntry& entry) { return entry.sample.role == Role::calibrant; });
}

bool RunOptions::wants_frame(std::uint32_t number) const {
  return number >= first_frame_ && number <= last_frame_;
}

}  // namespace driftd::ctl
