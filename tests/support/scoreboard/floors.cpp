#include "tests/support/scoreboard/floors.hpp"

#include <charconv>
#include <cmath>
#include <sstream>
#include <stdexcept>

#include "acquisition/support/text.hpp"

namespace driftd::test {
namespace {

std::string key_of(const Line& line, const Figure& figure) {
  return concat(line.table, '\t', line.data, '\t', line.subject, '\t', figure.name);
}

std::optional<double> level_in(std::string_view text) {
  if (text == "none") return NAN;
  double level = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), level);
  return error == std::errc{} && end == text.end() ? std::optional(level) : std::nullopt;
}

}  // namespace

Floors::Floors(const std::string& text) {
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    if (line.ends_with('\r')) line.pop_back();
    if (line.empty() || line.starts_with('#')) continue;
    const std::size_t tab = line.rfind('\t');
    if (tab == std::string::npos || !level_in(line.substr(tab + 1)) ||
        !floors_.emplace(line.substr(0, tab), line.substr(tab + 1)).second) {
      throw std::runtime_error("a floor comes twice, or does not end in a tab and a number: " +
                               line);
    }
  }
}

std::string Floors::text() const {
  std::string text =
      "# The worst value that each figure may have: table, data, subject, figure, floor.\n"
      "# ./run validate --record raises them. Lower one only by hand, and say why in the commit.\n";
  for (const auto& [key, floor] : floors_) text += concat(key, '\t', floor, '\n');
  return text;
}

std::optional<double> Floors::of(const Line& line, const Figure& figure) const {
  const auto found = floors_.find(key_of(line, figure));
  return found == floors_.end() ? std::nullopt : level_in(found->second);
}

Verdict Floors::judge(const Line& line, const Figure& figure) const {
  if (figure.goal == Figure::Goal::none) return Verdict::holds;
  const auto floor = of(line, figure);
  if (!floor) return Verdict::unrecorded;
  if (figure.badness(figure.value) > figure.badness(*floor)) return Verdict::worse;
  return figure.meets_target() ? Verdict::holds : Verdict::known_shortfall;
}

std::vector<std::string> Floors::unmeasured(std::span<const Line> lines) const {
  auto left = floors_;
  for (const Line& line : lines) {
    for (const Figure& figure : line.figures) {
      if (figure.goal != Figure::Goal::none) left.erase(key_of(line, figure));
    }
  }
  std::vector<std::string> keys;
  keys.reserve(left.size());
  for (const auto& entry : left) keys.push_back(entry.first);
  return keys;
}

Floors Floors::only_for(std::span<const Line> lines) const {
  Floors some = *this;
  for (const std::string& key : unmeasured(lines)) some.floors_.erase(key);
  return some;
}

void Floors::raise(std::span<const Line> lines) {
  for (const Line& line : lines) {
    for (const Figure& figure : line.figures) {
      if (figure.goal == Figure::Goal::none) continue;
      const auto floor = of(line, figure);
      if (!floor || figure.badness(figure.earned_floor()) < figure.badness(*floor))
        floors_[key_of(line, figure)] = figure.text(figure.earned_floor());
    }
  }
}

}  // namespace driftd::test
