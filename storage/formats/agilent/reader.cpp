#include "storage/formats/agilent/reader.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cmath>

#include "acquisition/frame/detector.hpp"
#include "acquisition/frame/sequence.hpp"
#include "acquisition/support/statistics.hpp"
#include "storage/formats/agilent/description.hpp"
#include "storage/formats/agilent/profile.hpp"
#include "storage/formats/agilent/readbacks.hpp"
#include "storage/formats/agilent/record_file.hpp"
#include "storage/io/dates.hpp"

namespace driftd::agilent {
namespace {

namespace fs = std::filesystem;

/// Ids and counts of 16 bits go past the sign in long runs.
std::uint32_t count_in(const RecordFile::Field& field, std::string_view record) {
  const double value = field.in(record);
  return rounded_count(value < 0 && field.size == 2 ? value + 65536 : value);
}

/// Bits, with or without separators, or a name such as "4bit". Empty if it is neither.
std::string bits_of(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == ',' || c == ';' || c == '-'; });
  if (text.find_first_not_of("01") == std::string::npos) return text;
  const std::size_t word = lower_case(text).find("bit");
  return word == 0 || word == std::string::npos ? ""
                                                : pnnl_sequence(text[word - 1] - '0').value_or("");
}

/// A frame without its counts, and where those are.
struct Entry {
  Frame frame;
  const Method* method = nullptr;
  /// At which the sum of its accumulations clips; 0 if that is not known.
  double limit = 0;
  /// The place of its own m/z calibration in MSMassCal.bin, or 0.
  double mass_calibration_at = 0;
  std::uint64_t first_scan = 0;
  std::uint64_t scan_records = 0;
};

class Run final : public RawFile {
 public:
  Run(const fs::path& path, const Contents& contents)
      : path_(path),
        methods_(read_methods(path)),
        scans_(part_of(path, "MSScan.bin"), part_of(path, "MSScan.xsd"), "ScanRecordType", 0x58),
        profiles_(part_of(path, "MSProfile.bin"), O_RDONLY) {
    info_.sample.name = run_name_of(path);
    info_.instrument = contents.instrument;
    set_start(info_, contents.started);
    list_frames();
    index_scans();
    read_back_fields();
    describe();
  }

  [[nodiscard]] RunInfo info() const override { return info_; }
  [[nodiscard]] std::vector<std::string> remarks() const override { return remarks_; }
  [[nodiscard]] double progress() const override {
    return static_cast<double>(read_) / static_cast<double>(entries_.size());
  }

  std::optional<Frame> next() override {
    if (read_ == entries_.size()) return std::nullopt;
    const Entry& entry = entries_[read_++];
    Frame frame = entry.frame;
    std::string place = concat("frame ", frame.number, ": ");
    try {
      frame.axes = axes_of(entry);
      frame.counts = counts_of(entry);
      frame.axes.bins = std::max(frame.axes.bins, frame.counts.end_bin());
      frame.duration_s =
          frame.axes.scan_period_ms / 1000 * frame.counts.scans() * frame.accumulations;
      place.clear();  // check_frame names the frame itself.
      check_frame(frame);
    } catch (const Error& error) {
      fail(Fault::bad_file, path_.string(), ": ", place, error.what());
    }
    if (entry.method->decoded) frame.counts_per_ion = denoised_counts_per_ion(frame);
    return frame;
  }

