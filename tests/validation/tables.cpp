#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "acquisition/association/line_fit.hpp"
#include "acquisition/association/path_score.hpp"
#include "acquisition/identification/trend.hpp"
#include "storage/formats/agilent/calibration_file.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"
#include "tests/support/real/autoccs.hpp"
#include "tests/support/real/libraries.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

/// Of values against their references.
class Differences {
 public:
  void add(double value, double reference) {
    percents_.push_back(100 * std::abs(value / reference - 1));
  }

  [[nodiscard]] Line line(const std::string& file, const std::string& subject,
                          double worst_percent) const {
    const auto count = static_cast<double>(percents_.size());
    return {"tables",
            file,
            subject,
            {Figure{"values", count, 0, Figure::Goal::higher},
             error_at_most("mean error (%)",
                           std::reduce(percents_.begin(), percents_.end()) / count, 3),
             error_at_most("worst (%)", percents_.empty() ? NAN : std::ranges::max(percents_), 3,
                           worst_percent)}};
  }

 private:
  std::vector<double> percents_;
};

std::vector<CsvRow> calibrated_peaks(const fs::path& calibrants, const fs::path& peaks,
                                     Words options) {
  options.insert(options.begin(),
                 {"calibrate", calibrants, peaks, "--format", "csv", "--calibration", "power"});
  const Finished finished = driftctl(options);
  if (finished.status != 0) throw std::runtime_error(finished.err);
  return csv_rows(finished.out);
}

Lines drugs() {
  const std::string file = "tables/twims_drugs.csv";
  const auto known = csv_rows("mz,arrival_ms,ccs\n" + contents(data(file)) + "\n");
  const auto rows = calibrated_peaks(data("tables/twims_polyalanine.csv"), data(file),
                                     {"--transfer-delay", "1.35"});
  Differences differences;
  for (std::size_t i = 0; i < rows.size(); ++i)
    differences.add(rows[i].number("ccs_a2"), known.at(i).number("ccs"));
  return {differences.line(file, "CCS by tables/twims_polyalanine.csv", 1)};
}

const CsvRow& nearest_in_mz(const std::vector<CsvRow>& known, const CsvRow& row) {
  return *std::ranges::min_element(
      known, {}, [&](const CsvRow& one) { return std::abs(one.number("mz") - row.number("mz")); });
}

Lines classes() {
  const std::string file = "tables/twims_classes.csv";
  const auto known = csv_rows(contents(data(file)));
  std::string calibrants = "mz,arrival_ms,ccs\n";
  for (const CsvRow& row : known) {
    if (row.at("class") == "peptide" && row.at("z") == "1")
      calibrants += concat(row.at("mz"), ',', row.at("arrival_ms"), ',', row.at("ccs"), '\n');
  }
  const Scratch scratch;
  std::map<std::string, Differences> by_class;
  for (const CsvRow& row :
       calibrated_peaks(scratch.write("alanines.csv", calibrants), data(file), {})) {
    const CsvRow& own = nearest_in_mz(known, row);
    by_class[concat(own.at("class"), ' ', own.at("z"), '+')].add(row.number("ccs_a2"),
                                                                 own.number("ccs"));
  }
  Lines lines;
  for (const auto& [name, differences] : by_class)
    lines.push_back(differences.line(file, name + ", by the 1+ peptides", 1));
  return lines;
}

/// The standards of each class and charge serve in turn as the calibrants of all, and then all do.
Lines kinds() {
  const std::string file = "tables/twims_classes.csv";
  const auto known = csv_rows(contents(data(file)));
  const auto kind_of = [](const CsvRow& row) {
    return concat(row.at("class"), ' ', row.at("z"), '+');
  };
  std::map<std::string, std::string> lists;
  for (const CsvRow& row : known) {
    const std::string line =
        concat(row.at("mz"), ',', row.at("arrival_ms"), ',', row.at("ccs"), ',', row.at("z"), '\n');
    lists[kind_of(row)] += line;
    if (row.at("class") == "peptide") lists["peptides of all charges"] += line;
  }
  Lines lines;
  for (const auto& [kind, list] : lists) {
    const Scratch scratch;
    Tally good;
    Tally unlike;
    for (const CsvRow& row : calibrated_peaks(
             scratch.write("calibrants.csv", "mz,arrival_ms,ccs,z\n" + list), data(file), {})) {
      const double error = row.number("ccs_a2") - nearest_in_mz(known, row).number("ccs");
      const bool within = std::abs(error) <= 1.96 * row.number("ccs_sd_a2");
      if (row.at("quality") == "good") good.add(within);
      if (row.at("flags").find("unlike_calibrants") != std::string::npos) unlike.add(within);
    }
    lines.push_back({"wave",
                     file,
                     kind,
                     {count_at_least("`good` rows", good.all),
                      share_at_least("within their intervals", good, 90),
                      shown("`unlike_calibrants`", unlike.all),
                      share_at_least("those within theirs", unlike)}});
  }
  return lines;
}

