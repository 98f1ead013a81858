#include <iostream>
#include <span>

#include "acquisition/frame/sequence.hpp"
#include "acquisition/simulation/screen.hpp"
#include "acquisition/simulation/study.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/destination.hpp"
#include "client/driftctl/terminal.hpp"
#include "storage/formats/uimf/run.hpp"
#include "storage/formats/uimf/writer.hpp"

namespace driftd::ctl {
namespace {

struct SimulateArguments {
  std::string kind = "sample";
  std::string output;
  std::string campaign;
  std::string cartridge;
  std::string polarity = "positive";
  std::optional<std::uint32_t> seed;
  std::optional<std::uint32_t> samples;
  std::optional<std::uint32_t> frames;
  std::optional<std::uint32_t> compounds;
  std::optional<std::uint32_t> bits;
  std::optional<std::uint32_t> fault_from;
  std::optional<double> speed;
  bool marked = false;
  bool truth = false;
  bool quiet = false;
  bool force = false;
  FormatOption format;
};

enum class SimulationKind { sample, calibrant, stepped, campaign, screen, lc, study, replicates };

constexpr Names<SimulationKind, 8> simulation_kinds{{
    {SimulationKind::sample, "sample"},
    {SimulationKind::calibrant, "calibrant"},
    {SimulationKind::stepped, "stepped"},
    {SimulationKind::campaign, "campaign"},
    {SimulationKind::screen, "screen"},
    {SimulationKind::lc, "lc"},
    {SimulationKind::study, "study"},
    {SimulationKind::replicates, "replicates"},
}};

simulation::Scenario scenario_of(SimulationKind kind, const SimulateArguments& arguments) {
  using Kind = SimulationKind;
  const bool plates = kind == Kind::campaign || kind == Kind::screen;
  const bool study = kind == Kind::study;
  if (kind != Kind::screen && (arguments.marked || !arguments.cartridge.empty()))
    fail(Fault::bad_setting, "--marked and --cartridge are for a screen");
  simulation::Scenario scenario;
  scenario.seed = arguments.seed.value_or(1);
  const std::uint32_t usual_samples = plates ? 96 : study ? 10 : kind == Kind::replicates ? 3 : 1;
  scenario.samples = kind == Kind::calibrant ? 0 : arguments.samples.value_or(usual_samples);
  scenario.frames = std::max(1U, arguments.frames.value_or(plates ? 2 : 5));
  scenario.compounds = std::min(arguments.compounds.value_or(scenario.compounds), 5000U);
  scenario.polarity = parse_polarity(arguments.polarity);
  scenario.marked = arguments.marked;
  if (plates) scenario.campaign = kind == Kind::screen ? "screen" : "simulated";
  if (!arguments.campaign.empty()) scenario.campaign = arguments.campaign;
  if ((study || kind == Kind::screen || kind == Kind::replicates) &&
      (scenario.samples > 20'000 || scenario.samples == 0))
    fail(Fault::bad_setting,
         study    ? "a study"
         : plates ? "a screen"
                  : "a set of replicates",
         " has 1 to 20000 samples");
  if (kind == Kind::stepped) scenario.fields = {13, 14, 15, 16, 17, 18, 19};
  if (kind == Kind::stepped ||
      (kind != Kind::calibrant && kind != Kind::screen && !study && !arguments.output.empty()))
    scenario.calibrant_every = 0;
  if (const std::uint32_t bits = arguments.bits.value_or(study ? 0 : 4); bits != 0) {
    scenario.design.sequence = standard_sequence(static_cast<int>(std::min(bits, 99U)));
    const auto elements = static_cast<std::uint32_t>(scenario.design.sequence.size());
    scenario.design.scans = (scenario.design.scans + elements - 1) / elements * elements;
  }
  scenario.run_interval_s =
      5.0 +
      3.0 * scenario.frames * static_cast<double>(std::max<std::size_t>(1, scenario.fields.size()));
  if (kind == Kind::lc || study) {
    scenario.compounds =
        std::min(arguments.compounds.value_or(study ? 60 : 200), study ? 5000U : 50'000U);
    scenario.chromatogram_s = 60 + scenario.compounds / 4.4;
    scenario.run_interval_s = scenario.chromatogram_s + 60;
  }
  if (study) {
    scenario.calibrant_every = scenario.samples;
    plan_study(scenario);
  }
  if (kind == Kind::replicates) plan_replicates(scenario);
  if (const auto from = arguments.fault_from) {
    scenario.hidden_fault = [from](std::uint32_t sample) {
      return sample + 1 >= from ? 0.008 : 0.0;
    };
  }
  return scenario;
}

int print_truth(const simulation::Scenario& scenario, const FormatOption& format) {
  SheetWriter sheet = format.sheet({"sample", "name", "mz", "charge", "ccs_a2", "ions"});
  for (std::uint32_t sample = 0; sample < scenario.samples; ++sample) {
    for (const auto& species : contents_of(scenario, sample)) {
      sheet.add({Value::count(sample + 1), Value::text(species.name), Value::number(species.mz, 4),
                 Value::whole(species.charge), Value::number(species.ccs_a2, 3),
                 Value::number(species.ions, 1)});
    }
  }
  sheet.finish();
  return 0;
}

int print_planted(const simulation::Scenario& scenario, std::span<const simulation::Planted> truth,
                  const FormatOption& format) {
  SheetWriter sheet = format.sheet({"plate", "well", "target", "amount", "unit", "decoy"});
  for (const simulation::Planted& one : truth) {
    const Sample& sample = scenario.wells[one.well].sample;
    sheet.add({Value::text(sample.plate), Value::text(sample.well), Value::text(one.target),
               Value::number(one.concentration, 2), Value::text("nM"), Value::truth(one.decoy)});
  }
  sheet.finish();
  return 0;
}

/// `file_of` names the file of each run.
void write_runs(const simulation::Scenario& scenario, bool overwrite,
                const std::function<std::string(const Sample&)>& file_of) {
  std::optional<uimf::Writer> writer;
  play(scenario, [&](const Record& record) {
    if (const auto* info = std::get_if<RunInfo>(&record)) {
      writer.emplace(file_of(info->sample), uimf::globals_of(*info), overwrite);
    } else if (const auto* frame = std::get_if<Frame>(&record); frame != nullptr && writer) {
      uimf::Parameters parameters = uimf::parameters_of(*frame);
      uimf::set_sequence(parameters, scenario.design.sequence, false);
      writer->write(*frame, parameters);
    } else if (writer) {
      writer->finish();
    }
    return true;
  });
}

int write_file(const simulation::Scenario& scenario, const SimulateArguments& arguments) {
  if (scenario.samples > 1)
    fail(Fault::bad_setting, "a file holds one run; leave out --output, or give --samples 1");
  write_runs(scenario, arguments.force, [&](const Sample&) { return arguments.output; });
  return 0;
}

std::filesystem::path made_folder(const std::filesystem::path& folder) {
  if (std::error_code error; !std::filesystem::create_directories(folder, error) && error)
    fail(Fault::bad_file, "the folder ", folder.string(), " cannot be made: ", error.message());
  return folder;
}

int write_study(const simulation::Scenario& scenario, const SimulateArguments& arguments) {
  const std::filesystem::path runs = made_folder(std::filesystem::path(arguments.output) / "runs");
  write_output(runs.parent_path() / "sheet.csv", arguments.force, [&](std::ostream& out) {
    SheetWriter sheet(out, Format::csv, {"file", "role", "group"});
    write_runs(scenario, arguments.force, [&](const Sample& sample) {
      if (sample.role == Role::calibrant) return runs.parent_path() / "tunemix.uimf";
      sheet.add({Value::text(sample.name + ".uimf"), Value::text(name_of(role_names, sample.role)),
                 Value::text(sample.group)});
      return runs / (sample.name + ".uimf");
    });
    sheet.finish();
  });
  return 0;
}

int write_replicates(const simulation::Scenario& scenario, const SimulateArguments& arguments) {
  const std::filesystem::path folder = made_folder(arguments.output);
  write_runs(scenario, arguments.force, [&](Sample sample) {
    std::erase(sample.name, ' ');
    return folder / (sample.name + ".uimf");
  });
  return 0;
}

/// A file for each well, with the sample sheet and the target list that a laboratory would keep.
int write_screen(const simulation::Scenario& scenario, const SimulateArguments& arguments) {
  if (scenario.marked)
    fail(Fault::bad_setting, "a file holds no marks; leave out --output or --marked");
  const std::filesystem::path folder = made_folder(arguments.output);
  write_output(folder / "targets.csv", arguments.force, [&](std::ostream& out) {
    SheetWriter sheet(out, Format::csv, {"name", "formula", "adduct", "ccs", "internal standard"});
    for (const Target& target : scenario.targets) {
      sheet.add({Value::text(target.name), Value::text(target.formula), Value::list(target.adducts),
                 Value::number(target.ccs_a2, 1), Value::truth(target.internal_standard)});
    }
    sheet.finish();
  });
  write_output(folder / "sheet.csv", arguments.force, [&](std::ostream& out) {
    SheetWriter sheet(out, Format::csv,
                      {"file", "name", "campaign", "plate", "well", "cartridge", "polarity", "role",
                       "concentration", "unit"});
    int number = 100000;
    write_runs(scenario, arguments.force, [&](const Sample& sample) {
      const std::string file = std::to_string(number++).substr(1) + ".uimf";
      sheet.add({Value::text(file), Value::text(sample.name), Value::text(sample.campaign),
                 Value::text(sample.plate), Value::text(sample.well), Value::text(sample.cartridge),
                 Value::text(name_of(polarity_names, scenario.polarity)),
                 Value::text(name_of(role_names, sample.role)),
                 Value::number(sample.concentration, 0), Value::text(sample.unit)});
      return folder / file;
    });
    sheet.finish();
  });
  return 0;
}

int send(const simulation::Scenario& scenario, const SimulateArguments& arguments,
         const Globals& globals) {
  ResultsPrinter printer(arguments.format);
  Pacer pacer(arguments.speed);
  const auto destination = daemon_destination(globals.connection());
  catch_interrupts();
  std::uint64_t run_id = 0;
  play(scenario, [&](Record record) {
    if (auto* info = std::get_if<RunInfo>(&record)) {
      // The simulated clock runs faster than the real one, and must date nothing into the future.
      const auto now = std::chrono::system_clock::now().time_since_epoch();
      info->started_unix_s = std::chrono::duration<double>(now).count() -
                             (scenario.marked ? scenario.duration_s() : 0);
      run_id = destination->begin(*info);
      return true;
    }
    if (const auto* frame = std::get_if<Frame>(&record)) pacer.wait_for(*frame);
    const bool last = std::holds_alternative<RunEnd>(record);
    destination->add(std::move(record));
    if (last && !arguments.quiet) {
      for (const v1::Results& results : destination->take_results(run_id)) printer.print(results);
    }
    return !interrupted();
  });
  if (arguments.quiet) {
    destination->take_results(run_id);
  } else {
    printer.finish();
  }
  return 0;
}

}  // namespace

void add_simulate(Command& program, const Globals& globals) {
  Command command =
      program.add("simulate", "Send simulated runs to the daemon, or write one as a UIMF file");
  auto& arguments = command.keep<SimulateArguments>();
  command
      .option("KIND", arguments.kind, "",
              "sample (the default; a calibrant run comes first), calibrant, stepped, campaign, "
              "screen, lc, study or replicates")
      .option("--output", arguments.output, "FILE",
              "Write the run to a file instead, or a screen, a study or replicates to a folder")
      .flag("--force", arguments.force, "Overwrite that file")
      .flag("--truth", arguments.truth, "Only print what is in the samples")
      .option("--seed", arguments.seed, "N", "The same seed gives the same frames (1)")
      .option("--samples", arguments.samples, "N",
              "How many samples (1; 3 replicates, 10 in a study, and 96 in a campaign or a screen)")
      .option("--campaign", arguments.campaign, "NAME",
              "The campaign's name (simulated, or screen)")
      .option("--cartridge", arguments.cartridge, "NAME", "That of a screen (C18)")
      .flag("--marked", arguments.marked, "Send a screen as one run of marked injections")
      .option("--polarity", arguments.polarity, "SIGN", "positive (the default) or negative")
      .option("--frames", arguments.frames, "N", "Frames for each run or field")
      .option("--compounds", arguments.compounds, "N",
              "Compounds in each sample (30; 60 in a study, and 200 in a chromatogram)")
      .option("--bits", arguments.bits, "N",
              "The order of multiplexing, 3 to 8, or 0 for none (4, or 0 in a study)")
      .option("--fault-from", arguments.fault_from, "N",
              "From this sample on, the pressure is 0.8% above what the gauge shows")
      .option("--speed", arguments.speed, "X",
              "Send at X times real time (default: as fast as possible)")
      .flag("--quiet", arguments.quiet, "Print no results");
  arguments.format.declare(command);
  command.does([&] {
    const SimulationKind kind = value_named(simulation_kinds, arguments.kind, "kind of simulation");
    simulation::Scenario scenario = scenario_of(kind, arguments);
    if (kind == SimulationKind::screen) {
      const auto truth =
          plan_screen(scenario, arguments.cartridge.empty() ? "C18" : arguments.cartridge);
      if (arguments.truth) return print_planted(scenario, truth, arguments.format);
      if (!arguments.output.empty()) return write_screen(scenario, arguments);
    }
    if (arguments.truth) return print_truth(scenario, arguments.format);
    if (kind == SimulationKind::study && !arguments.output.empty())
      return write_study(scenario, arguments);
    if (kind == SimulationKind::replicates && !arguments.output.empty())
      return write_replicates(scenario, arguments);
    return arguments.output.empty() ? send(scenario, arguments, globals)
                                    : write_file(scenario, arguments);
  });
}

}  // namespace driftd::ctl
