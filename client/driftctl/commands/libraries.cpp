// The library commands.

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <set>

#include "acquisition/identification/library_index.hpp"
#include "acquisition/support/statistics.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_selection.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/library.hpp"
#include "storage/formats/libraries/exchange.hpp"
#include "storage/formats/libraries/library_sheet.hpp"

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
  bool named_only = false;
  bool with_refused = false;
  std::vector<std::string> vouched;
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

/// Says what became of each named ion that is not accepted, and how many of the others are left
/// out.
void report_refusals(const OwnLibrary& library, const std::vector<Results>& runs,
                     const LibraryArguments& arguments) {
  std::set<std::string> seen;
  std::size_t unnamed = 0;
  for (const LibraryIon& ion : library.ions) {
    const IonGroup& group = ion.group;
    seen.insert(group.name);
    unnamed += group.name.empty() && !ion.is_entry ? 1 : 0;
    if (group.name.empty() || ion.accepted() || ion.refusals == library.failures) continue;
    warn(concat(group.name, group.adduct.empty() ? "" : " ", group.adduct, " at ",
                decimals(group.mean_a2(), 1),
                ion.is_entry ? " Å² is not accepted: " : " Å² is no entry: ",
                joined_by(ion.refusals, "; ")));
  }
  for (const std::string& name : arguments.vouched) {
    if (!seen.contains(name))
      fail(Fault::bad_setting, "--accept: no ion with a CCS is named '", name, "'");
  }
  for (const Results& run : runs) {
    for (const Row& row : run.rows) {
      if (row.target && seen.insert(row.target->name).second)
        warn(concat(row.target->name, " has a CCS in no run: ",
                    row.ccs.reason.empty() ? run.reason : row.ccs.reason));
    }
  }
  if (unnamed > 0 && !arguments.named_only && !arguments.with_refused)
    tell("", concat(unnamed,
                    " ions without a name are in too few runs, or not good in each; --with-refused "
                    "lists them"));
  for (auto run = runs.begin(); run != runs.end(); ++run) {
    const auto is_copy = [&](const Results& other) {
      return other.total_counts == run->total_counts && run->total_counts > 0;
    };
    if (const auto copy = std::find_if(runs.begin(), run, is_copy); copy != run)
      warn(concat(run->sample.name, " has the very counts of ", copy->sample.name,
                  "; a copy is no replicate"));
  }
  for (const std::string& failure : library.failures)
    warn("the Compendium's criteria are not met: " + failure);
  if (library.failures.empty() && library.reference_runs < compendium_criteria::fewest_replicates)
    tell("",
         concat("the reference ions are from ", library.reference_runs, " of the ",
                compendium_criteria::fewest_replicates, " calibrant runs that a submission needs"));
}

int build_own_library(const Globals& globals, LibraryArguments& arguments) {
  const Format format = arguments.format.format();
  write_output(arguments.output, arguments.force, [&](std::ostream& out) {
    const auto references =
        calibrants_named(arguments.references.empty() ? "tunemix" : arguments.references);
    const std::vector<Results> all = arguments.runs.gather(globals);
    OwnLibrary library = build_library(all, references, arguments.vouched);
    if (library.ions.empty()) fail(Fault::not_found, "no ion of these runs has a CCS");
    report_refusals(library, all, arguments);
    std::erase_if(library.ions, [&](const LibraryIon& ion) {
      return (!ion.is_entry && !arguments.with_refused) ||
             (arguments.accepted_only && !ion.accepted()) ||
             (arguments.named_only && ion.group.name.empty());
    });
    write_library(out, format, library.ions);
    tell("",
         concat(library.ions.size(), " ions are written, and ",
                std::ranges::count_if(library.ions, &LibraryIon::accepted), " of them accepted"));
  });
  return 0;
}

int export_to_another_program(const LibraryArguments& arguments) {
  const LibraryForm form = value_named(library_form_names, arguments.other, "form");
  std::error_code unknown;
  if (std::filesystem::equivalent(arguments.file, arguments.output, unknown))
    fail(Fault::bad_setting, arguments.output, " is the library itself, and an export holds less");
  std::size_t written = 0;
  write_output(arguments.output, arguments.force, [&](std::ostream& out) {
    written = export_library(out, form, read_library_records(arguments.file, warn),
                             arguments.with_refused, warn);
  });
  tell("", concat(written, " entries are exported"));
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
            "Leave out the entries that are in doubt, or fail the Compendium's criteria")
      .flag("--named-only", arguments.named_only, "Leave out the ions without a name")
      .flag("--with-refused", arguments.with_refused,
            "Also list the ions that are in too few runs or not good in each, with the reason")
      .option("--accept", arguments.vouched, "NAME",
              "A target whose ions you vouch for, though several answer to it or their size is odd")
      .option("--references", arguments.references, "FILE|tunemix",
              "Ions whose CCS is known (tunemix)");
  auto& built = building.keep<std::string>();
  building.option("--format", built, "FORMAT", "csv (the default), table or jsonl");
  arguments.runs.declare(building);
  building.does([&] {
    arguments.format.name = built.empty() ? "csv" : built;
    return build_own_library(globals, arguments);
  });

  library.add("export", "Write a library in the form that another program takes")
      .required("FILE", arguments.file, "", "The library")
      .required("--to", arguments.other, "compendium|skyline|mzmine|msp", "The form")
      .option("-o,--output", arguments.output, "FILE", "Write to a file instead of printing")
      .flag("--force", arguments.force, "Overwrite it")
      .flag("--with-refused", arguments.with_refused,
            "Also export the entries that are not accepted")
      .does([&] { return export_to_another_program(arguments); });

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