 private:
  void list_frames() {
    RecordFile index(part_of(path_, "IMSFrame.bin"), part_of(path_, "IMSFrame.xsd"),
                     "FrameRecordType", 0x48);
    const auto id = index.require("FrameId");
    const auto method_id = index.require("FrameMethodId");
    const auto minutes = index.require("FrameScanTime");
    const auto transients = index.find("NumTransients");
    for (std::uint64_t i = 0; i < index.count(); ++i) {
      const std::string_view record = index.record(i);
      // What was not measured is 0 or NaN.
      const auto measured = [&](const char* name) -> std::optional<double> {
        const auto field = index.find(name);
        const double value = field ? field->in(record) : 0;
        return std::isfinite(value) && value != 0 ? std::optional(value) : std::nullopt;
      };
      const auto method = methods_.find(static_cast<int>(count_in(method_id, record) % 65536));
      if (method == methods_.end()) {
        fail(Fault::bad_file, "frame ", count_in(id, record), " of IMSFrame.bin names method ",
             method_id.in(record), ", which IMSFrameMeth.xml lacks");
      }
      const Method& own = method->second;
      Frame frame{.number = count_in(id, record), .start_s = 60 * minutes.in(record)};
      frame.accumulations = transients ? count_in(*transients, record) : 0;
      // A sum of many frames has more transients than the record's field can hold.
      if (frame.accumulations == 0 || frame.accumulations == own.accumulations % 65536)
        frame.accumulations = own.accumulations;
      const auto field = measured("ImsField");
      frame.conditions = {field ? std::abs(*field) : own.field_v_per_cm, std::nullopt,
                          measured("ImsPressure"), measured("ImsTemperature")};
      frame.polarity = own.polarity;
      if (const auto kind = measured("FragClass"); kind > 0 ? kind == 2 : own.fragments) {
        frame.kind = FrameKind::fragment;
        frame.collision_energy_ev =
            own.ramped ? own.collision_energy_ev
                       : std::abs(measured("FragEnergy").value_or(own.collision_energy_ev));
      }
      if (own.calibration) frame.kind = FrameKind::mass_calibration;
      // An unprocessed run has the limit only in its methods.
      const double limit = measured("FrameSpecAbundLimit")
                               .value_or(own.limit / own.accumulations * frame.accumulations);
      entries_.push_back({std::move(frame), &own, limit, measured("MassCalOffset").value_or(0)});
    }
    if (entries_.empty()) fail(Fault::bad_file, "IMSFrame.bin lists no frames");
  }

  // A copy that stopped between two records leaves files that are each sound, and do not agree.
  void index_scans() {
    const auto frame_id = scans_.require("FrameID");
    const auto tallest = scans_.find("BaseAbund");
    const auto calibration_at = scans_.find("MassCalOffset");
    const auto size = static_cast<double>(profiles_.size());
    double end = 0;
    auto entry = entries_.begin();
    for (std::uint64_t i = 0; i < scans_.count(); ++i) {
      const std::string_view record = scans_.record(i);
      const std::uint32_t id = count_in(frame_id, record);
      while (entry != entries_.end() && entry->frame.number != id) ++entry;
      if (entry == entries_.end()) {
        fail(Fault::bad_file, "MSScan.bin has scans of frame ", id,
             ", which IMSFrame.bin lacks or has elsewhere; one of them is cut short or damaged");
      }
      if (entry->scan_records++ == 0) entry->first_scan = i;
      if (calibration_at && !(entry->mass_calibration_at > 0))
        entry->mass_calibration_at = calibration_at->in(record);
      const double offset = profile_at_.in(record);
      const double bytes = profile_bytes_.in(record);
      if (!(offset >= 0 && bytes >= 0 && offset + bytes <= size))
        fail(Fault::bad_file, "MSProfile.bin is cut short, in frame ", id);
      end = std::max(end, offset + bytes);
      if (tallest && drift_bin_.in(record) != 0 && tallest->in(record) > entry->limit)
        entry->limit = 0;
    }
    if (end == 0) {
      fail(Fault::bad_file,
           "MSScan.bin lists no profiles: it is cut short, or the run was stored "
           "as centroids alone, which driftd cannot read");
    }
    if (end < size)
      fail(Fault::bad_file, "MSScan.bin is cut short: MSProfile.bin goes on beyond its last scan");
  }

