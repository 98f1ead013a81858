#include "tests/support/scoreboard/report.hpp"

#include <algorithm>
#include <iomanip>
#include <sstream>
#include <utility>

#include "acquisition/support/text.hpp"

namespace driftd::test {
namespace {

std::string target_text(const Figure& figure) {
  const char* sign = figure.goal == Figure::Goal::higher  ? "≥ "
                     : figure.goal == Figure::Goal::lower ? "≤ "
                                                          : "";
  return concat(sign, figure.target.value_or(0));
}

std::string markdown_cell(const Line& line, const std::string& name) {
  const auto figure = std::ranges::find(line.figures, name, &Figure::name);
  if (figure == line.figures.end()) return "";
  const std::string value = figure->text(figure->value);
  return figure->meets_target() ? value : concat("**", value, "** (", target_text(*figure), ")");
}

std::string markdown_table(const std::vector<Line>& lines, const Fitted& fitted) {
  std::vector<std::string> names;
  for (const Line& line : lines) {
    for (const Figure& figure : line.figures) {
      if (std::ranges::count(names, figure.name) == 0) names.push_back(figure.name);
    }
  }
  std::string table = "| data | fitted on | subject |";
  std::string rule = "|---|---|---|";
  for (const std::string& name : names) {
    table += concat(' ', name, " |");
    rule += "---|";
  }
  table += concat('\n', rule, '\n');
  std::string last_data;
  for (const Line& line : lines) {
    table += std::exchange(last_data, line.data) == line.data
                 ? "| | | "
                 : concat("| ", line.data, " | ", fitted(line.data) ? "yes" : "no", " | ");
    table += line.subject + " |";
    for (const std::string& name : names) table += concat(' ', markdown_cell(line, name), " |");
    table += '\n';
  }
  return table;
}

}  // namespace

bool print_scoreboard(std::span<const Line> lines, const Floors& floors, const Fitted& fitted,
                      std::ostream& out) {
  constexpr std::array verdict_names{"ok", "shortfall", "NO FLOOR", "WORSE"};
  const auto print = [&](const std::string& verdict, const std::string& fit,
                         const std::string& data, const std::string& rest) {
    out << std::left << std::setw(10) << verdict << std::setw(7) << fit << std::setw(39) << data
        << ' ' << rest << '\n';
  };
  print("verdict", "fitted", "data", "subject: figures [target, if missed]");
  std::map<Verdict, int> counts;
  std::string failures;
  for (const Line& line : lines) {
    Verdict worst = Verdict::holds;
    std::string cells;
    for (const Figure& figure : line.figures) {
      const Verdict verdict = floors.judge(line, figure);
      worst = std::max(worst, verdict);
      counts[verdict] += figure.goal == Figure::Goal::none ? 0 : 1;
      const std::string cell = concat(figure.name, ' ', figure.text(figure.value));
      cells += concat(cells.empty() ? ": " : "; ", cell,
                      figure.meets_target() ? "" : concat(" [", target_text(figure), "]"));
      if (verdict != Verdict::worse) continue;
      failures +=
          concat("WORSE: ", line.data, ", ", line.subject, ": ", cell, ", against a floor of ",
                 figure.text(floors.of(line, figure).value_or(0)), '\n');
    }
    print(verdict_names.at(static_cast<std::size_t>(worst)), fitted(line.data) ? "yes" : "no",
          line.data, line.subject + cells);
  }
  for (const std::string& key : floors.unmeasured(lines))
    failures += concat("NOT MEASURED: ", key, '\n');
  if (counts[Verdict::unrecorded] > 0)
    failures += "New figures need floors: ./run validate --record\n";
  out << '\n'
      << counts[Verdict::holds] << " figures hold, " << counts[Verdict::known_shortfall]
      << " are known shortfalls, " << counts[Verdict::worse] << " are worse than their floors.\n"
      << failures;
  return failures.empty();
}

std::string with_tables(const std::string& page, std::span<const Line> lines,
                        const Fitted& fitted) {
  constexpr std::string_view opening = "<!-- table: ";
  std::map<std::string, std::vector<Line>> tables;
  for (const Line& line : lines) tables[concat(opening, line.table, " -->")].push_back(line);
  std::istringstream old(page);
  std::string fresh;
  bool in_table = false;
  for (std::string text; std::getline(old, text);) {
    in_table = in_table && text.starts_with('|');
    if (!in_table) fresh += text + '\n';
    if (!text.starts_with(opening)) continue;
    const auto table = tables.extract(text);
    if (!table) throw std::runtime_error("the scoreboard has no lines for " + text);
    fresh += markdown_table(table.mapped(), fitted);
    in_table = true;
  }
  if (!tables.empty()) throw std::runtime_error("the page lacks the mark " + tables.begin()->first);
  return fresh;
}

}  // namespace driftd::test
