#include <iostream>

#include "acquisition/frame/sequence.hpp"
#include "acquisition/simulation/scenario.hpp"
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
  std::optional<std::uint32_t> seed;
  std::optional<std::uint32_t> samples;
  std::optional<std::uint32_t> frames;
  std::optional<std::uint32_t> compounds;
  std::optional<std::uint32_t> bits;
  std::optional<std::uint32_t> fault_from;
  std::optional<double> speed;
  bool truth = false;
  bool quiet = false;
  bool force = false;
  FormatOption format;
};

simulation::Scenario scenario_of(const SimulateArguments& arguments) {
  enum class Kind { sample, calibrant, stepped, campaign, lc };
  constexpr Names<Kind, 5> kinds{{{Kind::sample, "sample"},
                                  {Kind::calibrant, "calibrant"},
                                  {Kind::stepped, "stepped"},
                                  {Kind::campaign, "campaign"},
                                  {Kind::lc, "lc"}}};
  const Kind kind = value_named(kinds, arguments.kind, "kind of simulation");
  simulation::Scenario scenario;
  scenario.seed = arguments.seed.value_or(1);
  scenario.samples =
      kind == Kind::calibrant ? 0 : arguments.samples.value_or(kind == Kind::campaign ? 96 : 1);
  scenario.frames = std::max(1U, arguments.frames.value_or(kind == Kind::campaign ? 2 : 5));
  scenario.compounds = std::min(arguments.compounds.value_or(scenario.compounds), 5000U);
  if (kind == Kind::campaign) scenario.campaign = "simulated";
  if (kind == Kind::stepped) scenario.fields = {13, 14, 15, 16, 17, 18, 19};
  if (kind == Kind::stepped || (kind != Kind::calibrant && !arguments.output.empty()))
    scenario.calibrant_every = 0;
  if (const std::uint32_t bits = arguments.bits.value_or(4); bits != 0) {
    scenario.design.sequence = standard_sequence(static_cast<int>(std::min(bits, 99U)));
    const auto elements = static_cast<std::uint32_t>(scenario.design.sequence.size());
    scenario.design.scans = (scenario.design.scans + elements - 1) / elements * elements;
  }
  scenario.run_interval_s =
      5.0 +
      3.0 * scenario.frames * static_cast<double>(std::max<std::size_t>(1, scenario.fields.size()));
  if (kind == Kind::lc) {
    scenario.compounds = std::min(arguments.compounds.value_or(200), 50'000U);
    scenario.chromatogram_s = 60 + scenario.compounds / 4.4;
    scenario.run_interval_s = scenario.chromatogram_s + 60;
  }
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

int write_file(const simulation::Scenario& scenario, const SimulateArguments& arguments) {
  if (scenario.samples > 1)
    fail(Fault::bad_setting, "a file holds one run; leave out --output, or give --samples 1");
  std::optional<uimf::Writer> writer;
  play(scenario, [&](const Record& record) {
    if (const auto* info = std::get_if<RunInfo>(&record)) {
      writer.emplace(arguments.output, uimf::globals_of(*info), arguments.force);
    } else if (const auto* frame = std::get_if<Frame>(&record); frame != nullptr && writer) {
      uimf::Parameters parameters = uimf::parameters_of(*frame);
      uimf::set_sequence(parameters, scenario.design.sequence, false);
      writer->write(*frame, parameters);
    }
    return true;
  });
  if (writer) writer->finish();
  return 0;
}

int send(simulation::Scenario scenario, const SimulateArguments& arguments,
         const Globals& globals) {
  ResultsPrinter printer(arguments.format);
  Pacer pacer(arguments.speed);
  const auto destination = daemon_destination(globals.connection());
  catch_interrupts();
  scenario.start_unix_s =
      std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
  std::uint64_t run_id = 0;
  play(scenario, [&](Record record) {
    if (const auto* info = std::get_if<RunInfo>(&record)) {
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
      .option(
          "KIND", arguments.kind, "",
          "sample (the default; a calibrant run comes first), calibrant, stepped, campaign or lc")
      .option("--output", arguments.output, "FILE", "Write the run to a file instead")
      .flag("--force", arguments.force, "Overwrite that file")
      .flag("--truth", arguments.truth, "Only print what is in the samples")
      .option("--seed", arguments.seed, "N", "The same seed gives the same frames (1)")
      .option("--samples", arguments.samples, "N", "How many samples (1, or 96 in a campaign)")
      .option("--frames", arguments.frames, "N", "Frames for each run or field")
      .option("--compounds", arguments.compounds, "N",
              "Compounds in each sample (30, or 200 in a chromatogram)")
      .option("--bits", arguments.bits, "N", "The order of multiplexing, 3 to 8, or 0 for none (4)")
      .option("--fault-from", arguments.fault_from, "N",
              "From this sample on, the pressure is 0.8% above what the gauge shows")
      .option("--speed", arguments.speed, "X",
              "Send at X times real time (default: as fast as possible)")
      .flag("--quiet", arguments.quiet, "Print no results");
  arguments.format.declare(command);
  command.does([&] {
    const simulation::Scenario scenario = scenario_of(arguments);
    if (arguments.truth) return print_truth(scenario, arguments.format);
    return arguments.output.empty() ? send(scenario, arguments, globals)
                                    : write_file(scenario, arguments);
  });
}

}  // namespace driftd::ctl
