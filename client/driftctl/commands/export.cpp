// The commands that take things out of a stored run: export, extract, report and spectra.

#include "acquisition/demux/frame_decoder.hpp"
#include "acquisition/fields/condition_log.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_selection.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/formats/hdf5/writer.hpp"
#include "storage/formats/mgf/writer.hpp"
#include "storage/formats/mzml/writer.hpp"
#include "storage/formats/uimf/run.hpp"
#include "storage/formats/uimf/writer.hpp"
#include "storage/io/output_file.hpp"

namespace driftd::ctl {
namespace {

constexpr std::chrono::minutes long_query(30);

struct ExportArguments {
  std::string run;
  std::string output;
  bool decoded = false;
  bool force = false;
};

void for_each_record(client::Control& control, const v1::Run& run,
                     const std::function<void(Record)>& take) {
  Progress progress(run.sample().name());
  v1::Request request;
  request.mutable_records()->set_run(std::to_string(run.id()));
  double done = 0;
  for (bool more = true; more;) {
    const v1::Reply reply = control.ask(request);
    for (const v1::IngestMessage& message : reply.records()) {
      take(from_wire(message));
      if (message.has_frame()) progress.show(++done / static_cast<double>(run.frames()));
    }
    more = reply.more();
    request.mutable_records()->set_cursor(reply.cursor());
  }
}

/// A file has no place for readings on their own clock, so each frame gets those of its moment.
class ConditionFiller {
 public:
  void take(const Record& record) {
    if (const auto* reading = std::get_if<Reading>(&record)) readings_.push_back(*reading);
  }
  void fill(Frame& frame, const RunInfo& info) {
    const double time_s = frame.start_s + frame.duration_s / 2;
    for (; next_ < readings_.size() && (next_ == 0 || readings_[next_ - 1].time_s < time_s + 60);
         ++next_) {
      log_.add(readings_[next_]);
      if (log_.full()) log_.trim();
    }
    if (info.stated.pressure_torr) frame.conditions.pressure_torr = info.stated.pressure_torr;
    if (info.stated.temperature_c) frame.conditions.temperature_c = info.stated.temperature_c;
    fill_gaps(frame.conditions, log_.gas_at(time_s));
    if (!field_level(frame.conditions))
      fill_gaps(frame.conditions, log_.field_over(time_s, time_s, 1).conditions);
    if (!field_level(frame.conditions)) fill_gaps(frame.conditions, info.stated);
  }

 private:
  std::vector<Reading> readings_;
  std::size_t next_ = 0;
  ConditionLog log_{AnalysisSettings{}.max_reading_gap_s};
};

enum class ExportKind { uimf, mzml, hdf5, csv, jsonl };

void export_frames(client::Control& control, const v1::Run& run, const ExportArguments& arguments,
                   ExportKind kind) {
  RunInfo info;
  ConditionFiller conditions;
  bool polarities = false;
  for_each_record(control, run, [&](const Record& record) {
    if (const auto* begin = std::get_if<RunInfo>(&record)) info = *begin;
    if (const auto* frame = std::get_if<Frame>(&record))
      polarities = polarities || frame->polarity != Polarity::unknown;
    conditions.take(record);
  });
  std::optional<mzml::Writer> mzml;
  std::optional<hdf5::Writer> hdf5;
  std::optional<uimf::Writer> uimf;
  if (kind == ExportKind::mzml) mzml.emplace(arguments.output, info, arguments.force);
  if (kind == ExportKind::hdf5)
    hdf5.emplace(arguments.output, polarities, info.polarity, arguments.force);
  if (kind == ExportKind::uimf)
    uimf.emplace(arguments.output, uimf::globals_of(info), arguments.force);
  const bool decoded = !uimf || arguments.decoded;
  const auto write = [&](const Frame& frame, const std::string& sequence) {
    if (mzml) return mzml->write(frame);
    if (hdf5) return hdf5->write(frame);
    uimf::Parameters parameters = uimf::parameters_of(frame);
    uimf::set_sequence(parameters, sequence, decoded);
    uimf->write(frame, parameters);
  };
  FrameDecoder decoder(info, {}, 0, write);
  std::uint32_t last_number = 0;
  for_each_record(control, run, [&](Record record) {
    auto* frame = std::get_if<Frame>(&record);
    if (frame == nullptr) return;
    // A sender need not number its frames, but a file must.
    frame->number = last_number = std::max(frame->number, last_number + 1);
    conditions.fill(*frame, info);
    decoded ? decoder.add(std::move(*frame)) : write(*frame, info.sequence);
  });
  decoder.finish();
  if (last_number == 0) fail(Fault::not_found, "run ", run.id(), " has no frames");
  if (!hdf5) return mzml ? mzml->finish() : uimf->finish();
  for (const v1::Results& part : control.results(std::to_string(run.id())))
    hdf5->write(from_wire(part));
  hdf5->finish();
}

void write_spectra(std::ostream& out, const std::vector<Results>& runs) {
  std::size_t entries = 0;
  std::size_t precursors = 0;
  for (const Results& results : runs) {
    precursors += results.rows.size();
    entries += write_mgf(out, results);
  }
  if (entries > 0) return;
  fail(Fault::not_found, "there are no spectra: ",
       precursors == 0 ? "no precursor stands out of the noise, so no fragment can be assigned"
                       : concat("no fragment frame holds a peak that goes with any of the ",
                                precursors, " precursors"));
}

int export_run(const Globals& globals, const ExportArguments& arguments) {
  using enum ExportKind;
  constexpr Names<ExportKind, 5> endings{
      {{uimf, ".uimf"}, {mzml, ".mzML"}, {hdf5, ".h5"}, {csv, ".csv"}, {jsonl, ".jsonl"}}};
  const std::filesystem::path ending = std::filesystem::path(arguments.output).extension();
  if (ending.empty())
    fail(Fault::bad_setting, "'", arguments.output,
         "' has no ending such as .csv; give the run first, and then the file");
  const ExportKind kind = value_named(endings, ending.string(), "ending");
  client::Control(globals.connection()).status();
  client::Control control(globals.connection(), std::chrono::seconds(30));
  const v1::Run run = control.run(arguments.run);
  if (kind != csv && kind != jsonl) {
    if (run.part() != 0)
      fail(Fault::bad_setting, "frames are exported for a whole run; name run ", run.id());
    export_frames(control, run, arguments, kind);
    return 0;
  }
  write_whole(arguments.output, arguments.force, [&](std::ostream& out) {
    ResultsSheet sheet(out, kind == csv ? Format::csv : Format::jsonl);
    for (const v1::Results& part : control.results(address_of(run))) {
      ResultsPrinter::remark(part);
      sheet.add(part);
    }
    sheet.finish();
  });
  return 0;
}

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
  FormatOption format;
};

int extract(const Globals& globals, const ExtractArguments& arguments) {
  SheetWriter sheet =
      arguments.format.sheet({arguments.mobilogram ? "arrival_ms" : "time_s", "intensity"});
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
      client::Control(globals.connection()).ask(request, long_query).extract();
  const auto& levels = arguments.mobilogram ? found.mobilogram() : found.chromatogram();
  for (int i = 0; i < levels.size(); ++i) {
    sheet.add(
        {Value::number(arguments.mobilogram ? i * found.scan_period_ms() : found.time_s(i), 4),
         Value::number(levels[i], 0)});
  }
  sheet.finish();
  return 0;
}

int report(const Globals& globals, const ExportArguments& arguments) {
  client::Control control(globals.connection());
  const std::string id = address_of(control.run(arguments.run));
  std::string usual = "run-" + id + ".html";
  std::ranges::replace(usual, '/', '-');
  const std::string path = arguments.output.empty() ? usual : arguments.output;
  write_whole(path, arguments.force, [&](std::ostream& out) {
    v1::Request request;
    request.mutable_report()->set_run(id);
    out << control.ask(request, long_query).report_html();
  });
  tell("", "the report is in " + path);
  return 0;
}

}  // namespace

