#include "storage/formats/uimf/reader.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "acquisition/support/error.hpp"
#include "acquisition/support/text.hpp"
#include "storage/formats/uimf/intensities.hpp"
#include "storage/formats/uimf/sqlite.hpp"
#include "storage/formats/uimf/stamp.hpp"
#include "storage/io/base64.hpp"

namespace driftd::uimf {
namespace {

Parameters from_rows(sqlite::Statement& rows) {
  Parameters parameters;
  while (rows.step()) parameters.values[static_cast<int>(rows.integer(0))] = rows.text(1);
  return parameters;
}

sqlite::Database::Mode mode_for(const Stamp& stamp) {
  using Mode = sqlite::Database::Mode;
  if (stamp.in_transaction) {
    fail(Fault::bad_file,
         "it is being written, or its writer stopped in the middle and left a -journal file");
  }
  if (stamp.has_log && stamp.has_log_index) return Mode::read_beside_writer;
  return stamp.log_size > 0 ? Mode::read : Mode::read_unlocked;
}

/// A table of the legacy schema, with a column for each parameter.
class LegacyTable {
 public:
  LegacyTable(sqlite::Statement query, std::span<const Key> keys) : query_(std::move(query)) {
    for (int column = 0; column < query_.columns(); ++column) {
      if (const auto id = id_of_column(keys, query_.name(column))) ids_.emplace_back(column, *id);
    }
  }

  template <class... Values>
  Parameters row(const Values&... values) {
    Parameters parameters;
    if (!query_.with(values...).step()) return parameters;
    for (const auto& [column, id] : ids_) {
      // The legacy schema keeps this one as a blob of doubles, and the modern one in base 64.
      std::string value = id == frame_id::fragmentation_profile ? to_base64(query_.blob(column))
                                                                : query_.text(column);
      if (!value.empty()) parameters.values[id] = std::move(value);
    }
    query_.reset();
    return parameters;
  }

 private:
  sqlite::Statement query_;
  std::vector<std::pair<int, int>> ids_;
};

double required(const Parameters& parameters, std::span<const Key> keys, int id) {
  const auto value = parameters.number(id);
  if (!value) {
    fail(Fault::bad_file, "parameter ", std::ranges::find(keys, id, &Key::id)->name,
         " is missing or is not a number");
  }
  return *value;
}

IntensityType intensity_type(const Parameters& globals) {
  const std::string name = lower_case(globals.text(global_id::intensity_type));
  if (name == "tdc") return IntensityType::tdc;
  return name == "folded" ? IntensityType::folded : IntensityType::adc;
}

FrameKind kind_of(const Parameters& parameters) {
  switch (rounded_count(parameters.number(frame_id::type).value_or(1))) {
    case 2:
      return FrameKind::fragment;
    case 3:
      return FrameKind::mass_calibration;
    case 4:
      return FrameKind::prescan;
    default:
      return FrameKind::precursor;
  }
}

std::optional<double> pressure_torr(const Parameters& parameters) {
  auto pressure = parameters.measured(frame_id::pressure_back);
  if (!pressure) pressure = parameters.measured(frame_id::rear_funnel_pressure);
  if (!pressure) pressure = parameters.measured(frame_id::trap_pressure);
  if (!pressure) return std::nullopt;
  if (const auto units = parameters.number(frame_id::pressure_units)) {
    return *units == 1 ? *pressure / 1000 : *pressure;
  }
  // No tube runs above 1000 Torr, so such a reading shows that the file's gauges are in mTorr.
  // Taking a lower one as a sign would misread a tube at atmospheric pressure.
  for (int id = frame_id::pressure_front; id <= frame_id::rear_funnel_pressure; ++id) {
    if (parameters.number(id).value_or(0) > 1000) return *pressure / 1000;
  }
  return pressure;
}

Axes axes_of(const Parameters& globals, const Parameters& parameters) {
  Axes axes;
  axes.bins = rounded_count(required(globals, global_keys(), global_id::bins));
  axes.bin_width_ns = required(globals, global_keys(), global_id::bin_width_ns);
  axes.scan_period_ms = required(parameters, frame_keys(), frame_id::scan_period_ns) / 1e6;
  axes.mz_slope = required(parameters, frame_keys(), frame_id::mz_slope);
  axes.mz_intercept_us = parameters.number(frame_id::mz_intercept).value_or(0) +
                         globals.number(global_id::tof_correction_ns).value_or(0) / 1000;
  for (int term = 0; term < 6; ++term) {
    axes.mz_correction.push_back(
        parameters.number(frame_id::first_mz_correction + term).value_or(0));
  }
  while (!axes.mz_correction.empty() && axes.mz_correction.back() == 0) {
    axes.mz_correction.pop_back();
  }
  std::istringstream terms(parameters.text(frame_id::mz_polynomial));
  if (terms >> axes.polynomial_from_us >> axes.polynomial_to_us) {
    for (double term = 0; terms >> term;) axes.mz_polynomial.push_back(term);
  }
  terms = std::istringstream(parameters.text(frame_id::ramp));
  if (Ramp ramp; terms >> ramp.start >> ramp.slope_per_ms >> ramp.bend_per_ms) {
    std::getline(terms >> std::ws, ramp.calibration);
    ramp.calibration = valid_utf8(ramp.calibration);
    axes.ramp = std::move(ramp);
  }
  return axes;
}

}  // namespace

struct Reader::File {
  std::filesystem::path path;
  Company company;
  /// An excerpt has none.
  std::optional<Stamp> stamp;
  sqlite::Database database;
  std::optional<sqlite::Statement> modern_frames;
  std::optional<LegacyTable> legacy_frames;
  std::optional<sqlite::Statement> own_parameters;
  /// By scan period in ns, the most scans that a frame states. It is filled when first needed.
  std::map<double, std::uint32_t> most_scans;
  Parameters globals;
  std::vector<std::uint32_t> numbers;
  double first_start_minutes = 0;
  std::optional<bool> decoded;