  void describe() {
    const auto signal = std::ranges::find_if(
        entries_, [](const Entry& entry) { return !entry.method->calibration; });
    const Entry& first = signal == entries_.end() ? entries_.front() : *signal;
    const Method& method = *first.method;
    info_.gas = method.gas;
    info_.polarity = method.polarity;
    info_.ceiling = method.decoded ? 0 : rounded_count(first.limit / first.frame.accumulations);
    if (!method.decoded) info_.sequence = bits_of(method.sequence);
    bool ramped = false;
    for (Entry& entry : entries_) {
      if (entry.frame.polarity == info_.polarity) entry.frame.polarity = Polarity::unknown;
      if (entry.method->calibration) continue;
      if (entry.limit != 1.0 * info_.ceiling * entry.frame.accumulations) info_.ceiling = 0;
      ramped = ramped || (entry.method->ramped && entry.frame.kind == FrameKind::fragment);
      if (entry.method->gas != method.gas || entry.method->sequence != method.sequence)
        fail(Fault::bad_file, "its gas or its multiplexing changes at frame ", entry.frame.number);
    }
    if (!info_.sequence.empty() && whole_cycle_near(method.scans, info_.sequence.size()) == 0)
      info_.sequence.clear();
    // The vendor does not say at which element its sequence begins.
    info_.phase_assumed = !info_.sequence.empty();
    if (!method.decoded && !method.sequence.empty() && info_.sequence.empty()) {
      remarks_.push_back(concat("its multiplexing sequence, '", method.sequence.substr(0, 80),
                                "', is not understood or does not fit its ", method.scans,
                                " scans; give --sequence if the frames do not show it"));
    }
    if (ramped) remarks_.emplace_back("its ramp of collision energy is given as its mean");
    const bool named = std::ranges::any_of(
        entries_, [](const Entry& entry) { return entry.mass_calibration_at > 0; });
    const fs::path own = part_of(path_, "MSMassCal.bin");
    std::error_code ignored;
    if (named != fs::exists(own, ignored)) {
      remarks_.push_back(concat(
          named ? "its MSMassCal.bin is missing" : "no scan points into its MSMassCal.bin",
          ", so the default m/z calibration is used; give the reference ions with --lock-mass"));
    } else if (named) {
      mass_calibrations_.emplace(own, O_RDONLY);
    }
  }

  // A method's field is one readback over the tube's length, and may have caught the supply as it
  // overshot. So it gives the length, and the readbacks then give the field.
  void read_back_fields() {
    // Over twice as long as the overshoot, or as one end's readback lags behind the other's.
    constexpr double window_s = 15;
    const TubeVoltages voltages(path_);
    // A frame that sums many has the time of the last. A step is read back with the frame before
    // it.
    const auto before = [](const Entry& entry, double frames) {
      const Method& method = *entry.method;
      return entry.frame.start_s -
             frames * method.axes.scan_period_ms / 1000 * method.scans * entry.frame.accumulations;
    };
    std::vector<std::span<Entry>> stretches;
    std::vector<double> lengths_cm;
    for (auto first = entries_.begin(); first != entries_.end();) {
      const auto field = first->method->field_v_per_cm;
      const auto end = std::find_if(first, entries_.end(), [&](const Entry& entry) {
        return entry.method->field_v_per_cm != field;
      });
      if (const auto volts = voltages.first_reading(before(*first, 0.5), before(*first, 1.5));
          volts && field) {
        stretches.emplace_back(first, end);
        lengths_cm.push_back(*volts / *field);
      }
      first = end;
    }
    const double length_cm = median(lengths_cm);
    if (!(length_cm > 5 && length_cm < 500)) return;
    info_.tube_length_cm = std::round(length_cm * 100) / 100;
    for (std::size_t i = 0; i < stretches.size(); ++i) {
      // The readbacks missed a field that was held only briefly.
      if (std::abs(lengths_cm[i] / length_cm - 1) > 0.01) continue;
      for (Entry& entry : stretches[i]) {
        const auto volts = voltages.median_between(
            std::max(before(stretches[i].front(), 0.5), entry.frame.start_s - window_s),
            std::min(stretches[i].back().frame.start_s, entry.frame.start_s + window_s));
        if (volts) entry.frame.conditions.field_v_per_cm = *volts / length_cm;
      }
    }
  }

