#include "storage/formats/bruker/tables.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "acquisition/support/statistics.hpp"
#include "storage/formats/uimf/sqlite.hpp"
#include "storage/io/dates.hpp"

namespace driftd::bruker {
namespace {

/// One row of a table, by the names of its columns, which come and go between schemas.
struct TableRow {
  std::string table;
  std::map<std::string, std::string, std::less<>> cells;

  [[nodiscard]] std::string text(std::string_view name) const {
    const auto found = cells.find(name);
    return found == cells.end() ? "" : valid_utf8(found->second.substr(0, max_text_bytes / 4));
  }
  [[nodiscard]] std::optional<double> number(std::string_view name) const {
    const auto found = cells.find(name);
    return found == cells.end() ? std::nullopt : parse_number(found->second);
  }
  [[nodiscard]] double required(std::string_view name) const {
    const auto value = number(name);
    if (!value || !std::isfinite(*value))
      fail(Fault::bad_file, name, " in table ", table, " is missing or is not a number");
    return *value;
  }
};

void for_each_row(const sqlite::Database& database, const std::string& table, const char* order,
                  const std::function<void(const TableRow&)>& take) {
  if (!database.has_table(table)) fail(Fault::bad_file, "it has no table ", table);
  sqlite::Statement query = database.prepare(concat("SELECT * FROM ", table, order));
  TableRow row{table};
  std::vector<std::string*> cells;
  cells.reserve(static_cast<std::size_t>(query.columns()));
  for (int i = 0; i < query.columns(); ++i) cells.push_back(&row.cells[query.name(i)]);
  while (query.step()) {
    for (int i = 0; i < query.columns(); ++i) *cells[static_cast<std::size_t>(i)] = query.text(i);
    take(row);
  }
}

/// The rows of a table of calibrations, by id.
class Calibrations {
 public:
  Calibrations(const sqlite::Database& database, std::string table) : table_(std::move(table)) {
    for_each_row(database, table_, "", [&](const TableRow& row) { rows_[row.text("Id")] = row; });
  }

  /// A frame names it in the column of the table's name.
  [[nodiscard]] const TableRow& of(const TableRow& frame) const {
    const auto found = rows_.find(frame.text(table_));
    if (found == rows_.end())
      fail(Fault::bad_file, "it names ", table_, " '", frame.text(table_), "', which is not there");
    return found->second;
  }

