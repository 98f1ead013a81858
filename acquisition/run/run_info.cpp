#include "acquisition/run/run_info.hpp"

#include <algorithm>

#include "acquisition/frame/conditions.hpp"
#include "acquisition/frame/sequence.hpp"

namespace driftd {
namespace {

void check_within(std::optional<double> value, const char* name, double lowest, double highest) {
  check_finite(value, name);
  if (value && (*value < lowest || *value > highest)) {
    fail(Fault::invalid_run, name, " is ", *value, "; it must lie between ", lowest, " and ",
         highest);
  }
}

void check_size(std::size_t size, const char* what, std::size_t limit) {
  if (size > limit) fail(Fault::over_limit, size, " ", what, " are over the limit of ", limit);
}

void check_text(const std::string& text) {
  check_size(text.size(), "bytes in a name", max_text_bytes);
}

}  // namespace

void Sample::inherit(const Sample& run, std::size_t index) {
  if (campaign.empty()) campaign = run.campaign;
  if (plate.empty()) plate = run.plate;
  if (cartridge.empty()) cartridge = run.cartridge;
  if (targets.empty()) targets = run.targets;
  if (name.empty()) name = concat(run.name, " ", well.empty() ? concat("#", index + 1) : well);
}

bool Sample::seeks(const Target& target) const {
  return targets.empty() || target.internal_standard ||
         std::ranges::count(targets, target.name) > 0;
}

void check_sample(const Sample& sample) {
  check_within(sample.concentration, "a concentration", 0, 1e15);
  check_size(sample.targets.size(), "targets of a sample", 1000);
  for (const std::string& name : sample.targets) check_text(name);
  for (const auto* text : {&sample.name, &sample.campaign, &sample.plate, &sample.well,
                           &sample.cartridge, &sample.unit, &sample.group}) {
    check_text(*text);
  }
}

void check_targets(const std::vector<Target>& targets) {
  check_size(targets.size(), "targets", max_targets);
  for (const Target& target : targets) {
    check_text(target.name);
    check_text(target.formula);
    check_text(target.quantitation.standard);
    const Identifiers& own = target.identifiers;
    for (const auto* text :
         {&own.inchi_key, &own.inchi, &own.smiles, &own.cas, &own.chemical_class})
      check_text(*text);
    check_size(target.adducts.size(), "adducts of a target", 64);
    for (const std::string& adduct : target.adducts) check_text(adduct);
    check_target(target);
  }
}

void check_run(const RunInfo& info) {
  check_sample(info.sample);
  check_text(info.instrument);
  check_text(info.gas);
  if (!info.gas.empty()) gas_named(info.gas);
  if (!info.sequence.empty()) [[maybe_unused]]
    const Sequence valid(info.sequence);
  check_within(info.started_unix_s, "started_unix_s", 0, 1e11);
  check_within(info.tube_length_cm, "tube_length_cm", 0.1, 1e5);
  check_within(info.mz_tolerance_ppm, "mz_tolerance_ppm", 0.1, 1000);
  for (const Quantity& quantity : quantities) {
    check_within(info.stated.*quantity.value, quantity.name, quantity.lowest, quantity.highest);
  }
  check_within(info.calibration.degree, "degree", 1, 5);
  check_within(info.calibration.accumulation_ms, "accumulation_ms", 0, 1e6);
  check_within(info.calibration.transfer_delay, "transfer_delay", 0, 1000);
  check_within(info.trim_last, "trim_last", 0, 64);
  check_size(info.calibrants.size(), "calibrants", max_calibrants);
  for (const Calibrant& calibrant : info.calibrants) {
    check_text(calibrant.name);
    check_calibrant(calibrant);
  }
  check_size(info.injections.size(), "injections", 100000);
  for (const Sample& sample : info.injections) check_sample(sample);
  check_targets(info.targets);
  check_size(info.lock_masses.size(), "lock masses", max_calibrants);
  for (const double mz : info.lock_masses) check_within(mz, "a lock mass", 1, 1e6);
  if (const auto& stated = info.stated_calibration) {
    check_text(stated->source);
    check_imported(stated->for_run_in({}));
  }
  check_within(info.ccs_tolerance_percent, "ccs_tolerance_percent", 0.001, 100);
  check_within(info.goal_ccs_percent, "goal_ccs_percent", 0.001, 100);
  check_within(info.goal_limit_s, "goal_limit_s", 0.001, 1e6);
  check_size(info.planned_fields.size(), "planned fields", 256);
  for (const double field : info.planned_fields) check_within(field, "a planned field", 0.1, 1e5);
  if (info.goal_ccs_percent && info.inlet != Inlet::single)
    fail(Fault::invalid_run,
         "a goal is for a run of one sample, and not for injections or a column");
  check_size(info.libraries.size(), "libraries", 16);
  for (const Library& library : info.libraries) check_library(library);
}

Calibration StatedCalibration::for_run_in(const Setting& setting) const {
  Gas gas{decimals(gas_mass_da, 2), gas_mass_da};
  if (gas_mass_da == 0) gas = setting.gas.mass_da > 0 ? setting.gas : gas_named("N2");
  if (setting.gas.same_as(gas)) gas.name = setting.gas.name;
  Calibration calibration =
      calibration_from(beta, t_fix_ms, {setting.instrument, gas, setting.polarity});
  calibration.source = source;
  return calibration;
}

std::uint32_t whole_cycle_near(std::uint32_t scans, std::size_t elements) {
  const auto length = static_cast<std::uint32_t>(elements);
  const std::uint32_t whole = (scans + length / 2) / length * length;
  return std::max(whole, scans) - std::min(whole, scans) <= (length < 15 ? 1U : 2U) ? whole : 0;
}

void fit_to_sequence(Frame& frame, const std::string& sequence) {
  Counts& counts = frame.counts;
  const std::uint32_t whole =
      sequence.empty() ? 0 : whole_cycle_near(counts.scans(), sequence.size());
  if (whole == 0 || frame.kind == FrameKind::mass_calibration || frame.kind == FrameKind::prescan)
    return;
  if (whole >= counts.scans()) return counts.extend_to(whole);
  std::vector<Cell> cells;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i)
      cells.push_back({scan % whole, counts.bins[i], counts.values[i]});
  }
  counts = counts_from_cells(whole, std::move(cells));
}

void check_frame_of_run(const Frame& frame, const RunInfo& info) {
  check_frame(frame);
  const std::size_t elements = info.sequence.size();
  if (elements != 0 && frame.kind == FrameKind::precursor && frame.counts.scans() % elements != 0) {
    fail(Fault::invalid_sequence, "frame ", frame.number, ": the sequence's ", elements,
         " elements do not divide the frame's ", frame.counts.scans(), " scans");
  }
}

}  // namespace driftd