  [[nodiscard]] Axes axes_of(const Entry& entry) const {
    std::array<double, 10> values{};
    if (!mass_calibrations_ || !(entry.mass_calibration_at > 0)) return entry.method->axes;
    constexpr std::size_t record_bytes = 4 + sizeof values;
    if (entry.mass_calibration_at + record_bytes > static_cast<double>(mass_calibrations_->size()))
      fail(Fault::bad_file, "MSMassCal.bin is cut short");
    const std::string record = mass_calibrations_->read_at(
        static_cast<std::uint64_t>(entry.mass_calibration_at), record_bytes);
    std::memcpy(values.data(), &record[4], sizeof values);
    Axes axes = recalibrated(*entry.method, values);
    // Reference masses move the axis by some ppm.
    const double bin = 0.7 * axes.bins;
    if (number_at<std::int32_t>(record.data()) != std::ssize(values) ||
        !(std::abs(axes.mz_at(bin) / entry.method->axes.mz_at(bin) - 1) < 0.01))
      fail(Fault::bad_file,
           "its m/z calibration in MSMassCal.bin is damaged, or of a kind that driftd does not "
           "know");
    return axes;
  }

  Counts counts_of(const Entry& entry) {
    Counts counts;
    std::size_t bytes = 0;
    for (std::uint64_t i = 0; i < entry.scan_records; ++i)
      bytes += rounded_count(profile_bytes_.in(scans_.record(entry.first_scan + i)));
    counts.bins.reserve(std::min<std::size_t>(bytes / 2, max_points));
    counts.values.reserve(counts.bins.capacity());
    for (std::uint64_t i = 0; i < entry.scan_records; ++i) {
      const std::string_view record = scans_.record(entry.first_scan + i);
      // Drift bin 0 is the frame's sum. The vendor's library puts bin 1 at time 0.
      const std::uint32_t bin = count_in(drift_bin_, record);
      if (bin == 0) continue;
      try {
        if (bin <= counts.scans() || bin > max_scans) fail(Fault::bad_file, "it is out of order");
        counts.extend_to(bin - 1);
        append_scan(record, entry.method->axes.bin_width_ns, counts);
      } catch (const Error& error) {
        fail(Fault::bad_file, "drift bin ", bin, ": ", error.what());
      }
    }
    counts.extend_to(std::clamp(entry.method->scans, 1U, max_scans + 1));
    return counts;
  }

  void append_scan(std::string_view record, double bin_width_ns, Counts& counts) const {
    const std::size_t before = counts.points();
    const auto total = static_cast<double>(
        append_profile(profiles_.read_at(static_cast<std::uint64_t>(profile_at_.in(record)),
                                         rounded_count(profile_bytes_.in(record))),
                       bin_width_ns, counts));
    if (!(std::abs(total - total_.in(record)) <= 0.5 + 1e-6 * total) ||
        (counts.points() > before && (counts.bins[before] != first_bin_.in(record) ||
                                      counts.bins.back() != last_bin_.in(record)))) {
      fail(Fault::bad_file, "its profile in MSProfile.bin does not agree with MSScan.bin");
    }
    counts.end_scan();
  }

  fs::path path_;
  std::map<int, Method> methods_;
  RecordFile scans_;
  RecordFile::Field drift_bin_ = scans_.require("DriftBin");
  RecordFile::Field total_ = scans_.require("TIC");
  RecordFile::Field first_bin_ = scans_.require("FirstNonzeroMsBin");
  RecordFile::Field last_bin_ = scans_.require("LastNonzeroMsBin");
  RecordFile::Field profile_at_ = scans_.require("MsProfOffset");
  RecordFile::Field profile_bytes_ = scans_.require("MsProfByteCount");
  File profiles_;
  std::vector<Entry> entries_;
  std::size_t read_ = 0;
  std::optional<File> mass_calibrations_;
  RunInfo info_;
  std::vector<std::string> remarks_;
};

}  // namespace

std::unique_ptr<RawFile> open_run(const fs::path& path) {
  try {
    const Contents contents = read_contents(path);
    if (!contents.ended) {
      fail(Fault::bad_file,
           "its acquisition has not ended, or was broken off; 'driftctl follow' waits for the end");
    }
    if (std::error_code ignored; !fs::exists(part_of(path, "IMSFrame.bin"), ignored))
      fail(Fault::bad_file, "it has no IMSFrame.bin, so it is not an ion mobility run");
    return std::make_unique<Run>(path, contents);
  } catch (const Error& error) {
    const bool named = std::string_view(error.what()).starts_with(path.string());
    fail(Fault::bad_file, named ? "" : path.string() + ": ", error.what());
  }
}

}  // namespace driftd::agilent