void add_exports(Command& program, const Globals& globals) {
  auto& arguments = program.keep<ExportArguments>();
  program.add("export", "Write a stored run's frames or results to a file")
      .required("RUN", arguments.run, "", "By id or name")
      .required("OUT", arguments.output, "",
                "Frames go to .uimf or .mzML, results to .csv or .jsonl, and both to .h5")
      .flag("--decoded", arguments.decoded,
            "Demultiplex the frames; for mzML and HDF5 they always are")
      .flag("--force", arguments.force, "Overwrite OUT")
      .does([&] { return export_run(globals, arguments); });

  program.add("report", "Write a run's plots as one HTML file")
      .option("RUN", arguments.run, "",
              "By id or name, or an injection such as 17/B4 (default: the latest)")
      .option("OUT,-o,--output", arguments.output, "FILE", "The file to write (run-ID.html)")
      .flag("--force", arguments.force, "Overwrite it")
      .does([&] { return report(globals, arguments); });

  Command spectra = program.add("spectra", "Write the fragment spectra of runs as MGF");
  auto& runs = spectra.keep<RunSelection>();
  spectra.option("-o,--output", arguments.output, "FILE", "Write to a file instead of printing")
      .flag("--force", arguments.force, "Overwrite it");
  runs.declare(spectra);
  spectra.does([&] {
    write_output(arguments.output, arguments.force,
                 [&](std::ostream& out) { write_spectra(out, runs.gather_by_elution(globals)); });
    return 0;
  });

  Command extracting =
      program.add("extract", "Print the chromatogram or mobilogram of an m/z in a stored run");
  auto& wanted = extracting.keep<ExtractArguments>();
  extracting.required("RUN", wanted.run, "", "By id or name, or an injection such as 17/B4")
      .required("MZ", wanted.mz, "", "The m/z")
      .option("--ppm", wanted.ppm, "PPM", "To each side (50)")
      .flag("--mobilogram", wanted.mobilogram, "Against arrival time, and not the run's time")
      .flag("--fragments", wanted.fragments, "From the fragment frames")
      .option("--from-s", wanted.from_s, "S", "Leave out earlier frames")
      .option("--to-s", wanted.to_s, "S", "Leave out later frames")
      .option("--earliest-ms", wanted.earliest_ms, "MS", "Leave out earlier scans")
      .option("--latest-ms", wanted.latest_ms, "MS", "Leave out later scans");
  wanted.format.declare(extracting);
  extracting.does([&] { return extract(globals, wanted); });
}

}  // namespace driftd::ctl
