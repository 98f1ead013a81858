#include "storage/formats/uimf/writer.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "acquisition/support/error.hpp"
#include "storage/formats/uimf/intensities.hpp"
#include "storage/formats/uimf/sqlite.hpp"
#include "storage/io/output_file.hpp"

namespace driftd::uimf {
namespace {

// The file is thrown away unless it is finished, so it needs no journal.
constexpr const char* schema = R"(
  PRAGMA journal_mode = OFF;
  PRAGMA synchronous = OFF;
  BEGIN;
  CREATE TABLE Global_Params (ParamID INTEGER NOT NULL, ParamName TEXT NOT NULL, ParamValue TEXT,
                              ParamDataType TEXT NOT NULL, ParamDescription TEXT);
  CREATE TABLE Frame_Param_Keys (ParamID INTEGER NOT NULL, ParamName TEXT NOT NULL,
                                 ParamDataType TEXT NOT NULL, ParamDescription TEXT);
  CREATE TABLE Frame_Params (FrameNum INTEGER NOT NULL, ParamID INTEGER NOT NULL, ParamValue TEXT);
  CREATE TABLE Frame_Scans (FrameNum INTEGER NOT NULL, ScanNum INTEGER NOT NULL,
                            NonZeroCount INTEGER NOT NULL, BPI INTEGER NOT NULL,
                            BPI_MZ DOUBLE NOT NULL, TIC INTEGER NOT NULL, Intensities BLOB);
  CREATE TABLE Driftd_Params (FrameNum INTEGER NOT NULL, ParamID INTEGER NOT NULL,
                              ParamName TEXT NOT NULL, ParamValue TEXT,
                              PRIMARY KEY (FrameNum, ParamID));
  CREATE UNIQUE INDEX global_by_id ON Global_Params (ParamID);
  CREATE UNIQUE INDEX key_by_id ON Frame_Param_Keys (ParamID);
  CREATE UNIQUE INDEX parameter_by_frame ON Frame_Params (FrameNum, ParamID);
  CREATE INDEX parameter_by_id ON Frame_Params (ParamID, FrameNum);
  CREATE UNIQUE INDEX scan_by_frame ON Frame_Scans (FrameNum, ScanNum);
)";

std::pair<std::string, std::string> name_and_type(std::span<const Key> keys, int id) {
  const auto key = std::ranges::find(keys, id, &Key::id);
  if (key == keys.end()) return {concat("Parameter", id), "System.String"};
  return {std::string(key->name), concat("System.", key->type)};
}

}  // namespace

struct Writer::File {
  OutputFile output;
  sqlite::Database database;
  Parameters globals;
  std::set<int> frame_ids;
  std::uint32_t frames = 0;
  std::uint32_t bins = 0;

  File(const std::filesystem::path& path, Parameters stated, bool overwrite)
      : output(path, overwrite),
        database(output.draft(), sqlite::Database::Mode::write),
        globals(std::move(stated)) {
    database.execute(schema);
  }

  void write_own(std::int64_t frame, std::span<const Key> keys, int id, std::string_view value) {
    database.prepare("INSERT INTO Driftd_Params VALUES (?, ?, ?, ?)")
        .with(frame, std::int64_t{id}, name_and_type(keys, id).first, value)
        .step();
  }