  File(const std::filesystem::path& file, Company beside)
      : path(file), company(beside), stamp(stamp_of(file)), database(file, mode_for(*stamp)) {
    // A cut file then gives the frames that it still has, and an error for the first that it lacks.
    database.execute("PRAGMA writable_schema = ON; BEGIN");
    survey();
  }

  explicit File(std::span<const std::byte> excerpt)
      : path("the UIMF excerpt"), company(Company::writer), database(excerpt) {
    survey();
  }

  void survey() {
    if (!database.has_table("Frame_Scans")) fail(Fault::bad_file, "it has no Frame_Scans table");
    if (database.has_table("Global_Params")) {
      auto rows = database.prepare("SELECT ParamID, ParamValue FROM Global_Params");
      globals = from_rows(rows);
    }
    if (globals.values.empty()) {
      globals =
          LegacyTable(database.prepare("SELECT * FROM Global_Parameters"), global_keys()).row();
    }
    if (database.has_table("Driftd_Params")) {
      own_parameters =
          database.prepare("SELECT ParamID, ParamValue FROM Driftd_Params WHERE FrameNum = ?");
      globals.values.merge(from_rows(own_parameters->with(whole_file)).values);
    }
    if (globals.measured(global_id::instrument_class)) {
      fail(Fault::bad_file, "its bins are in ppm; only time-of-flight bins can be read");
    }
    if (database.has_table("Frame_Params")) list_frames("Frame_Params");
    if (!numbers.empty()) {
      modern_frames =
          database.prepare("SELECT ParamID, ParamValue FROM Frame_Params WHERE FrameNum = ?");
    } else if (database.has_table("Frame_Parameters")) {
      list_frames("Frame_Parameters");
      legacy_frames.emplace(database.prepare("SELECT * FROM Frame_Parameters WHERE FrameNum = ?"),
                            frame_keys());
    }
    if (numbers.empty()) fail(Fault::bad_file, "it holds no frames");
    if (company != Company::writer) add_frames_without_parameters();
    first_start_minutes = parameters(numbers.front()).number(frame_id::start_minutes).value_or(0);
  }

