#include "storage/formats/agilent/calibration_file.hpp"

#include "storage/formats/agilent/description.hpp"
#include "storage/io/file_kind.hpp"
#include "storage/io/raw_file.hpp"
#include "storage/io/xml.hpp"

namespace driftd {
namespace {

/// Sets the gas of `setting`, if the file names one.
StatedCalibration read_constants(std::filesystem::path path, Setting& setting) {
  std::string source = valid_utf8(path.filename().string());
  if (const FileKind kind = kind_of_file(path); kind == FileKind::agilent_run) {
    const auto own = agilent::part_of(path, "OverrideImsCal.xml");
    if (std::error_code ignored; !std::filesystem::exists(own, ignored))
      fail(Fault::bad_file, path.string(), ": it holds no CCS calibration (OverrideImsCal.xml)");
    source = run_name_of(path);
    path = own;
  } else if (kind != FileKind::agilent_calibration) {
    refuse_kind(path, kind, "an Agilent CCS calibration");
  }
  std::optional<double> beta;
  std::optional<double> t_fix_ms;
  std::optional<double> gas_da;
  XmlReader(
      path,
      [&](const XmlReader::Element& element) {
        if (element.name() == "DriftGas") gas_da = element.number("mass");
      },
      [&](std::string_view name, std::string_view text) {
        if (name == "Beta") beta = xml_number(name, text);
        if (name == "TFix") t_fix_ms = xml_number(name, text);
        // Its constants hold with the mass that Agilent fitted them with.
        if (name == "DriftGas")
          setting.gas = gas_da ? Gas{std::string(trimmed(text)), *gas_da} : gas_named(text);
      })
      .read_all();
  if (!beta || !t_fix_ms || *beta <= 0) {
    fail(Fault::bad_file, path.string(),
         ": it needs a positive Beta and a TFix, as in OverrideImsCal.xml");
  }
  return {*beta, *t_fix_ms, setting.gas.mass_da, source};
}

}  // namespace

Calibration read_agilent_calibration(const std::filesystem::path& path, Setting setting) {
  const StatedCalibration stated = read_constants(path, setting);
  Calibration calibration = calibration_from(stated.beta, stated.t_fix_ms, setting);
  calibration.source = stated.source;
  return calibration;
}

StatedCalibration read_stated_calibration(const std::filesystem::path& path) {
  Setting setting{.gas = gas_named("N2")};
  return read_constants(path, setting);
}

}  // namespace driftd
