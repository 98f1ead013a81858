#include "tests/support/harness/agilent_folder.hpp"

#include <fstream>
#include <iomanip>
#include <utility>

#include "acquisition/support/error.hpp"

namespace driftd::test {
namespace {

template <class... Numbers>
std::string packed(Numbers... numbers) {
  std::string bytes;
  (bytes.append(reinterpret_cast<const char*>(&numbers), sizeof numbers), ...);
  return bytes;
}

template <class Value>
std::string element(const std::string& name, const Value& value) {
  return concat(std::setprecision(17), "<", name, ">", value, "</", name, ">");
}

std::string schema(const std::string& type,
                   std::initializer_list<std::pair<const char*, const char*>> fields) {
  std::string text = concat(R"(<xs:schema><xs:complexType name=")", type, "\">");
  for (const auto& [name, kind] : fields)
    text += concat(R"(<xs:element name=")", name, R"(" type="xs:)", kind, "\"/>");
  return text + "</xs:complexType></xs:schema>";
}

std::string header(std::size_t pointer_at) {
  return std::string(pointer_at, 0) + packed(static_cast<std::int32_t>(pointer_at + 4));
}

/// In the narrowest words that hold each count.
std::string profile_of(const Frame& frame, std::uint32_t scan) {
  const Counts& counts = frame.counts;
  const std::uint32_t first = counts.starts[scan];
  std::uint32_t next = counts.bins[first];
  std::string bytes = packed(0.0, frame.axes.bin_width_ns, 0x90000000U | frame.axes.bins,
                             -static_cast<std::int32_t>(next));
  int code = 3;
  const auto put = [&](std::int32_t word) {
    bytes += packed(word).substr(0, code == 3 ? 4 : code);
  };
  for (auto i = first; i < counts.starts[scan + 1]; next = counts.bins[i++] + 1) {
    const auto skip = static_cast<std::int32_t>(counts.bins[i] - next);
    if (skip > 30 && code != 3) {
      put(-3);
      code = 3;
    }
    const int wanted = counts.values[i] < 128 ? 1 : counts.values[i] < 32768 ? 2 : 3;
    if (skip > 0 || wanted != code) {
      put(-(4 * skip + wanted));
      code = wanted;
    }
    put(static_cast<std::int32_t>(counts.values[i]));
  }
  return bytes;
}

void add_scans(const Frame& frame, std::int16_t id, AgilentFiles& files) {
  const Counts& counts = frame.counts;
  std::string& profiles = files["MSProfile.bin"];
  const auto add = [&](std::uint32_t drift_bin, std::uint32_t scan) {
    const std::string profile = profile_of(frame, scan);
    files["MSScan.bin"] +=
        packed(static_cast<std::int16_t>(drift_bin), id, static_cast<std::int64_t>(profiles.size()),
               static_cast<std::int32_t>(profile.size()), counts.sum_near(scan, 0, max_bins),
               counts.bins[counts.starts[scan]], counts.bins[counts.starts[scan + 1] - 1]);
    profiles += profile;
  };
  bool summed = false;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    if (counts.starts[scan] == counts.starts[scan + 1]) continue;
    if (!std::exchange(summed, true)) add(0, scan);
    add(scan + 1, scan);
  }
}

/// Its place in MSMassCal.bin, or 0 if it is the default one.
std::int64_t own_calibration(const Axes& own, const Axes& usual, AgilentFiles& files) {
  if (own.mz_slope == usual.mz_slope) return 0;
  std::string& bytes = files.try_emplace("MSMassCal.bin", 72, 0).first->second;
  const auto place = static_cast<std::int64_t>(bytes.size());
  bytes += packed(10, own.mz_slope / 1000, own.mz_intercept_us * 1000) + std::string(64, 0);
  return place;
}

}  // namespace

std::string agilent_readbacks(const std::vector<std::array<double, 3>>& readbacks) {
  std::string bytes(0x48, 0);
  for (const auto& [time_s, entrance_v, exit_v] : readbacks)
    bytes += packed(277, time_s / 60, entrance_v, 5, time_s / 60, 1.0, 278, time_s / 60, exit_v);
  return bytes;
}

AgilentFiles agilent_files(const std::vector<Frame>& frames, const std::string& method_xml) {
  const Axes& axes = frames.front().axes;
  AgilentFiles files{
      {"Contents.xml",
       element("Contents", element("AcquiredTime", "2024-03-05T10:00:00.5-08:00") +
                               element("AcqStatus", 2) + element("InstrumentName", "tube"))},
      {"DefaultMassCal.xml",
       R"(<DefaultCalibration DefaultCalibrationID="1">)" +
           element("Step", element("CalibrationFormula", "Traditional") +
                               element("Value", axes.mz_slope / 1000) +
                               element("Value", axes.mz_intercept_us * 1000)) +
           "</DefaultCalibration>"},
      {"IMSFrame.xsd", schema("FrameRecordType", {{"FrameScanTime", "double"},
                                                  {"FrameId", "short"},
                                                  {"FrameMethodId", "short"},
                                                  {"FragClass", "int"},
                                                  {"ImsPressure", "double"},
                                                  {"ImsTemperature", "double"},
                                                  {"MassCalOffset", "long"}})},
      {"MSScan.xsd", schema("ScanRecordType", {{"DriftBin", "short"},
                                               {"FrameID", "short"},
                                               {"MsProfOffset", "long"},
                                               {"MsProfByteCount", "int"},
                                               {"TIC", "double"},
                                               {"FirstNonzeroMsBin", "int"},
                                               {"LastNonzeroMsBin", "int"}})},
      {"IMSFrame.bin", header(0x48)},
      {"MSScan.bin", header(0x58)},
      {"MSProfile.bin", std::string(68, 0)}};
  std::string methods;
  std::int16_t id = 0;
  for (const Frame& frame : frames) {
    add_scans(frame, ++id, files);
    files["IMSFrame.bin"] += packed(
        frame.start_s / 60, id, id, frame.kind == FrameKind::fragment ? 2 : 1,
        frame.conditions.pressure_torr.value_or(0), frame.conditions.temperature_c.value_or(0),
        own_calibration(frame.axes, axes, files));
    methods += concat(
        R"(<FrameMethod FrameMethId=")", id, "\">", element("DefMassCalId", 1),
        element("FrameDtPeriod", frame.axes.scan_period_ms),
        element("FrameMsXPeriod", frame.axes.bin_width_ns),
        element("MaxMsBin", frame.axes.bins - 1),
        element("MaxMsPerFrame", frame.counts.scans() + 1),
        element("NumTransients", frame.accumulations),
        element("ImsField", frame.conditions.field_v_per_cm.value_or(0)), element("ImsGas", "N2"),
        element("IonPolarity", frame.polarity == Polarity::negative ? 1 : 0),
        element("FragEnergy", frame.collision_energy_ev.value_or(0)), method_xml, "</FrameMethod>");
  }
  files["IMSFrameMeth.xml"] = element("FrameMethods", methods);
  return files;
}

std::filesystem::path write_agilent(const std::filesystem::path& folder,
                                    const AgilentFiles& files) {
  std::filesystem::create_directories(folder / "AcqData");
  for (const auto& [name, bytes] : files)
    std::ofstream(folder / "AcqData" / name, std::ios::binary) << bytes;
  return folder;
}

}  // namespace driftd::test