  void list_frames(const std::string& table) {
    auto rows = database.prepare("SELECT DISTINCT FrameNum FROM " + table + " ORDER BY 1");
    while (rows.step()) numbers.push_back(static_cast<std::uint32_t>(rows.integer(0)));
  }

  /// Reading one is an error, where passing over it would lose it in silence.
  void add_frames_without_parameters() {
    try {
      auto next = database.prepare(
          "SELECT FrameNum FROM Frame_Scans WHERE FrameNum > ? ORDER BY 1 LIMIT 1");
      for (std::int64_t found = 0; next.with(found).step();) {
        const std::int64_t before = std::exchange(found, next.integer(0));
        if (found <= before) break;
        const auto number = static_cast<std::uint32_t>(found);
        const auto place = std::ranges::lower_bound(numbers, number);
        if (place == numbers.end() || *place != number) numbers.insert(place, number);
      }
    } catch (const Error&) {
      return;  // The damage is met again, and named, with its frame.
    }
  }

  [[nodiscard]] bool logs_decoding() const {
    try {
      return database.prepare("SELECT 1 FROM Log_Entries WHERE Message LIKE 'Demultiplexed frame%'")
          .step();
    } catch (const Error&) {
      return false;  // The log is optional, and its columns vary.
    }
  }

  Parameters parameters(std::uint32_t number) {
    const std::int64_t key = number;
    if (!modern_frames) return legacy_frames ? legacy_frames->row(key) : Parameters{};
    Parameters stated = from_rows(modern_frames->with(key));
    if (own_parameters) stated.values.merge(from_rows(own_parameters->with(key)).values);
    return stated;
  }

  // Scans is only the highest scan that a frame had anything in, so frames of one period share it.
  std::uint32_t scans_at(double period_ns) {
    if (most_scans.empty()) {
      auto rows = database.prepare(
          modern_frames ? "SELECT DISTINCT a.ParamValue, b.ParamValue FROM Frame_Params a JOIN "
                          "Frame_Params b USING (FrameNum) WHERE a.ParamID = 7 AND b.ParamID = 11"
                        : "SELECT DISTINCT Scans, AverageTOFLength FROM Frame_Parameters");
      while (rows.step()) {
        const Parameters row{{{0, rows.text(0)}, {1, rows.text(1)}}};
        const std::uint32_t scans = rounded_count(row.number(0).value_or(0));
        std::uint32_t& most = most_scans[std::round(row.number(1).value_or(0))];
        if (scans <= max_scans) most = std::max(most, scans);
      }
    }
    std::uint32_t scans = 0;
    for (auto near = most_scans.lower_bound(0.998 * period_ns);
         near != most_scans.end() && near->first <= 1.002 * period_ns; ++near) {
      scans = std::max(scans, near->second);
    }
    return scans;
  }

  // Retention time counts from the injection, as in mzML, and so need not start at 0. Some files
  // have a date there, or a negative time from clocks in two zones: they count from the first
  // frame.
  [[nodiscard]] double start_s(const Frame& frame, const Parameters& stated) const {
    constexpr double longest_run_minutes = 7 * 24 * 60;
    const double minutes = stated.number(frame_id::start_minutes).value_or(first_start_minutes);
    const bool by_clock = first_start_minutes < 0 || first_start_minutes > longest_run_minutes;
    const double own_s = (minutes - (by_clock ? first_start_minutes : 0)) * 60;
    // Frames that have no start of their own follow one another.
    if (minutes != first_start_minutes) return own_s;
    return own_s + (frame.number - numbers.front()) * frame.duration_s;
  }

