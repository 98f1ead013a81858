#include <algorithm>

#include "acquisition/studies/feature_table.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_selection.hpp"
#include "storage/io/raw_file.hpp"

namespace driftd::ctl {
namespace {

struct AlignArguments {
  RunSelection runs;
  std::string reference;
  std::string warp = "smooth";
  std::vector<std::string> blanks;
  std::optional<double> ppm;
  std::optional<double> mobility_percent;
  std::optional<double> retention_min;
  std::optional<double> blank_ratio;
  std::optional<std::uint32_t> min_runs;
  FormatOption format;
};

std::size_t index_of(const std::vector<Results>& runs, const std::string& name) {
  const auto found = std::ranges::find_if(runs, [&](const Results& run) {
    return run.sample.name == name || run.sample.name == run_name_of(name) ||
           concat(run.run_id) == name;
  });
  if (found == runs.end()) fail(Fault::bad_setting, "'", name, "' is not among the runs to align");
  return static_cast<std::size_t>(found - runs.begin());
}

AlignmentSettings alignment_settings(const AlignArguments& arguments) {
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
  return settings;
}

int align(const Globals& globals, AlignArguments& arguments) {
  AlignmentSettings settings = alignment_settings(arguments);
  std::vector<Results> runs = arguments.runs.gather(globals, "lc");
  for (const std::string& blank : arguments.blanks)
    runs[index_of(runs, blank)].sample.role = Role::blank;
  const auto fullest =
      std::ranges::max_element(runs, {}, [](const Results& run) { return run.rows.size(); });
  settings.reference = arguments.reference.empty()
                           ? static_cast<std::size_t>(fullest - runs.begin())
                           : index_of(runs, arguments.reference);
  const FeatureTable table = align_runs(runs, settings);

  std::vector<std::string> headings{"mz",     "charge",      "retention_s", "arrival_ms",
                                    "ccs_a2", "rsd_percent", "name",        "runs"};
  for (std::size_t i = 0; i < runs.size(); ++i) {
    // Two runs may share a name.
    headings.push_back(concat("area ", i + 1, " ", runs[i].sample.name));
    if (table.anchors[i] == 0 && settings.warp != Warp::none) {
      warn(runs[i].sample.name +
           " has too few features in common with the reference, and is not corrected");
    }
  }
  SheetWriter sheet = arguments.format.sheet(headings);
  for (const AlignedFeature& feature : table.features) {
    const IonGroup& ion = feature.ion;
    std::vector values{Value::number(ion.mz, 4),
                       Value::whole(ion.charge),
                       Value::number(feature.retention_s, 2),
                       Value::number(feature.arrival_ms, 4),
                       ion.ccs_a2.empty() ? Value() : Value::number(ion.mean_a2(), 3),
                       Value::number(ion.rsd_percent(), 3),
                       Value::text(ion.name),
                       Value::whole(std::ssize(runs) - std::ranges::count(feature.rows, nullptr))};
    for (const Row* row : feature.rows)
      values.push_back(row != nullptr ? Value::number(row->ion.intensity, 0) : Value());
    sheet.add(std::move(values));
  }
  sheet.finish();
  tell("", concat(table.features.size(), " features, compared by ",
                  table.by_ccs ? "CCS" : "arrival time", ", on the retention times of ",
                  runs[settings.reference].sample.name));
  return 0;
}

}  // namespace

void add_align(Command& program, const Globals& globals) {
  Command command =
      program.add("align", "Make one table of features by samples from chromatograms");
  auto& arguments = command.keep<AlignArguments>();
  command
      .option("--reference", arguments.reference, "RUN",
              "The run to align to (the one with most features)")
      .option("--correction", arguments.warp, "KIND",
              "Of retention time: smooth (the default), linear or none")
      .option("--group-ppm", arguments.ppm, "PPM", "The tolerance of m/z (20)")
      .option("--group-percent", arguments.mobility_percent, "P",
              "That of CCS or arrival time (1.5)")
      .option("--group-min", arguments.retention_min, "MIN", "That of retention time (0.3)")
      .option("--min-runs", arguments.min_runs, "N", "Keep only features that are in N samples (1)")
      .option("--blank", arguments.blanks, "RUN",
              "One of the runs that is a blank, if its role does not say so")
      .option("--blank-ratio", arguments.blank_ratio, "X",
              "Keep only features X times as strong as in the blanks (3)");
  arguments.format.declare(command);
  arguments.runs.declare(command);
  command.does([&] { return align(globals, arguments); });
}

}  // namespace driftd::ctl