 private:
  std::string table_;
  std::map<std::string, TableRow> rows_;
};

// The flight time in ns is C0 + sqrt(1e12 m / (C1 w)) + C2 m / w, where w allows for the
// temperatures. Bins are counted from C0, which makes the last term one in the cube of the time.
void set_mass_axis(const TableRow& calibration, const TableRow& frame, double samples,
                   Entry& entry) {
  const auto c = [&](int index) { return calibration.required(concat("C", index)); };
  const double model = calibration.required("ModelType");
  if ((model != 1 && model != 2) || (model == 1 && c(3) != 0))
    fail(Fault::bad_file, "its m/z calibration is of a kind that driftd does not know");
  const auto warmer = [&](const char* coefficient, const char* temperature) {
    const double ppm = calibration.required(coefficient);
    return ppm == 0 ? 0 : ppm * (calibration.required(temperature) - frame.required(temperature));
  };
  const double w = 1 + (warmer("dC1", "T1") + warmer("dC2", "T2")) / 1e6;
  Axes& axes = entry.frame.axes;
  axes.bin_width_ns = calibration.required("DigitizerTimebase");
  const double first_ns = calibration.required("DigitizerDelay") - c(0);
  entry.first_bin = std::min(rounded_count(first_ns / axes.bin_width_ns), max_bins);
  axes.bins = rounded_count(entry.first_bin + samples + 1);
  axes.mz_intercept_us = (entry.first_bin * axes.bin_width_ns - first_ns) / 1000;
  const double mz_per_square_us = c(1) * w / 1e6;
  axes.mz_slope = std::sqrt(mz_per_square_us);
  const double bend_per_us = c(2) / w / 1000 * mz_per_square_us;
  axes.mz_correction = {0, -2 * bend_per_us * mz_per_square_us};
  if (model == 1) {
    axes.mz_polynomial = {-c(4)};
    return;
  }
  // A polynomial in m/z, and so in the even powers of the time.
  const std::size_t terms = std::min(rounded_count(c(7)), 16U);
  axes.mz_polynomial.resize(2 * terms);
  for (std::size_t i = 0; i < terms; ++i)
    axes.mz_polynomial[2 * i] = -c(8 + static_cast<int>(i)) * std::pow(mz_per_square_us, i);
  axes.polynomial_from_us = std::sqrt(c(5) / mz_per_square_us);
  axes.polynomial_to_us = std::sqrt(c(6) / mz_per_square_us);
}

// 1/K0 = 1 / (C6 + C7 / |V|), and V goes from C2 to C3 over C1 scans, after a lead of C0 + C4.
void set_ramp(const TableRow& calibration, const TableRow& frame, Axes& axes) {
  const auto c = [&](int index) { return calibration.required(concat("C", index)); };
  if (calibration.required("ModelType") != 2)
    fail(Fault::bad_file, "its mobility calibration is of a kind that driftd does not know");
  // The oldest files do not state the ramp's time. A scan then lasts about as long as its spectrum.
  const double ramp_ms = frame.number("RampTime").value_or(0);
  axes.scan_period_ms = ramp_ms > 0 ? ramp_ms / (c(1) + 1) : axes.bins * axes.bin_width_ns / 1e6;
  const double volts_per_scan = (std::abs(c(3)) - std::abs(c(2))) / c(1);
  const double start_v = std::abs(c(2)) - volts_per_scan * (c(4) + c(0));
  const double divisor = c(6) * start_v + c(7);
  const double slope_per_ms = volts_per_scan / axes.scan_period_ms / divisor;
  axes.ramp = {start_v / divisor, slope_per_ms, c(6) * slope_per_ms,
               concat(decimals(c(6), 6), " ", decimals(c(7), 4))};
}

void remark_on_segments(const sqlite::Database& database, Tables& tables) {
  constexpr std::size_t most_remarks = 4;
  if (!database.has_table("Segments")) return;
  for_each_row(database, "Segments", "", [&](const TableRow& row) {
    if (row.number("IsCalibrationSegment") != 1 || tables.remarks.size() >= most_remarks) return;
    tables.remarks.push_back(concat("frames ", row.text("FirstFrame"), " to ",
                                    row.text("LastFrame"),
                                    " are of its calibrant; unless --frames leaves them out, they "
                                    "are analysed with the others"));
  });
}

/// A run that was not closed may have its latest frames in a log beside the file.
sqlite::Database open_tdf(const std::filesystem::path& tdf) {
  std::error_code ignored;
  const bool in_use = std::filesystem::exists(tdf.string() + "-shm", ignored);
  return {tdf, in_use ? sqlite::Database::Mode::read_beside_writer
                      : sqlite::Database::Mode::read_unlocked};
}

}  // namespace

Tables read_tables(const std::filesystem::path& tdf) {
  constexpr double maldi_scan_mode = 20;
  constexpr double torr_per_mbar = 0.750062;
  constexpr double usual_accumulation_ms = 100;
  const sqlite::Database database = open_tdf(tdf);
  TableRow global{"GlobalMetadata"};
  for_each_row(database, global.table, "",
               [&](const TableRow& row) { global.cells[row.text("Key")] = row.text("Value"); });
  const double codec = global.required("TimsCompressionType");
  if (codec != 1 && codec != 2)
    fail(Fault::bad_file, "its TimsCompressionType is ", codec, ", which driftd does not know");
  Tables tables{.codec = codec == 1 ? Codec::lzf : Codec::zstd,
                .closed = global.number("ClosedProperly") != 0};
  const std::string model = global.text("InstrumentName");
  tables.info.instrument = trimmed(
      concat(model == "<unknown>" ? "timsTOF" : model, " ", global.text("InstrumentSerialNumber")));
  tables.info.gas = "N2";
  set_start(tables.info, global.text("AcquisitionDateTime"));
  const bool scaled = global.number("SchemaVersionMajor") >= 3;
  const Calibrations masses(database, "MzCalibration");
  const Calibrations mobilities(database, "TimsCalibration");
  bool spots = false;
  for_each_row(database, "Frames", " ORDER BY Id", [&](const TableRow& row) {
    try {
      Entry& entry = tables.entries.emplace_back();
      Frame& frame = entry.frame;
      frame.number = rounded_count(row.required("Id"));
      frame.start_s = row.required("Time");
      frame.kind = row.required("MsMsType") == 0 ? FrameKind::precursor : FrameKind::fragment;
      const Polarity polarity =
          row.text("Polarity") == "-" ? Polarity::negative : Polarity::positive;
      if (tables.entries.size() == 1) tables.info.polarity = polarity;
      if (polarity != tables.info.polarity) frame.polarity = polarity;
      entry.offset = static_cast<std::uint64_t>(std::clamp(row.required("TimsId"), 0.0, 1e18));
      entry.scans = rounded_count(row.required("NumScans"));
      entry.points = rounded_count(row.required("NumPeaks"));
      if (const double ms = row.number("AccumulationTime").value_or(0); scaled && ms > 0)
        entry.scale = usual_accumulation_ms / ms;
      if (const double mbar = row.number("Pressure").value_or(0); mbar > 0)
        frame.conditions.pressure_torr = mbar * torr_per_mbar;
      frame.axes.centroids = true;
      set_mass_axis(masses.of(row), row, global.required("DigitizerNumSamples"), entry);
      set_ramp(mobilities.of(row), row, frame.axes);
      frame.duration_s = frame.axes.scan_period_ms * entry.scans / 1000;
      spots = spots || row.number("ScanMode") == maldi_scan_mode;
    } catch (const Error& error) {
      fail(Fault::bad_file, "frame ", row.text("Id"), ": ", error.what());
    }
  });
  if (tables.entries.empty()) fail(Fault::bad_file, "it lists no frames");
  if (spots && tables.entries.size() > 1) {
    tables.remarks.emplace_back(
        "it is a MALDI run, in which each frame may be another sample; they are summed, unless "
        "--frames chooses some");
  }
  remark_on_segments(database, tables);
  return tables;
}

}  // namespace driftd::bruker