  void read_counts(Frame& frame, std::uint32_t scans) const {
    if (scans > max_scans) fail(Fault::bad_file, scans, " scans are over the limit of ", max_scans);
    ScanDecoder decoder(intensity_type(globals), std::min(frame.axes.bins, max_bins));
    Counts& counts = frame.counts;
    const std::uint32_t number = frame.number;
    std::uint32_t rows_read = 0;
    std::string first_loss;
    // A point takes three to four bytes, so this saves growing and copying them.
    auto bytes =
        database.prepare("SELECT SUM(LENGTH(Intensities)) FROM Frame_Scans WHERE FrameNum = ?");
    bytes.with(std::int64_t{number}).step();
    counts.bins.reserve(std::min<std::size_t>(bytes.integer(0) / 3, max_points));
    counts.values.reserve(counts.bins.capacity());
    auto rows = database.prepare(
        "SELECT ScanNum, Intensities FROM Frame_Scans WHERE FrameNum = ? ORDER BY ScanNum");
    rows.with(std::int64_t{number});
    while (rows.step()) {
      const std::int64_t scan = rows.integer(0);
      if (scan < counts.scans() || scan >= max_scans)
        fail(Fault::bad_file, "scan ", scan, " is repeated or out of range");
      counts.extend_to(static_cast<std::uint32_t>(scan));
      try {
        decoder.append(rows.blob(1), counts);
      } catch (const Error& error) {
        const std::string loss = concat("scan ", scan, ": ", error.what());
        // Damage to a finished file calls for another copy, but an acquisition must go on.
        if (counts.points() > max_points ||
            (error.fault() != Fault::bins_out_of_range && company == Company::none))
          fail(Fault::bad_file, loss);
        if (frame.lost_scans++ == 0) first_loss = loss;
        counts.bins.resize(counts.starts.back());
        counts.values.resize(counts.starts.back());
      }
      counts.end_scan();
      ++rows_read;
    }
    // It is then the file's parameters that are wrong.
    if (frame.lost_scans > std::max(1U, rows_read / 2)) fail(Fault::bad_file, first_loss);
    counts.extend_to(scans);
  }

