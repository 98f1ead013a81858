// Usage: driftd_validate [--record | GROUP...]. It measures the scoreboard, prints it, writes its
// tables into the manual, and fails if a figure is worse than its floor. --record first raises the
// floors.

#include <algorithm>
#include <fstream>
#include <iostream>

#include "acquisition/support/memory.hpp"
#include "acquisition/support/workers.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/scoreboard/report.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

constexpr std::array<std::pair<std::string_view, Checks (*)()>, 13> groups{
    {{"runs", run_checks},
     {"standards", standard_checks},
     {"tables", table_checks},
     {"invariance", invariance_checks},
     {"confidence", confidence_checks},
     {"real", real_checks},
     {"live", live_checks},
     {"screens", screen_checks},
     {"drift", drift_checks},
     {"studies", study_checks},
     {"libraries", library_checks},
     {"instruments", instrument_checks},
     {"simulated", simulated_checks}}};

/// All groups, if none is named.
Lines measure(const std::vector<std::string>& wanted) {
  Checks checks;
  for (const auto& [name, checks_of] : groups) {
    if (wanted.empty() || std::ranges::count(wanted, name) > 0)
      std::ranges::move(checks_of(), std::back_inserter(checks));
  }
  std::vector<Lines> parts(checks.size());
  Workers(0).for_each(checks.size(),
                      [&](std::size_t i, std::size_t /*thread*/) { parts[i] = checks[i](); });
  Lines lines;
  for (Lines& part : parts) std::ranges::move(part, std::back_inserter(lines));
  return lines;
}

/// The data may be newer than this program, so that is no failure.
void name_runs_without_lines(const Lines& lines) {
  for (const std::string folder : {"raw", "agilent", "bruker", "waters", "hdf5"}) {
    for (const auto& entry : fs::directory_iterator(data(folder))) {
      const std::string name = folder / entry.path().filename();
      // An index has no scans to analyse.
      if (!name.ends_with("_index") && std::ranges::count(lines, name, &Line::data) == 0)
        std::cout << "There is no line yet for " << name << '\n';
    }
  }
}

void rewrite(const fs::path& path, const std::string& text) {
  if (text == contents(path)) return;
  if (!(std::ofstream(path) << text << std::flush))
    throw std::runtime_error("cannot write " + path.string());
  std::cout << "Wrote " << fs::relative(path, source_folder()).string() << '\n';
}

bool validate(std::vector<std::string> arguments) {
  const bool record = std::erase(arguments, "--record") > 0;
  for (const std::string& name : arguments) {
    if (record ||
        std::ranges::none_of(groups, [&](const auto& group) { return group.first == name; }))
      throw std::runtime_error(
          "Usage: ./run validate [--record | GROUP...], with the groups runs, standards, tables, "
          "invariance, confidence, real, live, screens, drift, studies, libraries, instruments and "
          "simulated");
  }
  if (!has_data())
    throw std::runtime_error("there are no real data in " + data("").string() +
                             "; see DRIFTD_TEST_DATA in docs/architecture.md");
  const fs::path floors_file = source_folder() / "tests/validation/floors.tsv";
  const fs::path page = source_folder() / "docs/validation.md";
  Floors floors(contents(floors_file));
  const Lines lines = measure(arguments);
  if (!arguments.empty())
    return print_scoreboard(lines, floors.only_for(lines), fitted_on, std::cout);
  if (record) floors.raise(lines);
  const bool passed = print_scoreboard(lines, floors, fitted_on, std::cout);
  name_runs_without_lines(lines);
  if (record) rewrite(floors_file, floors.text());
  rewrite(page, with_tables(contents(page), lines, fitted_on));
  return passed;
}

}  // namespace
}  // namespace driftd::test

int main(int argc, char** argv) try {
  driftd::keep_freed_memory();
  return driftd::test::validate({argv + 1, argv + argc}) ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