Lines pixie() {
  const std::string file = "tables/pixie_stepped_fields.csv";
  std::map<std::string, std::vector<CsvRow>> ions;
  for (const CsvRow& row : csv_rows(contents(data(file)))) ions[row.at("ion_id")].push_back(row);
  Differences differences;
  for (const auto& [id, rows] : ions) {
    const CsvRow& first = rows[0];
    const Tube tube{78.45, 28.006148, first.number("temperature_k")};
    std::vector<LinePoint> points;
    for (const CsvRow& row : rows) {
      points.push_back({tube.x_of({row.number("drift_voltage_v"), row.number("pressure_torr"),
                                   row.number("temperature_k")}),
                        row.number("arrival_ms")});
    }
    const double k0 = tube.k0_of(must(fit_line(points, Regression::ordinary)).slope);
    const int charge = std::abs(std::stoi(first.at("charge")));
    differences.add(k0, first.number("pixie_k0"));
    differences.add(ccs_a2_from_k0(k0, first.number("ion_mass_da") / charge, charge, tube.gas_da,
                                   tube.temperature_k),
                    first.number("pixie_ccs_a2"));
  }
  return {differences.line(file, "K0 and CCS against PIXiE's", 0.05)};
}

Line autoccs_features(const std::string& folder, const Words& flags) {
  const Scratch out;
  autoccs(data(folder), out, flags);
  Differences differences;
  for (const auto& [ours, theirs] : calibrated_ccs_pairs(data(folder), out))
    differences.add(ours, theirs);
  return differences.line(folder, "CCS against AutoCCS's", 0.01);
}

Line autoccs_lines() {
  const fs::path folder = data("autoccs/stepped");
  const Scratch out;
  autoccs(folder, out, stepped_field_flags(folder));
  const auto ours = csv_rows(contents(out / "ccs_table.tsv"), '\t');
  Differences differences;
  for (const CsvRow& theirs : csv_rows(contents(folder / "expected_ccs_table.tsv"), '\t')) {
    const auto same = std::ranges::find_if(ours, [&](const CsvRow& row) {
      return std::ranges::all_of(std::array{"name", "adduct", "num_features", "dt_7"},
                                 [&](const char* key) { return row.at(key) == theirs.at(key); });
    });
    if (same != ours.end()) differences.add(same->number("ccs"), theirs.number("ccs"));
  }
  return differences.line("autoccs/stepped", "CCS against AutoCCS's", 0.01);
}

Lines autoccs_examples() {
  return {autoccs_features("autoccs/single", single_field_flags(data("autoccs/single"), "batch")),
          autoccs_features("autoccs/slim", slim_flags(data("autoccs/slim"))), autoccs_lines()};
}

Lines libraries() {
  const std::string fits = "libraries/compendium_class_power_fits.csv";
  const auto classes = classes_of(compendium());
  Differences differences;
  for (const CsvRow& row : csv_rows(contents(data(fits)))) {
    const Trend ours = must(fit_trend(TrendForm::power, classes.at(row.at("class"))));
    for (const double mz : {ours.lowest_mz, ours.highest_mz})
      differences.add(band_at(ours, mz).centre, row.number("a") * std::pow(mz, row.number("k")));
  }
  const auto entries = [](const std::string& file, std::size_t count) {
    return Line{
        "lists", file, "entries", {{"read", static_cast<double>(count), 0, Figure::Goal::higher}}};
  };
  const auto quietly = [](const std::string&) {};
  Line with_bands = entries("libraries/compendium.csv", compendium().entries.size());
  const double count = with_bands.figures[0].value;
  with_bands.figures.push_back(share_at_least(
      "left out and within the 99% band", {count * share_within_bands(compendium()), count}, 97));
  return {differences.line(fits, "ends of the class trends", 0.1), with_bands,
          entries("libraries/pnnl.tsv",
                  read_library(data("libraries/pnnl.tsv"), quietly).entries.size()),
          entries("other/OverrideImsCal.xml",
                  read_stated_calibration(data("other/OverrideImsCal.xml")).beta > 0 ? 1 : 0)};
}

}  // namespace

Checks table_checks() {
  return {drugs, classes, kinds, pixie, autoccs_examples, libraries};
}

}  // namespace driftd::test
