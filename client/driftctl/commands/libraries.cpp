// The library commands.

#include <algorithm>
#include <cmath>
#include <iomanip>

#include "acquisition/identification/library_index.hpp"
#include "acquisition/studies/replicates.hpp"
#include "acquisition/support/statistics.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_selection.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/library.hpp"
#include "storage/formats/tables/library_file.hpp"

namespace driftd::ctl {
namespace {

struct LibraryArguments {
  std::string file;
  std::string other;
  std::string output;
  std::string references;
  std::optional<double> ppm;
  bool force = false;
  bool accepted_only = false;
  RunSelection runs;
  FormatOption format;
};

int ask_about_libraries(const Globals& globals, const v1::LibrariesRequest& change,
                        const FormatOption& format) {
  SheetWriter sheet = format.sheet({"name", "entries", "from"});
  v1::Request request;
  *request.mutable_libraries() = change;
  const v1::Reply reply =
      client::Control(globals.connection()).ask(request, std::chrono::minutes(2));
  for (const v1::LibrarySummary& one : reply.libraries()) {
    sheet.add({Value::text(one.name()), Value::count(one.entries()),
               Value::text(one.stored() ? "store" : "configuration")});
  }
  sheet.finish();
  return 0;
}

void write_library(std::ostream& out, Format format, const std::vector<IonGroup>& groups,
                   bool accepted_only) {
  SheetWriter sheet(out, format,
                    {"name", "adduct", "mz", "charge", "polarity", "conformer", "ccs_a2",
                     "ccs_sd_a2", "rsd_percent", "replicates", "accepted", "gas", "method",
                     "field_v_per_cm", "pressure_torr", "temperature_c", "instrument"});
  for (const IonGroup& group : groups) {
    if (accepted_only && !group.accepted()) continue;
    const Conditions& at = group.setting.conditions;
    sheet.add({Value::text(group.name.empty() ? "m/z " + decimals(group.mz, 4) : group.name),
               Value::text(group.adduct), Value::number(group.mz, 5), Value::whole(group.charge),
               Value::text(name_of(polarity_names, group.setting.polarity)),
               Value::count(group.conformer), Value::number(group.mean_a2(), 3),
               Value::number(group.sd_a2(), 3), Value::number(group.rsd_percent(), 3),
               Value::count(group.ccs_a2.size()), Value::truth(group.accepted()),
               Value::text(group.setting.gas.name), Value::text(group.method),
               Value::number(at.field_v_per_cm, 3), Value::number(at.pressure_torr, 4),
               Value::number(at.temperature_c, 2), Value::text(group.setting.instrument)});
  }
  sheet.finish();
}

int build_library(const Globals& globals, LibraryArguments& arguments) {
  const Format format = arguments.format.format();
  write_output(arguments.output, arguments.force, [&](std::ostream& out) {
    const std::vector<Results> all = arguments.runs.gather(globals);
    auto groups = group_replicates(all);
    if (groups.empty()) fail(Fault::not_found, "no ion of these runs has a CCS");
    const auto references =
        calibrants_named(arguments.references.empty() ? "tunemix" : arguments.references);
    for (const std::string& failure : judge_replicates(groups, references, all.size())) {
      warn("the Compendium's criteria are not met: " + failure);
    }
    write_library(out, format, groups, arguments.accepted_only);
  });
  return 0;
}

int compare_libraries(const LibraryArguments& arguments) {
  SheetWriter sheet =
      arguments.format.sheet({"name", "adduct", "mz", "charge", "ccs_a2", "other_name",
                              "other_ccs_a2", "difference_percent", "mass_error_ppm"});
  const Library own = read_library(arguments.file, warn);
  const LibraryIndex other(read_library(arguments.other, warn));
  std::vector<double> differences;
  for (const LibraryEntry& entry : own.entries) {
    std::vector<Candidate> found;
    other.append_candidates({.mz = entry.mz, .charge = std::max(1, entry.charge)},
                            {entry.polarity, {"", entry.gas_mass_da}, arguments.ppm.value_or(20)},
                            found);
    // The same name tells isomers apart, and the nearest CCS conformers.
    const auto best = std::ranges::min_element(found, {}, [&](const Candidate& one) {
      return std::pair(lower_case(one.name) != lower_case(entry.name),
                       std::abs(one.library_ccs_a2 - entry.ccs_a2));
    });
    if (best == found.end()) continue;
    const double percent = 100 * (entry.ccs_a2 / best->library_ccs_a2 - 1);
    differences.push_back(std::abs(percent));
    sheet.add({Value::text(entry.name), Value::text(entry.adduct), Value::number(entry.mz, 4),
               Value::whole(entry.charge), Value::number(entry.ccs_a2, 3), Value::text(best->name),
               Value::number(best->library_ccs_a2, 3), Value::number(percent, 3),
               Value::number(best->mass_error_ppm, 1)});
  }
  sheet.finish();
  tell("", concat(differences.size(), " of ", own.entries.size(), " entries have a counterpart",
                  differences.empty()
                      ? ""
                      : "; the median difference is " + decimals(median(differences), 2) + "%"));
  return 0;
}

int print_trends(const LibraryArguments& arguments) {
  SheetWriter sheet = arguments.format.sheet({"name", "level", "entries", "lowest_mz", "highest_mz",
                                              "form", "scatter_percent", "+aicc", "coefficients"});
  const LibraryIndex index(read_library(arguments.file, warn));
  for (const Trend& trend : index.trends({"", index.library().entries.front().gas_mass_da})) {
    std::vector<std::string> coefficients;
    coefficients.reserve(trend.coefficients.size());
    for (const double one : trend.coefficients)
      coefficients.push_back(concat(std::setprecision(9), one));
    sheet.add({Value::text(trend.name), Value::text(trend.subclass ? "subclass" : "class"),
               Value::count(trend.points), Value::number(trend.lowest_mz, 1),
               Value::number(trend.highest_mz, 1),
               Value::text(name_of(trend_form_names, trend.form)),
               Value::number(100 * trend.relative_sd, 2), Value::number(trend.aicc, 1),
               Value::list(coefficients)});
  }
  sheet.finish();
  return 0;
}

}  // namespace

void add_libraries(Command& program, const Globals& globals) {
  Command library = program.add("library", "List the daemon's CCS libraries, or work with one");
  auto& arguments = library.keep<LibraryArguments>();
  arguments.format.declare(library);
  library.does([&] { return ask_about_libraries(globals, {}, arguments.format); });

  library.add("load", "Store a library in the daemon, which searches it for every new run")
      .required("FILE", arguments.file, "", "The library; it is named after the file")
      .does([&] {
        v1::LibrariesRequest change;
        *change.mutable_load() = to_wire(read_library(arguments.file, warn));
        return ask_about_libraries(globals, change, arguments.format);
      });
  library.add("remove", "Remove a stored library")
      .required("NAME", arguments.file, "", "As it is listed")
      .does([&] {
        v1::LibrariesRequest change;
        change.set_remove(arguments.file);
        return ask_about_libraries(globals, change, arguments.format);
      });

  Command building = library.add("build", "Make a library from replicate runs");
  building.option("-o,--output", arguments.output, "FILE", "Write to a file instead of printing")
      .flag("--force", arguments.force, "Overwrite it")
      .flag("--accepted-only", arguments.accepted_only,
            "Leave out the ions that fail the Compendium's criteria")
      .option("--references", arguments.references, "FILE|tunemix",
              "Ions whose CCS is known (tunemix)");
  auto& built = building.keep<std::string>();
  building.option("--format", built, "FORMAT", "csv (the default), table or jsonl");
  arguments.runs.declare(building);
  building.does([&] {
    arguments.format.name = built.empty() ? "csv" : built;
    return build_library(globals, arguments);
  });

  Command comparing = library.add("compare", "Compare the CCS of two libraries, ion by ion");
  comparing.required("FILE", arguments.file, "", "The library to check")
      .required("OTHER", arguments.other, "", "The library to compare it with")
      .option("--ppm", arguments.ppm, "PPM", "The m/z tolerance (20)");
  arguments.format.declare(comparing);
  comparing.does([&] { return compare_libraries(arguments); });

  Command fitting = library.add("trends", "Print the trend of each class and subclass");
  fitting.required("FILE", arguments.file, "", "The library");
  arguments.format.declare(fitting);
  fitting.does([&] { return print_trends(arguments); });
}

}  // namespace driftd::ctl