  Frame frame(std::uint32_t number) {
    const Parameters stated = parameters(number);
    if (stated.values.empty()) fail(Fault::bad_file, "it has scans but no parameters");
    Frame frame;
    frame.number = number;
    frame.kind = kind_of(stated);
    frame.axes = axes_of(globals, stated);
    frame.accumulations =
        std::max(1U, rounded_count(stated.number(frame_id::accumulations).value_or(1)));
    std::uint32_t scans = rounded_count(required(stated, frame_keys(), frame_id::scans));
    // A multiplexed frame's scans are the gate's cycle, whatever other frames have.
    if (stated.text(frame_id::sequence).empty())
      scans = std::max(scans, scans_at(frame.axes.scan_period_ms * 1e6));
    read_counts(frame, scans);
    if (frame.axes.bins > 0) frame.axes.bins = std::max(frame.axes.bins, frame.counts.end_bin());
    // DurationSeconds is in milliseconds in some files, and absent in others.
    frame.duration_s =
        frame.axes.scan_period_ms / 1000 * frame.counts.scans() * frame.accumulations;
    frame.start_s = start_s(frame, stated);
    if (const auto field = stated.measured(frame_id::field_v_per_m)) {
      frame.conditions.field_v_per_cm = std::abs(*field) / 100;
    }
    frame.conditions.drift_voltage_v = stated.measured(frame_id::drift_voltage_v);
    const auto length_cm = globals.measured(global_id::tube_length_cm);
    if (!frame.conditions.drift_voltage_v && frame.conditions.field_v_per_cm && length_cm) {
      frame.conditions.drift_voltage_v = *frame.conditions.field_v_per_cm * *length_cm;
    }
    frame.collision_energy_ev = stated.number(frame_id::collision_energy_ev);
    frame.counts_per_ion = stated.measured(frame_id::counts_per_ion);
    if (const double sign = stated.number(frame_id::charge_sign).value_or(0); sign != 0)
      frame.polarity = sign > 0 ? Polarity::positive : Polarity::negative;
    frame.conditions.pressure_torr = pressure_torr(stated);
    // AmbientTemperature is left alone: real files hold the inlet heater's reading there.
    frame.conditions.temperature_c = stated.measured(frame_id::tube_temperature_c);
    return frame;
  }
};

Reader::Reader(const std::filesystem::path& path, Company company) {
  std::error_code unknown;
  if (!std::filesystem::is_regular_file(path, unknown)) {
    fail(Fault::bad_file, path.string(), ": ",
         std::filesystem::exists(path, unknown) ? "not a file" : "no such file");
  }
  try {
    file_ = std::make_unique<File>(path, company);
  } catch (const Error& error) {
    fail(Fault::bad_file, path.string(), ": not a readable UIMF file: ", error.what());
  }
}

Reader::Reader(std::span<const std::byte> excerpt) {
  try {
    file_ = std::make_unique<File>(excerpt);
  } catch (const Error& error) {
    fail(Fault::bad_file, "not a readable UIMF file: ", error.what());
  }
}

Reader::~Reader() = default;
Reader::Reader(Reader&&) noexcept = default;
Reader& Reader::operator=(Reader&&) noexcept = default;

const std::filesystem::path& Reader::path() const {
  return file_->path;
}

const Parameters& Reader::globals() const {
  return file_->globals;
}

std::optional<std::string> Reader::global_named(std::string_view name) const {
  try {
    auto row = file_->database.prepare("SELECT ParamValue FROM Global_Params WHERE ParamName = ?");
    return row.with(name).step() ? std::optional(row.text(0)) : std::nullopt;
  } catch (const Error&) {
    return std::nullopt;  // The legacy schema has no such table.
  }
}

const std::vector<std::uint32_t>& Reader::frame_numbers() const {
  return file_->numbers;
}

Parameters Reader::frame_parameters(std::uint32_t number) const {
  try {
    return file_->parameters(number);
  } catch (const Error& error) {
    fail(Fault::bad_file, path().string(), ": frame ", number, ": ", error.what());
  }
}

Frame Reader::read(std::uint32_t number) const {
  std::string place = concat("frame ", number, ": ");
  try {
    Frame frame = file_->frame(number);
    place.clear();  // check_frame names the frame itself.
    check_frame(frame);
    check_undisturbed();
    return frame;
  } catch (const Error& error) {
    check_undisturbed();
    fail(Fault::bad_file, path().string(), ": ", place, error.what());
  }
}

std::pair<std::int64_t, std::int64_t> Reader::scan_rows(std::uint32_t number) const {
  auto query =
      file_->database.prepare("SELECT COUNT(*), MAX(ScanNum) FROM Frame_Scans WHERE FrameNum = ?");
  query.with(std::int64_t{number}).step();
  return {query.integer(0), query.integer(1)};
}

std::uint32_t Reader::newest_frame_with_scans() const {
  auto query = file_->database.prepare("SELECT MAX(FrameNum) FROM Frame_Scans");
  query.step();
  return static_cast<std::uint32_t>(query.integer(0));
}

void Reader::check_undisturbed() const {
  if (!file_->stamp) return;
  const Stamp& before = *file_->stamp;
  // With a log, SQLite itself keeps what is read consistent.
  if (file_->company == Company::writer &&
      mode_for(before) != sqlite::Database::Mode::read_unlocked)
    return;
  Stamp now = stamp_of(path());
  // Reading a log that came without its index makes one.
  now.has_log_index = before.has_log_index;
  // A file that was moved or deleted is still read as it was.
  if (now == before || !std::filesystem::exists(path())) return;
  fail(Fault::bad_file, path().string(), ": it is still being written; use 'driftctl follow'");
}

bool Reader::says_decoded() const {
  if (!file_->decoded) {
    file_->decoded = frame_parameters(file_->numbers.front()).measured(frame_id::decoded) ||
                     file_->logs_decoding();
  }
  return *file_->decoded;
}

}  // namespace driftd::uimf
