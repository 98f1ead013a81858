#include "storage/formats/autoccs/features.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "storage/formats/tables/table.hpp"
#include "storage/io/xml.hpp"

namespace driftd::autoccs {
namespace {

Ion ion_of(double mz, double charge, double arrival_ms, double intensity) {
  Ion ion{.mz = mz,
          .charge = static_cast<int>(std::clamp(std::abs(charge), 1.0, 1000.0)),
          .arrival_ms = arrival_ms,
          .intensity = intensity};
  ion.flags.set(Flag::charge_assumed, charge == 0);
  return ion;
}

Features read_mzmine(const std::filesystem::path& path, const Warn& warn) {
  const TableLayout layout{{{"*peak mz"}, {"*peak rt"}, {"*peak area"}, {"*peak charge"}}};
  const Table table(path, layout, warn);
  const std::size_t mz_at = table.require(layout.columns[0]);
  const std::size_t arrival_at = table.require(layout.columns[1]);
  const std::size_t area_at = table.require(layout.columns[2]);
  const auto charge_at = table.find(layout.columns[3]);
  Features features{.headings = table.headings()};

  for (const TextRow& row : table.rows()) {
    features.ions.push_back(
        ion_of(table.required_number(row, mz_at), table.number(row, charge_at).value_or(0),
               table.required_number(row, arrival_at), table.required_number(row, area_at)));
    features.cells.emplace_back(row.cells).resize(features.headings.size());
  }
  return features;
}

Features read_cef(const std::filesystem::path& path) {
  Features features{
      .headings = {"mppid", "mass", "rt", "dt", "mz", "z", "intensity_org", "num_isotopes"}};
  std::vector<std::string> cells;
  std::optional<double> drift_ms;
  Ion ion;
  int peak_lists = 0;
  const auto start = [&](const XmlReader::Element& element) {
    if (element.name() == "Compound") {
      cells = {std::string(element["mppid"])};
      ion = {};
      drift_ms.reset();
      peak_lists = 0;
    } else if (element.name() == "Location" && cells.size() == 1) {
      drift_ms = element.number("dt");
      if (!drift_ms)
        fail(Fault::bad_file,
             "a compound has no drift time (dt); export it from ion mobility data");
      for (const char* name : {"m", "rt", "dt"}) cells.emplace_back(element[name]);
    } else if (element.name() == "MSPeaks") {
      ++peak_lists;
    } else if (element.name() == "p" && peak_lists == 1 && drift_ms) {
      const double height = xml_number("y", element["y"]);
      if (ion.isotopes.empty()) {
        ion = ion_of(xml_number("x", element["x"]), element.number("z").value_or(0), *drift_ms,
                     height);
        for (const char* name : {"x", "z", "y"}) cells.emplace_back(element[name]);
      }
      ion.isotopes.push_back(static_cast<float>(height));
    }
  };
  XmlReader(path, start, [&](std::string_view name, std::string_view) {
    if (name != "Compound" || ion.isotopes.empty()) return;
    features.cells.emplace_back(cells).push_back(std::to_string(ion.isotopes.size()));
    features.ions.push_back(ion);
  }).read_all();
  return features;
}

}  // namespace

Features read_features(const std::filesystem::path& path, bool cef, const Warn& warn) {
  return cef ? read_cef(path) : read_mzmine(path, warn);
}

void write_cells(std::ostream& out, const std::vector<std::string>& cells, char separator) {
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (i > 0) out << separator;
    out << (parse_number(cells[i]) ? cells[i] : Value::text(cells[i]).csv());
  }
  out << '\n';
}

std::string in_full(double value) {
  if (!std::isfinite(value)) return "";
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr};
}

}  // namespace driftd::autoccs
