#include <set>

#include "acquisition/demux/frame_decoder.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_selection.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/regions.hpp"

namespace driftd::ctl {
namespace {

struct ExtractArguments {
  std::string run;
  std::optional<double> mz;
  std::optional<double> ppm;
  std::optional<double> from_s;
  std::optional<double> to_s;
  std::optional<double> earliest_ms;
  std::optional<double> latest_ms;
  bool mobilogram = false;
  bool fragments = false;
  std::string sequence;
  std::string polarity;
  FormatOption format;
};

v1::Extract extract_from_file(const ExtractArguments& arguments, const v1::Region& wanted) {
  Extraction found(wanted);
  std::optional<FrameDecoder> decoder;
  const auto add = [&](const Frame& frame, const std::string& /*sequence*/) { found.add(frame); };
  const Polarity polarity =
      arguments.polarity.empty() ? Polarity::unknown : parse_polarity(arguments.polarity);
  Polarity usual = Polarity::unknown;
  std::set<Polarity> met;
  RunOptions options;
  options.decode_with(arguments.sequence);
  read_run({arguments.run}, 0, options, [&](Record record) {
    if (const auto* info = std::get_if<RunInfo>(&record)) {
      decoder.emplace(*info, AnalysisSettings{}, 0, add);
      usual = info->polarity;
    }
    auto* frame = std::get_if<Frame>(&record);
    if (frame == nullptr || !decoder) return;
    const Polarity own = frame->polarity == Polarity::unknown ? usual : frame->polarity;
    if (frame->kind != (arguments.fragments ? FrameKind::fragment : FrameKind::precursor) ||
        !compatible(own, polarity) || (wanted.from_s() > 0 && frame->start_s < wanted.from_s()) ||
        (wanted.to_s() > 0 && frame->start_s >= wanted.to_s()))
      return;
    met.insert(own);
    decoder->add(std::move(*frame));
  });
  if (decoder) decoder->finish();
  if (met.size() > 1)
    warn(arguments.run + " has frames of both polarities; choose one with --polarity");
  return found.finish();
}

int extract(const Globals& globals, const ExtractArguments& arguments) {
  if (!names_a_file(arguments.run) && !(arguments.sequence + arguments.polarity).empty())
    fail(Fault::bad_setting, "--sequence and --polarity are for a file");
  if (!(arguments.mz > 0 && arguments.ppm.value_or(1) > 0))
    fail(Fault::bad_setting, "the m/z and --ppm must be above 0");
  v1::Request request;
  request.mutable_extract()->set_fragments(arguments.fragments);
  v1::Region& region = *request.mutable_extract()->mutable_region();
  region.set_run(arguments.run);
  region.set_lowest_mz(arguments.mz.value_or(0) * (1 - arguments.ppm.value_or(50) / 1e6));
  region.set_highest_mz(arguments.mz.value_or(0) * (1 + arguments.ppm.value_or(50) / 1e6));
  region.set_from_s(arguments.from_s.value_or(0));
  region.set_to_s(arguments.to_s.value_or(0));
  region.set_earliest_ms(arguments.earliest_ms.value_or(0));
  region.set_latest_ms(arguments.latest_ms.value_or(0));
  const v1::Extract found =
      names_a_file(arguments.run)
          ? extract_from_file(arguments, region)
          : client::Control(globals.connection()).ask(request, std::chrono::minutes(30)).extract();
  const auto& levels = arguments.mobilogram ? found.mobilogram() : found.chromatogram();
  std::vector<std::string> headings{arguments.mobilogram ? "arrival_ms" : "time_s", "intensity"};
  const bool trapped = arguments.mobilogram && found.has_ramp();
  if (trapped) headings.emplace_back("inverse_k0");
  const Ramp ramp{found.ramp().start(), found.ramp().slope_per_ms(), found.ramp().bend_per_ms()};
  SheetWriter sheet = arguments.format.sheet(std::move(headings));
  for (int i = 0; i < levels.size(); ++i) {
    const double place = arguments.mobilogram ? i * found.scan_period_ms() : found.time_s(i);
    std::vector values{Value::number(place, 4), Value::number(levels[i], 0)};
    if (trapped) values.push_back(Value::number(ramp.inverse_k0_at(place), 5));
    sheet.add(std::move(values));
  }
  sheet.finish();
  return 0;
}

}  // namespace

void add_extract(Command& program, const Globals& globals) {
  Command extracting =
      program.add("extract", "Print the chromatogram or mobilogram of an m/z in a run");
  auto& wanted = extracting.keep<ExtractArguments>();
  extracting.required("RUN", wanted.run, "", "By id or name, an injection such as 17/B4, or a file")
      .required("MZ", wanted.mz, "", "The m/z")
      .option("--ppm", wanted.ppm, "PPM", "To each side (50)")
      .flag("--mobilogram", wanted.mobilogram, "Against arrival time, and not the run's time")
      .flag("--fragments", wanted.fragments, "From the fragment frames")
      .option("--sequence", wanted.sequence, "BITS", "Of a multiplexed file that does not state it")
      .option("--polarity", wanted.polarity, "SIGN", "Of a file that has both")
      .option("--from-s", wanted.from_s, "S", "Leave out earlier frames")
      .option("--to-s", wanted.to_s, "S", "Leave out later frames")
      .option("--earliest-ms", wanted.earliest_ms, "MS", "Leave out earlier scans")
      .option("--latest-ms", wanted.latest_ms, "MS", "Leave out later scans");
  wanted.format.declare(extracting);
  extracting.does([&] { return extract(globals, wanted); });
}

}  // namespace driftd::ctl
