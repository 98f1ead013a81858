// The commands of a study: align, and spectra, whose ids are those of its table.

#include <algorithm>
#include <iostream>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_selection.hpp"
#include "storage/formats/mgf/writer.hpp"
#include "storage/formats/studies/feature_sheets.hpp"
#include "storage/io/output_file.hpp"

namespace driftd::ctl {
namespace {

struct StudyArguments {
  RunSelection runs;
  std::string reference;
  std::string warp = "smooth";
  std::vector<std::string> blanks;
  std::optional<double> ppm;
  std::optional<double> mobility_percent;
  std::optional<double> retention_min;
  std::optional<double> blank_ratio;
  std::optional<std::uint32_t> min_runs;
  std::optional<double> min_share;
  bool fill_gaps = false;
  std::string next_tool;
  std::string spectra_file;
  std::string corrections_file;
  bool force = false;
  FormatOption format;

  [[nodiscard]] MgfReader reader() const {
    return next_tool.empty() ? MgfReader::any : value_named(mgf_reader_names, next_tool, "program");
  }
};

AlignmentSettings alignment_settings(const StudyArguments& arguments) {
  AlignmentSettings settings;
  Tolerances& within = settings.tolerances;
  within = {arguments.ppm.value_or(within.ppm),
            arguments.mobility_percent.value_or(within.mobility_percent),
            60 * arguments.retention_min.value_or(within.retention_s / 60)};
  if (std::min({within.ppm, within.mobility_percent, within.retention_s}) <= 0) {
    fail(Fault::bad_setting, "the tolerances must be above 0");
  }
  settings.warp = value_named(warp_names, arguments.warp, "correction");
  settings.min_runs = std::max(1U, arguments.min_runs.value_or(1));
  settings.blank_ratio = arguments.blank_ratio.value_or(settings.blank_ratio);
  settings.min_share = arguments.min_share.value_or(0);
  if (!(settings.min_share >= 0 && settings.min_share <= 1))
    fail(Fault::bad_setting,
         "--min-share must lie between 0 and 1, such as 0.75 for three in four");
  settings.fill_gaps = arguments.fill_gaps;
  return settings;
}

/// The table points into the runs.
FeatureTable table_of(std::vector<Results>& runs, AlignmentSettings settings,
                      const Globals& globals, const StudyArguments& arguments) {
  const auto first_named = [&](const std::string& name) {
    const auto found = std::ranges::find_if(
        runs, [&](const Results& run) { return arguments.runs.is_named(run, name); });
    if (found == runs.end())
      fail(Fault::bad_setting, "'", name, "' is not among the runs to align");
    return found;
  };
  for (const std::string& blank : arguments.blanks) {
    const std::uint64_t run_id = first_named(blank)->run_id;
    for (Results& run : runs)
      run.sample.role = run.run_id == run_id ? Role::blank : run.sample.role;
  }
  if (!arguments.reference.empty())
    settings.reference = first_named(arguments.reference) - runs.begin();
  FeatureTable table = align_runs(runs, settings, arguments.runs.frames(globals));
  for (const std::string& warning : table.warnings) warn(warning);
  return table;
}

[[noreturn]] void refuse_without_spectra(const std::vector<Results>& runs) {
  std::size_t precursors = 0;
  for (const Results& results : runs) precursors += results.rows.size();
  fail(Fault::not_found, "there are no spectra: ",
       precursors == 0 ? "no precursor stands out of the noise, so no fragment can be assigned"
                       : concat("no fragment frame holds a peak that goes with any of the ",
                                precursors, " precursors"));
}

int align(const Globals& globals, StudyArguments& arguments) {
  const AlignmentSettings settings = alignment_settings(arguments);
  const MgfReader reader = arguments.reader();
  const Format format = arguments.format.format();
  if (reader != MgfReader::any && format == Format::jsonl)
    fail(Fault::bad_setting, "the table for ", arguments.next_tool,
         " is always CSV; leave out --format");
  // A file that cannot be written is refused before the long work.
  for (const std::string* path : {&arguments.spectra_file, &arguments.corrections_file}) {
    if (!path->empty()) const OutputFile trial(*path, arguments.force);
  }
  std::vector<Results> runs = arguments.runs.gather(globals, "lc");
  const FeatureTable table = table_of(runs, settings, globals, arguments);
  reader == MgfReader::any ? write_features(std::cout, format, table)
                           : write_quantification(std::cout, table);
  if (!arguments.corrections_file.empty())
    write_whole(arguments.corrections_file, arguments.force,
                [&](std::ostream& out) { write_corrections(out, table); });
  if (!arguments.spectra_file.empty()) {
    write_whole(arguments.spectra_file, arguments.force, [&](std::ostream& out) {
      if (write_mgf(out, table, reader) == 0) warn("no feature has a fragment spectrum");
    });
  }
  tell("", concat(table.features.size(), " features, compared by ",
                  table.by_ccs ? "CCS" : "arrival time", ", on the retention times of ",
                  table.samples[table.reference].name));
  return 0;
}

int spectra(const Globals& globals, StudyArguments& arguments) {
  const AlignmentSettings settings = alignment_settings(arguments);
  const MgfReader reader = arguments.reader();
  write_output(arguments.spectra_file, arguments.force, [&](std::ostream& out) {
    std::vector<Results> runs = arguments.runs.gather_by_elution(globals, reader != MgfReader::any);
    std::size_t entries = 0;
    if (reader != MgfReader::any && std::ranges::all_of(runs, &Results::chromatographic)) {
      entries = write_mgf(out, table_of(runs, settings, globals, arguments), reader);
    } else {
      std::size_t next_id = 1;
      for (const Results& results : runs) entries += write_mgf(out, results, reader, next_id);
    }
    if (entries == 0) refuse_without_spectra(runs);
  });
  return 0;
}

void declare_study(Command& command, StudyArguments& arguments) {
  command
      .option("--reference", arguments.reference, "RUN",
              "The run to align to (the sample that shares most with the others)")
      .option("--correction", arguments.warp, "KIND",
              "Of retention time: smooth (the default), linear or none")
      .option("--group-ppm", arguments.ppm, "PPM", "The tolerance of m/z (20)")
      .option("--group-percent", arguments.mobility_percent, "P",
              "That of CCS or arrival time (1.5)")
      .option("--group-min", arguments.retention_min, "MIN", "That of retention time (0.3)")
      .option("--min-runs", arguments.min_runs, "N", "Keep only features that are in N samples (1)")
      .option("--min-share", arguments.min_share, "X",
              "Keep only features that are in this share of some group's replicates; 1 for all")
      .option("--blank", arguments.blanks, "RUN",
              "One of the runs that is a blank, if its role does not say so")
      .option("--blank-ratio", arguments.blank_ratio, "X",
              "Keep only features X times as strong as in the blanks (3)")
      .flag("--fill-gaps", arguments.fill_gaps,
            "Where a run lacks a feature, give the area that is measured there");
  arguments.runs.declare(command);
}

}  // namespace

void add_align(Command& program, const Globals& globals) {
  Command command =
      program.add("align", "Make one table of features by samples from chromatograms");
  auto& study = command.keep<StudyArguments>();
  command
      .option("--for", study.next_tool, "sirius|gnps",
              "Write the quantification table, and the spectra, that this program takes")
      .option("--spectra", study.spectra_file, "FILE", "Also write each feature's fragments as MGF")
      .option("--corrections", study.corrections_file, "FILE",
              "Also write each run's correction of retention time as CSV")
      .flag("--force", study.force, "Overwrite those files");
  study.format.declare(command);
  declare_study(command, study);
  command.does([&] { return align(globals, study); });

  Command fragments = program.add("spectra", "Write the fragment spectra of runs as MGF");
  auto& wanted = fragments.keep<StudyArguments>();
  fragments
      .option("-o,--output", wanted.spectra_file, "FILE", "Write to a file instead of printing")
      .flag("--force", wanted.force, "Overwrite it")
      .option("--for", wanted.next_tool, "sirius|gnps", "In the form that this program takes")
      .footer(
          "With --for, chromatograms are aligned, and each feature has its id in the table that "
          "align gives with the same options.");
  declare_study(fragments, wanted);
  fragments.does([&] { return spectra(globals, wanted); });
}

}  // namespace driftd::ctl
