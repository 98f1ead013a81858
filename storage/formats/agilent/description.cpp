#include "storage/formats/agilent/description.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "storage/io/file_kind.hpp"
#include "storage/io/xml.hpp"

namespace driftd::agilent {
namespace {

namespace fs = std::filesystem;

int id_in(const XmlReader::Element& element, const char* attribute) {
  return static_cast<int>(std::clamp(element.number(attribute).value_or(0), -1e9, 1e9));
}

/// The texts of an element's children, by name.
struct Children : std::map<std::string, std::string, std::less<>> {
  [[nodiscard]] std::string text(std::string_view name) const {
    const auto found = find(name);
    return found == end() ? "" : std::string(trimmed(found->second));
  }
  [[nodiscard]] double number(std::string_view name, double otherwise) const {
    return parse_number(text(name)).value_or(otherwise);
  }
  [[nodiscard]] double required(std::string_view name) const {
    return xml_number(name, text(name));
  }
};

// m/z = (a (t - t0))^2 - sum of c_j clamp(t, lo, hi)^p_j, with t in ns. The powers are the places
// of the bits of ValueUseFlags.
void set_parabola(std::span<const double> values, Axes& axes) {
  axes.mz_slope = values[0] * 1000;
  axes.mz_intercept_us = values[1] / 1000;
}

void set_polynomial(std::span<const double> values, std::uint32_t powers, Axes& axes) {
  axes.mz_polynomial.clear();
  for (std::size_t i = 2; powers != 0 && i < values.size(); powers &= powers - 1, ++i) {
    const auto power = static_cast<std::size_t>(std::countr_zero(powers));
    if (values[i] == 0) continue;
    axes.mz_polynomial.resize(power + 1);
    axes.mz_polynomial[power] = -values[i] * std::pow(1000.0, power);
  }
  if (axes.mz_polynomial.empty()) return;
  axes.polynomial_from_us = values[0] / 1000;
  axes.polynomial_to_us = values[1] / 1000;
}

void add_step(const Children& step, const std::vector<double>& values, Method& method) {
  const std::string formula = step.text("CalibrationFormula");
  if (formula == "Traditional" && values.size() == 2) return set_parabola(values, method.axes);
  method.mass_powers = rounded_count(step.number("ValueUseFlags", 0));
  if (formula != "Polynomial" || std::ssize(values) < 2 + std::popcount(method.mass_powers)) {
    fail(Fault::bad_file, "an m/z calibration has a step '", formula, "' of ", values.size(),
         " values, which driftd does not know");
  }
  set_polynomial(values, method.mass_powers, method.axes);
}

/// Each as a method that has nothing else.
std::map<int, Method> read_mass_calibrations(const fs::path& run) {
  std::map<int, Method> calibrations;
  int id = 0;
  Children step;
  std::vector<double> values;
  const auto start = [&](const XmlReader::Element& element) {
    if (element.name() == "DefaultCalibration") id = id_in(element, "DefaultCalibrationID");
    if (element.name() == "Step")
      std::tie(step, values) = std::pair(Children{}, std::vector<double>{});
  };
  const auto end = [&](std::string_view name, std::string_view text) {
    if (name == "Value") values.push_back(xml_number(name, text));
    if (name == "Step") add_step(step, values, calibrations[id]);
    step[std::string(name)] = text;
  };
  XmlReader(part_of(run, "DefaultMassCal.xml"), start, end).read_all();
  return calibrations;
}

/// `ramp` has the energy at some drift bins. It is level before the first and after the last.
double mean_energy(const std::map<double, double>& ramp, double scans) {
  double area = 0;
  std::pair<double, double> before{0, ramp.begin()->second};
  for (const auto& point : ramp) {
    area += (point.first - before.first) * (point.second + before.second) / 2;
    before = point;
  }
  const double length = std::max({scans, before.first, 1.0});
  return (area + (length - before.first) * before.second) / length;
}

Method method_of(const Children& stated, const std::map<double, double>& ramp,
                 const std::map<int, Method>& calibrations) {
  const double id = stated.required("DefMassCalId");
  const auto calibration = calibrations.find(static_cast<int>(std::clamp(id, -1e9, 1e9)));
  if (calibration == calibrations.end())
    fail(Fault::bad_file, "it names m/z calibration ", id, ", which DefaultMassCal.xml lacks");
  Method method = calibration->second;
  method.axes.bins = rounded_count(stated.required("MaxMsBin") + 1);
  method.axes.bin_width_ns = stated.required("FrameMsXPeriod");
  method.axes.scan_period_ms = stated.required("FrameDtPeriod");
  // The count includes the frame's summed spectrum.
  method.scans = rounded_count(stated.required("MaxMsPerFrame") - 1);
  method.accumulations = std::max(1U, rounded_count(stated.number("NumTransients", 1)));
  method.limit = stated.number("FrameSpecAbundLimit", 0);
  if (const double field = stated.number("ImsField", 0); field != 0)
    method.field_v_per_cm = std::abs(field);
  method.gas = valid_utf8(stated.text("ImsGas"));
  const double polarity = stated.number("IonPolarity", -1);
  if (polarity == 0 || polarity == 1)
    method.polarity = polarity == 0 ? Polarity::positive : Polarity::negative;
  method.calibration = stated.number("FrameType", 1) == 2;
  method.ramped = !ramp.empty() && stated.number("FragEnergyMode", 2) == 2;
  method.collision_energy_ev =
      std::abs(method.ramped ? mean_energy(ramp, method.scans) : stated.number("FragEnergy", 0));
  method.fragments = stated.number("FragOpMode", 1) != 1 && method.collision_energy_ev > 0;
  method.sequence = stated.text("ImsMuxSequence");
  method.decoded = stated.number("ImsMuxProcessing", 1) > 1;
  return method;
}

}  // namespace

fs::path part_of(const fs::path& run, const std::string& name) {
  return entry_named(entry_named(run, "AcqData"), name);
}

Axes recalibrated(const Method& method, std::span<const double> values) {
  Axes axes = method.axes;
  set_parabola(values, axes);
  set_polynomial(values.subspan(2), method.mass_powers, axes);
  return axes;
}

Contents read_contents(const fs::path& run) {
  Children stated;
  XmlReader(
      part_of(run, "Contents.xml"), [](const XmlReader::Element&) {},
      [&](std::string_view name, std::string_view text) { stated[std::string(name)] = text; })
      .read_all();
  const std::string instrument = stated.text("InstrumentName");
  return {instrument == "<unknown>" ? "" : instrument, stated.text("AcquiredTime"),
          stated.number("AcqStatus", 0) == 2};
}

std::map<int, Method> read_methods(const fs::path& run) {
  const std::map<int, Method> calibrations = read_mass_calibrations(run);
  std::map<int, Method> methods;
  int id = 0;
  Children stated;
  std::map<double, double> ramp;
  const auto start = [&](const XmlReader::Element& element) {
    if (element.name() == "EndPoint")
      ramp[element.number("db").value_or(0)] = element.number("e").value_or(0);
    if (element.name() != "FrameMethod") return;
    id = id_in(element, "FrameMethId");
    stated.clear();
    ramp.clear();
  };
  const auto end = [&](std::string_view name, std::string_view text) {
    if (name == "FrameMethod") methods[id] = method_of(stated, ramp, calibrations);
    stated[std::string(name)] = text;
  };
  XmlReader(part_of(run, "IMSFrameMeth.xml"), start, end).read_all();
  return methods;
}

}  // namespace driftd::agilent
