#include "storage/formats/screens/injection_times.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "acquisition/support/wells.hpp"

namespace driftd {
namespace {

// The stations beside the plate have rows such as 3001, which is taken to be the wash.
constexpr double first_station_row = 1000;

/// Plate, sip, sequence, row, column, time and sensor.
std::vector<std::string> cells_of_sip(const std::string& line) {
  if (line.find('\t') != std::string::npos) return split_at(line, "\t");
  // An editor may have turned the tabs to spaces, which a plate's name may hold too.
  std::vector<std::string> words = split_at(line, " ");
  std::erase(words, "");
  for (; words.size() > 7; words.erase(words.begin() + 1)) words[0] += " " + words[1];
  return words;
}

/// The row of the sheet for a well. Where it has several, each serves once.
std::optional<std::size_t> listed_as(const Sample& sipped, const std::vector<Sample>& listed,
                                     std::set<std::size_t>& served) {
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < listed.size(); ++i) {
    if ((!listed[i].plate.empty() && listed[i].plate != sipped.plate) ||
        canonical_well(listed[i].well) != sipped.well)
      continue;
    found = i;
    if (served.insert(i).second) break;
  }
  return found;
}

}  // namespace

InjectionTimes::InjectionTimes(const std::filesystem::path& path, const Warn& warn)
    : name_(path.string()) {
  const std::vector<std::string> lines = split_at(read_text(path, warn), "\n");
  for (std::size_t index = 0; index < lines.size(); ++index) {
    const std::string& line = lines[index];
    if (line.find_first_not_of("-= \t") == std::string::npos ||
        lower_case(line).find("siptime") != std::string::npos)
      continue;
    const std::vector<std::string> cells = cells_of_sip(line);
    const auto number = [&](std::size_t column, const char* what, double lowest, double highest) {
      std::string text = column < cells.size() ? cells[column] : "";
      std::ranges::replace(text, ',', '.');
      const double value = parse_number(text).value_or(NAN);
      if (!(value >= lowest && value <= highest))
        fail(Fault::bad_file, name_, ", line ", index + 1, ": column ", column + 1, " is no ", what,
             "; the columns must be plate, sip, seq, row, col, siptime and sipsensor");
      return value;
    };
    auto& marks = sequences_[static_cast<std::uint32_t>(number(2, "sequence", 0, 1e6))];
    const double row = number(3, "row", 1, 1e6);
    InjectionMark& mark = marks.emplace_back(InjectionMark{number(5, "time", 0, 1e7)});
    if (row >= first_station_row) continue;
    mark.sample = {.plate = cells[0],
                   .well = well_name(static_cast<std::uint32_t>(row),
                                     static_cast<std::uint32_t>(number(4, "column", 1, 999)))};
  }
  if (sequences_.empty()) fail(Fault::bad_file, name_, ": it lists no injection");
}

std::vector<InjectionMark> InjectionTimes::marks_for(const RunInfo& run, double offset_s,
                                                     const Warn& warn) const {
  const std::string& name = run.sample.name;
  const double number =
      parse_number(name.substr(name.find_last_not_of("0123456789") + 1)).value_or(1e7);
  const bool any = sequences_.size() == 1 && !lower_case(name).starts_with("sequence");
  const auto own =
      any ? sequences_.begin() : sequences_.find(static_cast<std::uint32_t>(std::min(number, 1e7)));
  if (own == sequences_.end())
    fail(Fault::bad_file, name_, " has no sequence for '", name, "'; a file of sequence ",
         sequences_.begin()->first, " must be named like sequence", sequences_.begin()->first);
  std::vector<InjectionMark> marks = own->second;
  std::set<std::size_t> served;
  std::vector<std::string> unlisted;
  for (InjectionMark& mark : marks) {
    mark.time_s += offset_s;
    if (!mark.sample || run.injections.empty()) continue;
    const std::string plate = mark.sample->plate;
    const auto row = listed_as(*mark.sample, run.injections, served);
    row ? void(mark.sample = run.injections[*row])
        : unlisted.push_back(concat(plate, " ", mark.sample->well));
    mark.sample->plate = plate;
  }
  if (!unlisted.empty())
    warn(concat(name_, ": the sheet lacks ", unlisted.size(), " of its wells, such as ",
                unlisted.front()));
  return marks;
}

}  // namespace driftd
