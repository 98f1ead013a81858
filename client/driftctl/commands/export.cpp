// The commands that take things out of a run: export and report.

#include "acquisition/demux/frame_decoder.hpp"
#include "acquisition/fields/condition_log.hpp"
#include "client/driftctl/commands.hpp"
#include "client/driftctl/run_selection.hpp"
#include "client/library/control.hpp"
#include "protocol/codec/results.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/formats/hdf5/writer.hpp"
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
  RunOptions options;
  LocalOptions local;
};

/// A stored run or a file.
struct ExportedRun {
  std::function<void(const std::function<void(Record)>&)> for_each_record;
  std::function<std::vector<v1::Results>()> results;
};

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

void export_frames(const ExportedRun& run, const ExportArguments& arguments, ExportKind kind) {
  RunInfo info;
  ConditionFiller conditions;
  bool polarities = false;
  run.for_each_record([&](const Record& record) {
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
  run.for_each_record([&](Record record) {
    auto* frame = std::get_if<Frame>(&record);
    if (frame == nullptr) return;
    // A sender need not number its frames, but a file must.
    frame->number = last_number = std::max(frame->number, last_number + 1);
    conditions.fill(*frame, info);
    decoded ? decoder.add(std::move(*frame)) : write(*frame, info.sequence);
  });
  decoder.finish();
  if (last_number == 0) fail(Fault::not_found, "run ", arguments.run, " has no frames");
  if (!hdf5) return mzml ? mzml->finish() : uimf->finish();
  for (const v1::Results& part : run.results()) hdf5->write(from_wire(part));
  hdf5->finish();
}

ExportedRun exported_file(ExportArguments& arguments) {
  std::error_code unknown;
  if (std::filesystem::equivalent(arguments.run, arguments.output, unknown))
    fail(Fault::bad_setting, "'", arguments.output, "' is the file that is exported");
  arguments.options.load();
  return {[&](const auto& take) { read_run({arguments.run}, 0, arguments.options, take); },
          [&] {
            std::vector<v1::Results> parts;
            if (!feed_files({arguments.run}, arguments.options,
                            *arguments.local.destination(arguments.options), {},
                            [&](const v1::Results& part) { parts.push_back(part); }))
              fail(Fault::bad_file, "nothing is exported");
            return parts;
          }};
}

ExportedRun exported_from_store(const Globals& globals, const std::string& name, bool frames) {
  const v1::Run run = client::Control(globals.connection()).run(name);
  if (frames && run.part() != 0)
    fail(Fault::bad_setting, "frames are exported for a whole run; name run ", run.id());
  const std::string address = address_of(run);
  return {[&globals, address](const auto& take) { read_stored(globals, address, take); },
          [&globals, address] {
            return client::Control(globals.connection(), std::chrono::seconds(30)).results(address);
          }};
}

int export_run(const Globals& globals, ExportArguments& arguments) {
  using enum ExportKind;
  constexpr Names<ExportKind, 5> endings{
      {{uimf, ".uimf"}, {mzml, ".mzML"}, {hdf5, ".h5"}, {csv, ".csv"}, {jsonl, ".jsonl"}}};
  const std::filesystem::path ending = std::filesystem::path(arguments.output).extension();
  if (ending.empty())
    fail(Fault::bad_setting, "'", arguments.output,
         "' has no ending such as .csv; give the run first, and then the file");
  const ExportKind kind = value_named(endings, ending.string(), "ending");
  const bool frames = kind != csv && kind != jsonl;
  const ExportedRun run = names_a_file(arguments.run)
                              ? exported_file(arguments)
                              : exported_from_store(globals, arguments.run, frames);
  if (frames) {
    export_frames(run, arguments, kind);
    return 0;
  }
  write_whole(arguments.output, arguments.force, [&](std::ostream& out) {
    ResultsSheet sheet(out, kind == csv ? Format::csv : Format::jsonl);
    for (const v1::Results& part : run.results()) {
      ResultsPrinter::remark(part);
      sheet.add(part);
    }
    sheet.finish();
  });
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
  Command exporting = program.add("export", "Write a run's frames or results to a file");
  exporting
      .required("RUN", arguments.run, "",
                "A stored run by id or name, or else a file, to which the run options apply")
      .required("OUT", arguments.output, "",
                "Frames go to .uimf or .mzML, results to .csv or .jsonl, and both to .h5")
      .flag("--decoded", arguments.decoded,
            "Demultiplex the frames; for mzML and HDF5 they always are")
      .flag("--force", arguments.force, "Overwrite OUT");
  arguments.options.declare(exporting);
  arguments.local.declare(exporting);
  exporting.does([&] { return export_run(globals, arguments); });

  program.add("report", "Write a run's plots as one HTML file")
      .option("RUN", arguments.run, "",
              "By id or name, or an injection such as 17/B4 (default: the latest)")
      .option("OUT,-o,--output", arguments.output, "FILE", "The file to write (run-ID.html)")
      .flag("--force", arguments.force, "Overwrite it")
      .does([&] { return report(globals, arguments); });
}

}  // namespace driftd::ctl
