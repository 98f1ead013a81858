// The commands for the daemon's calibrations, and for calibrating another program's peak list.
#include <algorithm>
#include <cmath>

#include "acquisition/calibration/ccs_assignment.hpp"
#include "acquisition/run/quality.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_options.hpp"
#include "client/driftctl/terminal.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/results.hpp"
#include "storage/formats/agilent/calibration_file.hpp"
#include "storage/io/dates.hpp"
#include "storage/io/raw_file.hpp"

namespace driftd::ctl {
namespace {

struct CalibrationArguments {
  std::optional<std::uint32_t> id;
  std::string file;
  ConstantOptions constants;
  bool pin = false;
  std::vector<std::string> peak_lists;
  SettingOptions setting;
  ModelOptions model;
  FormatOption format;
};

v1::Reply ask(const Globals& globals, const v1::CalibrationsRequest& change) {
  v1::Request request;
  *request.mutable_calibrations() = change;
  return client::Control(globals.connection())
      .ask(request, std::chrono::seconds(change.ByteSizeLong() > 0 ? 600 : 5));
}

int list(const v1::Reply& reply, const FormatOption& format) {
  SheetWriter sheet = format.sheet({"id",
                                    "source",
                                    "acquired_utc",
                                    "model",
                                    "polarity",
                                    "gas",
                                    "field_v_per_cm",
                                    "beta",
                                    "t_fix_ms",
                                    "length_factor",
                                    "calibrants",
                                    "mean_error_percent",
                                    "worst_error_percent",
                                    "marks",
                                    "+instrument",
                                    "+run_id",
                                    "+pressure_torr",
                                    "+temperature_c",
                                    "gas_mass_da",
                                    "coefficients",
                                    "+accumulation_ms",
                                    "+transfer_delay",
                                    "+drift_voltage_v",
                                    "+sequence"});
  for (const v1::Calibration& wire : reply.calibrations()) {
    const Calibration c = from_wire(wire);
    const auto& k = c.curve.coefficients;
    const auto used = std::ranges::count_if(c.points, &CalibrationPoint::used);
    const auto when = [](bool known, double value, int digits) {
      return known ? Value::number(value, digits) : Value();
    };
    std::vector<std::string> marks;
    for (const auto& [on, name] :
         {std::pair(c.pinned, "pinned"), {c.retired, "retired"}, {c.poor, "poor"}}) {
      if (on) marks.emplace_back(name);
    }
    sheet.add({Value::count(c.id),
               Value::text(c.source),
               Value::text(format_date(c.setting.unix_s.value_or(0))),
               Value::text(c.method()),
               Value::text(name_of(polarity_names, c.setting.polarity)),
               Value::text(c.setting.gas.name),
               Value::number(c.setting.conditions.field_v_per_cm, 3),
               when(c.drift_tube(), 1 / k.back(), 6),
               when(c.drift_tube(), -k.front() / k.back(), 4),
               when(c.effective_length(), k.front(), 5),
               Value::whole(used),
               when(used > 0, c.mean_error_percent, 3),
               when(used > 0, c.worst_error_percent, 3),
               Value::list(marks),
               Value::text(c.setting.instrument),
               Value::count(c.run_id),
               Value::number(c.setting.conditions.pressure_torr, 4),
               Value::number(c.setting.conditions.temperature_c, 2),
               Value::number(c.setting.gas.mass_da, 6),
               Value::list(coefficients_of(wire.curve())),
               Value::number(c.options.accumulation_ms, 4),
               Value::number(c.options.transfer_delay, 4),
               Value::number(c.setting.conditions.drift_voltage_v, 3),
               Value::text(c.sequence)});
  }
  sheet.finish();
  return 0;
}

int show(const Globals& globals, const CalibrationArguments& arguments) {
  const v1::Reply reply = ask(globals, {});
  const auto wire =
      std::ranges::find(reply.calibrations(), arguments.id.value_or(0), &v1::Calibration::id);
  if (wire == reply.calibrations().end())
    fail(Fault::not_found, "there is no calibration ", arguments.id.value_or(0));
  tell("", formula_of(*wire));
  SheetWriter sheet = arguments.format.sheet(
      {"name", "mz", "ccs_a2", "arrival_ms", "mass_error_ppm", "residual_percent",
       "left_out_percent", "used", "note", "charge", "+inverse_k0"});
  const Calibration calibration = from_wire(*wire);
  const std::optional<Ramp>& ramp = calibration.setting.ramp;
  if (ramp) sheet.show_after("inverse_k0", "arrival_ms");
  for (const CalibrationPoint& point : calibration.points) {
    const auto found = [&](double value, int digits) {
      return point.arrival_ms ? Value::number(value, digits) : Value();
    };
    sheet.add({Value::text(point.calibrant.name), Value::number(point.calibrant.mz, 4),
               Value::number(point.calibrant.ccs_a2, 2), Value::number(point.arrival_ms, 4),
               found(point.mass_error_ppm, 1), found(point.residual_percent, 3),
               found(point.left_out_percent, 3), Value::truth(point.used), Value::text(point.note),
               point.arrival_ms ? Value::whole(point.fitted_charge()) : Value(),
               ramp ? found(ramp->inverse_k0_at(point.arrival_ms.value_or(0)), 5) : Value()});
  }
  sheet.finish();
  return 0;
}

int import(const Globals& globals, const CalibrationArguments& arguments) {
  const auto stated = arguments.constants.stated();
  if (arguments.file.empty() == !stated) {
    fail(Fault::bad_setting,
         "give either Agilent's OverrideImsCal.xml, or both --beta and --t-fix-ms");
  }
  Setting setting = arguments.setting.setting();
  Calibration calibration = stated ? calibration_from(stated->beta, stated->t_fix_ms, setting)
                                   : read_agilent_calibration(arguments.file, setting);
  if (!arguments.setting.gas.empty() && !calibration.setting.gas.same_as(setting.gas)) {
    fail(Fault::bad_setting, arguments.file, " is for ", calibration.setting.gas.name, ", and not ",
         setting.gas.name);
  }
  if (stated) calibration.source = stated->source;
  calibration.pinned = arguments.pin;
  v1::CalibrationsRequest change;
  *change.mutable_import() = to_wire(calibration);
  return list(ask(globals, change), arguments.format);
}

Results results_of(const std::string& path, const std::vector<ListedPeak>& peaks,
                   const Setting& setting) {
  Results results{
      .revision = 1, .sample = {run_name_of(path)}, .setting = setting, .release = DRIFTD_VERSION};
  for (const ListedPeak& peak : peaks) {
    Row& row = results.rows.emplace_back(Row{.ion = peak.ion, .conformer = 1});
    if (!peak.name.empty()) row.target = {peak.name};
    // Whoever made the list has judged its peaks already.
    row.ion.snr = INFINITY;
    results.highest_mz = std::max(results.highest_mz, 1.001 * peak.ion.mz);
  }
  std::ranges::stable_sort(results.rows, {}, [](const Row& row) { return row.ion.mz; });
  return results;
}

/// Nothing if the calibrants' peaks give none, which has then been told.
std::optional<Calibration> calibration_of_list(const CalibrationArguments& arguments,
                                               const std::string& calibrants) {
  auto measured = read_peak_list(arguments.file, warn);
  std::erase_if(measured, [](const ListedPeak& peak) { return peak.ion.arrival_ms <= 0; });
  RunInfo info;
  arguments.model.apply(info.calibration);
  if (!calibrants.empty()) info.calibrants = calibrants_named(calibrants);
  for (const ListedPeak& peak : measured) {
    const int charge = peak.ion.flags.has(Flag::charge_assumed) ? 0 : peak.ion.charge;
    if (calibrants.empty() && peak.ccs_a2)
      info.calibrants.push_back({peak.name, peak.ion.mz, charge, *peak.ccs_a2});
  }
  if (info.calibrants.empty())
    fail(Fault::bad_file, arguments.file, " has no CCS column; give --calibrants");
  check_run(info);
  Results own = results_of(arguments.file, measured, arguments.setting.setting());
  own.run_id = 1;
  auto calibration = assign_ccs(own, info, {}, {});
  ResultsPrinter::remark(to_wire(own));
  if (calibration && calibration->poor && arguments.model.model.empty())
    warn("the default model is a drift tube's; for a travelling wave, try --calibration power");
  return calibration;
}

int calibrate_lists(const CalibrationArguments& arguments, const std::string& calibrants) {
  ResultsPrinter printer(arguments.format);
  const Setting setting = arguments.setting.setting();
  std::vector<std::string> paths = arguments.peak_lists;
  Registry registry;
  RunInfo info{.stated_calibration = arguments.constants.stated()};
  if (info.stated_calibration) {
    if (!calibrants.empty()) fail(Fault::bad_setting, "give either --beta or --calibrants");
    paths.insert(paths.begin(), arguments.file);
  } else {
    if (paths.empty()) fail(Fault::bad_setting, "PEAKS is required, unless --beta is given");
    const auto calibration = calibration_of_list(arguments, calibrants);
    if (!calibration) return 1;
    info.calibrant_runs = {registry.add(*calibration).run_id};
  }
  for (const std::string& path : paths) {
    Results results = results_of(path, read_peak_list(path, warn), setting);
    assign_ccs(results, info, registry, {});
    for (Row& row : results.rows) {
      if (row.ion.arrival_ms <= 0)
        row.ccs = {.reason = "its arrival time is missing or not positive"};
    }
    grade_rows(results);
    printer.print(to_wire(results));
  }
  printer.finish();
  return 0;
}

void add_marking(Command& parent, const Globals& globals, CalibrationArguments& arguments,
                 const char* name, const char* description,
                 void (*mark)(v1::CalibrationsRequest&)) {
  Command command = parent.add(name, description);
  command.required("ID", arguments.id, "", "The calibration's id");
  command.does([&, mark] {
    if (arguments.id == 0U) fail(Fault::not_found, "there is no calibration 0");
    v1::CalibrationsRequest change;
    change.set_id(arguments.id.value_or(0));
    mark(change);
    return list(ask(globals, change), arguments.format);
  });
}

}  // namespace

void add_calibrations(Command& program, const Globals& globals) {
  using Change = v1::CalibrationsRequest;
  Command command = program.add("calibrations", "List the stored calibrations, or change them");
  auto& arguments = command.keep<CalibrationArguments>();
  arguments.format.declare(command);
  command.does([&] { return list(ask(globals, {}), arguments.format); });

  Command showing = command.add("show", "Show a calibration's calibrants and residuals");
  showing.required("ID", arguments.id, "", "The calibration's id").does([&] {
    return show(globals, arguments);
  });
  add_marking(command, globals, arguments, "pin",
              "Use it for every new run that it fits, at any age",
              [](Change& c) { c.set_pinned(true); });
  add_marking(command, globals, arguments, "unpin", "Let it compete with the others again",
              [](Change& c) { c.set_pinned(false); });
  add_marking(command, globals, arguments, "retire",
              "Use it no more, and revise the results that did",
              [](Change& c) { c.set_retired(true); });
  add_marking(command, globals, arguments, "restore", "Undo retire",
              [](Change& c) { c.set_retired(false); });

  Command importing =
      command.add("import", "Store a drift tube's calibration that was made elsewhere");
  importing
      .option("FILE", arguments.file, "", "Agilent's OverrideImsCal.xml, or a .d that holds one")
      .flag("--pin", arguments.pin, "Pin it too");
  arguments.constants.declare(importing);
  arguments.setting.declare(importing);
  importing.does([&] { return import(globals, arguments); });

  Command lists =
      program.add("calibrate", "Give CCS to peak lists from another program, with no daemon");
  auto& calibrants = lists.keep<std::string>();
  lists
      .required("CALIBRANT_PEAKS", arguments.file, "",
                "A table of the calibrants' m/z, arrival time and CCS; not with --beta")
      .option("PEAKS", arguments.peak_lists, "", "Tables of m/z and arrival time")
      .option("--calibrants", calibrants, "FILE|tunemix",
              "The reference CCS, if CALIBRANT_PEAKS has none");
  arguments.constants.declare(lists);
  arguments.model.declare(lists);
  arguments.setting.declare(lists);
  arguments.format.declare(lists);
  lists.does([&] { return calibrate_lists(arguments, calibrants); });
}

}  // namespace driftd::ctl
