#include "acquisition/demux/frame_decoder.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/file_sending.hpp"
#include "client/driftctl/terminal.hpp"
#include "storage/formats/open_raw_file.hpp"
#include "storage/formats/uimf/run.hpp"
#include "storage/formats/uimf/writer.hpp"
#include "storage/io/file_kind.hpp"

namespace driftd::ctl {
namespace {

struct DemuxArguments {
  std::string input;
  std::string output;
  std::string method;
  std::string sequence;
  std::optional<double> min_coverage;
  bool force = false;
  LocalOptions local;
};

int demux(const DemuxArguments& arguments) {
  AnalysisSettings settings = arguments.local.settings();
  settings.demux.min_coverage = arguments.min_coverage.value_or(settings.demux.min_coverage);
  if (settings.demux.min_coverage < 0 || settings.demux.min_coverage > 1) {
    fail(Fault::bad_setting, "--min-coverage must lie between 0 and 1");
  }
  const auto file = open_raw_file(arguments.input);
  for (const std::string& remark : file->remarks()) warn(concat(arguments.input, ": ", remark));
  // A UIMF file's other parameters are carried over.
  std::optional<uimf::Reader> original;
  if (kind_of_file(arguments.input) == FileKind::uimf) original.emplace(arguments.input);
  RunInfo info;
  info.sequence = arguments.sequence.empty() ? file->info().sequence : arguments.sequence;
  info.ceiling = file->info().ceiling;
  if (!arguments.method.empty())
    info.demux_method = value_named(demux_method_names, arguments.method, "method");
  check_run(info);
  if (std::error_code unknown;
      std::filesystem::equivalent(arguments.input, arguments.output, unknown)) {
    fail(Fault::bad_file, "the output is the input, which is never changed; choose another name");
  }
  uimf::Writer writer(arguments.output,
                      original ? original->globals() : uimf::globals_of(file->info()),
                      arguments.force);
  double counts_in = 0;
  double counts_out = 0;
  const auto write = [&](const Frame& frame, const std::string& sequence) {
    uimf::Parameters parameters =
        original ? original->frame_parameters(frame.number) : uimf::parameters_of(frame);
    uimf::set_sequence(parameters, sequence, true);
    if (original && original->says_decoded()) parameters.set(uimf::frame_id::decoded, 1);
    if (frame.counts_per_ion) parameters.set(uimf::frame_id::counts_per_ion, *frame.counts_per_ion);
    writer.write(frame, parameters);
    counts_out += frame.counts.total();
  };
  FrameDecoder decoder(info, settings, arguments.local.threads.value_or(0), write);
  Progress progress(arguments.input);
  std::uint64_t done = 0;
  for (; auto frame = file->next(); ++done) {
    fit_to_sequence(*frame, info.sequence);
    check_frame_of_run(*frame, info);
    if (frame->lost_scans > 0)
      warn(concat("frame ", frame->number, " lacks ", frame->lost_scans,
                  " of its scans, which could not be read"));
    counts_in += frame->counts.total();
    decoder.add(std::move(*frame));
    progress.show(file->progress());
  }
  const std::string sequence = decoder.finish().sequence;
  writer.finish();
  if (sequence.empty()) {
    warn(arguments.input +
         " is not multiplexed, or is already decoded; its frames are copied as they are");
  } else {
    tell("", concat("decoded ", done, done == 1 ? " frame" : " frames", " with sequence ", sequence,
                    "; ", decimals(100 * counts_out / std::max(1.0, counts_in), 1),
                    "% of the counts are kept"));
  }
  return 0;
}

}  // namespace

void add_demux(Command& program) {
  Command command = program.add("demux", "Write a multiplexed run's frames, decoded, as UIMF");
  auto& arguments = command.keep<DemuxArguments>();
  command.required("IN", arguments.input, "", "The multiplexed file")
      .required("OUT", arguments.output, "",
                "The file to write, with counts summed over all packets")
      .option("--method", arguments.method, "NAME", "pooled (the default), prost or inverse")
      .option("--sequence", arguments.sequence, "BITS",
              "The gate sequence, if the file does not name it")
      .option("--min-coverage", arguments.min_coverage, "SHARE",
              "For prost: the share of packets that must hold counts (0.625)")
      .flag("--force", arguments.force, "Overwrite OUT");
  arguments.local.declare(command);
  command.does([&] { return demux(arguments); });
}

}  // namespace driftd::ctl
