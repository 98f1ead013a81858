#include "storage/formats/autoccs/settings.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "storage/formats/tables/columns.hpp"
#include "storage/io/dates.hpp"
#include "storage/io/xml.hpp"

namespace driftd::autoccs {

Settings::Settings(const std::filesystem::path& path) : file_(path.string()) {
  std::string key;
  const auto start = [&](const XmlReader::Element& element) {
    if (element.name() == "parameter") key = element["name"];
    if (element.name() != "adduct") return;
    std::istringstream charges{std::string(element["charges"])};
    for (std::string text; std::getline(charges, text, ',');) {
      const auto charge = static_cast<int>(std::clamp(xml_number("charges", text), -99.0, 99.0));
      if (charge == 0) fail(Fault::bad_file, "an adduct's charge cannot be 0");
      adducts_.push_back(
          {concat("[M", charge > 0 ? '+' : '-',
                  std::abs(charge) > 1 ? concat(std::abs(charge)) : "", element["name"], "]"),
           xml_number("mass", element["mass"]), charge});
    }
  };
  XmlReader(path, start, [&](std::string_view name, std::string_view text) {
    if (name == "parameter") values_[key] = trimmed(text);
  }).read_all();
}

std::string Settings::text(const std::string& key) const {
  const auto found = values_.find(key);
  if (found == values_.end()) fail(Fault::bad_file, file_, ": the parameter ", key, " is missing");
  return found->second;
}

double Settings::number(const std::string& key, std::optional<double> usual) const {
  return usual && !values_.contains(key) ? *usual : xml_number(concat(file_, ": ", key), text(key));
}

std::vector<Compound> read_compounds(const std::filesystem::path& path, const Warn& warn) {
  const TableLayout layout{{{"CompoundID"},
                            {"CompoundName"},
                            {"ExactMass"},
                            {"UniqueID4DfileNames"},
                            {"Ionization"},
                            {"RawFileName"},
                            {"FrameMetaName"}}};
  const Table table(path, layout, warn);
  const auto column = [&](std::size_t i) { return table.find(layout.columns[i]); };
  const std::size_t mass_at = table.require(layout.columns[2]);
  if (!column(5) || !column(6)) static_cast<void>(table.require(layout.columns[3]));
  std::vector<Compound> compounds;
  TextRow filled;
  for (const TextRow& row : table.rows()) {
    // An empty cell takes the value above it.
    filled.line = row.line;
    filled.cells.resize(table.headings().size());
    for (std::size_t i = 0; i < row.cells.size(); ++i) {
      if (!row.cells[i].empty()) filled.cells[i] = row.cells[i];
    }
    if (Table::cell(row, mass_at).empty())
      warn(table.place(row) + ": the mass is taken from the row above");
    const auto text = [&](std::size_t i) { return Table::text(filled, column(i)); };
    compounds.push_back({text(0), text(1), table.required_number(filled, mass_at), text(3),
                         columns::polarity_in(table, filled, column(4), 0), text(5), text(6)});
  }
  return compounds;
}

std::vector<FrameFacts> read_frame_metadata(const std::filesystem::path& path, const Warn& warn) {
  const TableLayout layout{
      {{"FrameId"}, {"FrameMethodId"}, {"ImsField"}, {"ImsPressure"}, {"ImsTemperature"}}};
  const Table table(path, layout, warn);
  std::vector<FrameFacts> frames;
  for (const TextRow& row : table.rows()) {
    const auto number = [&](std::size_t i) {
      return table.number(row, table.find(layout.columns[i]));
    };
    frames.push_back(
        {number(0).value_or(0), number(1).value_or(1), {number(2), {}, number(3), number(4)}});
  }
  return frames;
}

std::vector<SampleFacts> read_samples(const std::filesystem::path& path, const SampleColumns& names,
                                      const Warn& warn) {
  const TableLayout layout{
      {{names.file}, {names.polarity}, {names.type}, {"AcquiredTime"}, {"tunemix"}}};
  const Table table(path, layout, warn);
  const std::size_t file_at = table.require(layout.columns[0]);
  const std::size_t polarity_at = table.require(layout.columns[1]);
  const auto time_at = table.find(layout.columns[3]);
  std::vector<SampleFacts> samples;
  for (const TextRow& row : table.rows()) {
    const std::string when = Table::text(row, time_at);
    auto time = parse_number(when);
    if (!time && !when.empty())
      time = table.at(row, time_at, [&] { return parse_typed_date(when); });
    samples.push_back({Table::text(row, file_at), columns::polarity_in(table, row, polarity_at, 0),
                       Table::text(row, table.find(layout.columns[2])), time,
                       Table::text(row, table.find(layout.columns[4]))});
  }
  return samples;
}

}  // namespace driftd::autoccs
