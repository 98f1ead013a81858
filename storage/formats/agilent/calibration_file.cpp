#include "storage/formats/agilent/calibration_file.hpp"

#include "storage/io/xml.hpp"

namespace driftd {

Calibration read_agilent_calibration(const std::filesystem::path& path, Setting setting) {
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
  Calibration calibration = calibration_from(*beta, *t_fix_ms, setting);
  calibration.source = path.filename().string();
  return calibration;
}

}  // namespace driftd