  void write(const Frame& frame, const Parameters& parameters) {
    const std::int64_t number = frame.number;
    auto parameter = database.prepare("INSERT INTO Frame_Params VALUES (?, ?, ?)");
    for (const auto& [id, value] : parameters.values) {
      if (!is_standard_for_frame(id)) {
        write_own(number, frame_keys(), id, value);
        continue;
      }
      parameter.with(number, std::int64_t{id}, std::string_view(value)).step();
      frame_ids.insert(id);
    }
    auto row = database.prepare("INSERT INTO Frame_Scans VALUES (?, ?, ?, ?, ?, ?, ?)");
    const Counts& counts = frame.counts;
    for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
      const auto blob = encode_scan(counts, scan);
      if (blob.empty()) continue;
      std::int64_t total = 0;
      std::int64_t filled = 0;
      std::uint32_t top = counts.starts[scan];
      for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
        total += counts.values[i];
        if (counts.values[i] > 0) ++filled;
        if (counts.values[i] > counts.values[top]) top = i;
      }
      row.with(number, std::int64_t{scan}, filled, std::int64_t{counts.values[top]},
               frame.axes.mz_at(counts.bins[top]), total, std::span<const std::byte>(blob))
          .step();
    }
    globals.set(global_id::bins, bins = std::max(bins, frame.axes.bins));
    globals.set(global_id::bin_width_ns, frame.axes.bin_width_ns);
    ++frames;
  }

  void write_keys() {
    globals.set(global_id::frames, frames);
    globals.values[global_id::intensity_type] = "ADC";
    auto global = database.prepare("INSERT INTO Global_Params VALUES (?, ?, ?, ?, '')");
    for (const auto& [id, value] : globals.values) {
      if (!is_standard_global(id)) {
        write_own(whole_file, global_keys(), id, value);
        continue;
      }
      const auto [name, type] = name_and_type(global_keys(), id);
      global.with(std::int64_t{id}, name, value, type).step();
    }
    auto key = database.prepare("INSERT INTO Frame_Param_Keys VALUES (?, ?, ?, '')");
    for (const int id : frame_ids) {
      const auto [name, type] = name_and_type(frame_keys(), id);
      key.with(std::int64_t{id}, name, type).step();
    }
  }
};

Writer::Writer(const std::filesystem::path& path, Parameters globals, bool overwrite)
    : file_(std::make_unique<File>(path, std::move(globals), overwrite)) {}

Writer::~Writer() = default;

void Writer::write(const Frame& frame, const Parameters& parameters) {
  try {
    file_->write(frame, parameters);
  } catch (const Error& error) {
    fail(Fault::bad_file, file_->output.path().string(), ": frame ", frame.number, ": ",
         error.what());
  }
}

void Writer::finish() {
  try {
    file_->write_keys();
    file_->database.execute("COMMIT");
  } catch (const Error& error) {
    fail(Fault::bad_file, file_->output.path().string(), ": ", error.what());
  }
  file_->output.publish();
}

Parameters parameters_of(const Frame& frame) {
  Parameters parameters;
  parameters.set(frame_id::start_minutes, frame.start_s / 60);
  parameters.set(frame_id::duration_s, frame.duration_s);
  parameters.set(frame_id::accumulations, frame.accumulations);
  parameters.set(frame_id::type, static_cast<int>(frame.kind) + 1);
  parameters.set(frame_id::scans, frame.counts.scans());
  parameters.set(frame_id::scan_period_ns, frame.axes.scan_period_ms * 1e6);
  parameters.set(frame_id::mz_slope, frame.axes.mz_slope);
  parameters.set(frame_id::mz_intercept, frame.axes.mz_intercept_us);
  int id = frame_id::first_mz_correction;
  for (const double coefficient : frame.axes.mz_correction) parameters.set(id++, coefficient);
  if (!frame.axes.mz_polynomial.empty()) {
    std::ostringstream terms;
    terms.precision(17);
    terms << frame.axes.polynomial_from_us << ' ' << frame.axes.polynomial_to_us;
    for (const double coefficient : frame.axes.mz_polynomial) terms << ' ' << coefficient;
    parameters.values[frame_id::mz_polynomial] = terms.str();
  }
  const Conditions& conditions = frame.conditions;
  if (conditions.field_v_per_cm) {
    parameters.set(frame_id::field_v_per_m, *conditions.field_v_per_cm * 100);
  }
  if (conditions.drift_voltage_v)
    parameters.set(frame_id::drift_voltage_v, *conditions.drift_voltage_v);
  if (frame.collision_energy_ev)
    parameters.set(frame_id::collision_energy_ev, *frame.collision_energy_ev);
  if (frame.counts_per_ion) parameters.set(frame_id::counts_per_ion, *frame.counts_per_ion);
  if (frame.polarity != Polarity::unknown)
    parameters.set(frame_id::charge_sign, frame.polarity == Polarity::positive ? 1 : -1);
  if (conditions.pressure_torr) {
    parameters.set(frame_id::pressure_back, *conditions.pressure_torr);
    parameters.set(frame_id::pressure_units, 0);
  }
  if (conditions.temperature_c) {
    parameters.set(frame_id::tube_temperature_c, *conditions.temperature_c);
  }
  return parameters;
}

}  // namespace driftd::uimf
