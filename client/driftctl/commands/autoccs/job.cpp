#include "client/driftctl/commands/autoccs/job.hpp"

#include <glob.h>

#include "client/driftctl/commands.hpp"
#include "client/driftctl/terminal.hpp"

namespace driftd::ctl {
namespace {

std::vector<std::string> files_matching(const std::string& pattern) {
  if (pattern.empty()) return {};
  glob_t found{};
  const std::unique_ptr<glob_t, void (*)(glob_t*)> guard(&found, globfree);
  // NOLINTNEXTLINE(concurrency-mt-unsafe): only one thread runs.
  if (glob(pattern.c_str(), 0, nullptr, &found) != 0)
    fail(Fault::bad_file, "no file matches '", pattern, "'");
  return {found.gl_pathv, found.gl_pathv + found.gl_pathc};
}

int run_autoccs(const AutoccsFlags& flags) {
  const bool stepped =
      value_named(Names<bool, 2>{{{false, "single"}, {true, "multi"}}}, flags.mode, "mode");
  AutoccsJob job{
      flags, autoccs::Settings(flags.config_file), files_matching(flags.feature_files),
      files_matching(flags.framemeta_files),
      value_named(Names<bool, 2>{{{false, "mzmine"}, {true, "cef"}}}, flags.format, "format")};
  job.ppm = flags.ppm ? *flags.ppm : job.settings.number("mz_tolerance");
  std::filesystem::create_directories(flags.output_dir);
  return stepped ? run_stepped_field(job) : run_single_field(job);
}

}  // namespace

std::string AutoccsJob::metadata_of(const std::string& run) const {
  for (const std::string& file : metadata_files) {
    if (std::filesystem::path(file).stem() == run + settings.text("suffix_meta")) return file;
  }
  return "";
}

Polarity polarity_of_path(const std::string& path) {
  // The file's own name counts before its folders.
  for (const std::string& text : {lower_case(path.substr(path.rfind('/') + 1)), lower_case(path)}) {
    for (const auto& [polarity, name] : polarity_names) {
      for (const char mark : {'-', '_'}) {
        if (text.find(concat(name.substr(0, 3), mark)) != std::string::npos) return polarity;
      }
    }
  }
  warn(path + " names no polarity, and is taken as negative; put pos_ or neg_ in its name");
  return Polarity::negative;
}

void add_autoccs(Command& program) {
  Command command = program.add("autoccs", "Do what AutoCCS does, from its own flags and files");
  auto& f = command.keep<AutoccsFlags>();
  auto& unused = command.keep<std::string>();
  command.required("--mode", f.mode, "single|multi", "Single field, or stepped field")
      .required("--feature_files", f.feature_files, "'GLOB'", "MZmine CSV or Agilent CEF files")
      .required("--config_file", f.config_file, "FILE", "AutoCCS's XML configuration")
      .required("--output_dir", f.output_dir, "DIR", "Created if missing")
      .option("--framemeta_files", f.framemeta_files, "'GLOB'", "Frame metadata")
      .option("--format", f.format, "KIND", "Of the features: mzmine (the default) or cef")
      .option("--ppm", f.ppm, "PPM", "Replaces mz_tolerance")
      .flag("--force", f.force, "Overwrite earlier output")
      .option("--target_list_file", f.target_list_file, "FILE",
              "multi: the targets (TargetList.txt)")
      .option("--output", f.output, "NAME", "multi: the table's name (ccs_table.tsv)")
      .option("--r2_threshold", f.r2_threshold, "R2", "multi: the least R squared (0.99)")
      .option("--threshold_n_fields", f.threshold_n_fields, "N", "multi: the fewest fields (3)")
      .option("--intensity_rank_threshold", f.intensity_rank_threshold, "N",
              "multi: features a field (3)")
      .option("--num_isotopes_threshold", f.num_isotopes_threshold, "N",
              "multi, cef: the fewest isotopes (1)")
      .flag("--maxint", f.maxint, "multi: only the strongest feature of each field")
      .option("--calibrant_file", f.calibrant_file, "FILE", "single: the calibrants")
      .option("--sample_meta", f.sample_meta, "FILE", "single: the sample sheet")
      .option("--single_mode", f.single_mode, "WHAT", "single: fit (the default), ccs or batch")
      .option("--calibration_curves", f.calibration_curves, "FILE",
              "single, ccs: the curves of an earlier fit")
      .option("--calib_method", f.calib_method, "NAME",
              "single: poly (the default), power or linearized_power")
      .option("--degree", f.degree, "N", "single: of the polynomial (1)")
      .option("--colname_for_filename", f.columns.file, "NAME",
              "In the sample sheet (RawFileNameNew)")
      .option("--colname_for_sample_type", f.columns.type, "NAME",
              "In the sample sheet (SampleType)")
      .option("--colname_for_ionization", f.columns.polarity, "NAME",
              "In the sample sheet (IonPolarity)")
      .option("--tunemix_sample_type", f.tunemix_sample_type, "NAME",
              "The calibrant runs' type (AgilentTuneMix)")
      .option("--skip_calibrated_colname", f.skip_calibrated_colname, "NAME",
              "Pass over files that have this column");
  for (const char* name : {"--tune_mix_regexp", "--tune_mix_frame_regexp", "--standard_mass"}) {
    command.option(name, unused, "TEXT", "Has no effect, as in AutoCCS");
  }
  command.does([&] { return run_autoccs(f); });
}

}  // namespace driftd::ctl
