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

/// A table of the legacy schema, which UIMF-Library's writer keeps up beside the modern ones, and
/// throws without. It has a column for each of `keys` up to `last_id`, after the `others`.
class LegacyCopy {
 public:
  LegacyCopy(sqlite::Database& database, std::string table, std::span<const Key> keys, int last_id,
             const std::string& others)
      : table_(std::move(table)) {
    std::string columns = others;
    for (const Key& key : keys) {
      if (key.id > last_id) break;
      // IFT is the older of two legacy spellings.
      const bool renamed =
          !key.legacy_name.empty() && key.legacy_name.find("IFT") == std::string_view::npos;
      const std::string& name = names_[key.id] = renamed ? key.legacy_name : key.name;
      const bool profile = key.name == "FragmentationProfile";
      const char* number = key.type == "Int32" ? "INTEGER DEFAULT 0" : "DOUBLE DEFAULT 0";
      const char* text = profile ? "BLOB" : "TEXT DEFAULT ''";
      columns += concat(", ", name, " ", key.type == "String" ? text : number);
      if (profile) names_.erase(key.id);
    }
    database.execute(concat("CREATE TABLE ", table_, " (", columns, ")"));
  }

  /// `row` is the frame's number.
  void add(sqlite::Database& database, std::int64_t row, const Parameters& parameters) const {
    database.prepare(concat("INSERT INTO ", table_, " (rowid) VALUES (?)")).with(row).step();
    for (const auto& [id, value] : parameters.values) {
      if (const auto name = names_.find(id); name != names_.end()) {
        database.prepare(concat("UPDATE ", table_, " SET ", name->second, " = ? WHERE rowid = ?"))
            .with(value, row)
            .step();
      }
    }
  }

 private:
  std::string table_;
  std::map<int, std::string> names_;
};

sqlite::Database with_schema(const std::filesystem::path& path) {
  sqlite::Database database(path, sqlite::Database::Mode::write);
  database.execute(schema);
  return database;
}

}  // namespace

struct Writer::File {
  OutputFile output;
  sqlite::Database database;
  LegacyCopy legacy_frames{database, "Frame_Parameters", frame_keys(),
                           frame_id::fragmentation_profile, "FrameNum INTEGER PRIMARY KEY"};
  Parameters globals;
  std::set<int> frame_ids;
  std::uint32_t frames = 0;
  std::uint32_t bins = 0;

  File(const std::filesystem::path& path, Parameters stated, bool overwrite)
      : output(path, overwrite),
        database(with_schema(output.draft())),
        globals(std::move(stated)) {}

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
    legacy_frames.add(database, number, parameters);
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
    for (const auto& [id, value] : {std::pair(global_id::most_scans, counts.scans()),
                                    {global_id::most_accumulations, frame.accumulations}})
      globals.set(id, std::max<double>(value, globals.number(id).value_or(0)));
    ++frames;
  }

  void write_keys() {
    globals.set(global_id::frames, frames);
    globals.values[global_id::intensity_type] = "ADC";
    LegacyCopy(database, "Global_Parameters", global_keys(), global_id::instrument_class - 1,
               "FrameDataBlobVersion DOUBLE DEFAULT 0.1, ScanDataBlobVersion DOUBLE DEFAULT 0.1")
        .add(database, 1, globals);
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
  if (const auto& ramp = frame.axes.ramp) {
    std::ostringstream terms;
    terms.precision(17);
    terms << ramp->start << ' ' << ramp->slope_per_ms << ' ' << ramp->bend_per_ms << ' '
          << ramp->calibration;
    parameters.values[frame_id::ramp] = terms.str();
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
