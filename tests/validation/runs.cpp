#include <algorithm>
#include <cmath>

#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

struct Known {
  double mz = 0;
  int charge = 1;
  /// Where it is known.
  std::optional<double> arrival_ms;
};

struct DataSet {
  std::string path;
  /// Where the known ions are from.
  std::string answers = "none known";
  std::vector<Known> known;
  double tolerance_ppm = 30;
  /// The share of them that should be found.
  double target_percent = 100;
};

std::vector<Known> singly_charged(const std::vector<double>& mzs) {
  std::vector<Known> known;
  known.reserve(mzs.size());
  for (const double mz : mzs) known.push_back({mz});
  return known;
}

std::vector<Known> listed_in(const std::string& table) {
  std::vector<Known> known;
  for (const CsvRow& row : csv_rows(contents(data(table)))) {
    known.push_back({row.number("mz"), static_cast<int>(row.number("z"))});
    if (row.contains("arrival_ms")) known.back().arrival_ms = row.number("arrival_ms");
  }
  return known;
}

/// The adducts through which AutoCCS draws a line at all seven fields.
std::vector<Known> natural_products() {
  std::vector<Known> known;
  for (const CsvRow& row :
       csv_rows(contents(data("autoccs/stepped/expected_ccs_table.tsv")), '\t')) {
    if (row.at("Compound_id").starts_with("NCGC") && row.at("num_features") == "7" &&
        row.number("ccs") > 150)
      known.push_back({row.number("adduct_mz")});
  }
  return known;
}

std::vector<DataSet> data_sets() {
  const auto tune = singly_charged({118.0863, 322.0481, 622.0290, 922.0098, 1221.9906, 1521.9715});
  const auto ammonium = singly_charged({130.1590, 186.2216, 242.2842, 298.3468, 354.4094});
  const auto bruker_tune = singly_charged({622.0290, 922.0098, 1221.9906});
  std::vector<DataSet> sets{
      {crowded_file, "AutoCCS's adducts", natural_products(), 10},
      {negative_mix_file, "tune ions",
       singly_charged({112.9856, 301.9981, 601.9790, 1033.9881, 1333.9689, 1633.9498})},
      {single_mix_file, "tune ions", tune},
      {stepped_mix_file, "tune ions", tune},
      {multiplexed_file, "reference peptides", listed_in("tables/peptides_ccs.csv"), 60},
      {"raw/shewanella_lc.uimf", "DeconTools' ions", listed_in("tables/shewanella_decontools.csv"),
       30, 90},
      {"raw/serum_lc_decoded.uimf",
       "a 13.8 kDa protein's series",
       {{987.44, 14}, {921.67, 15}, {864.13, 16}},
       150},
      {"raw/bsa_cid.uimf",
       "BSA peptides",
       {{582.319, 2},
        {464.250, 2},
        {461.748, 2},
        {501.795, 2},
        {435.910, 3},
        {547.317, 3},
        {480.609, 3},
        {417.212, 3}},
       40},
      {"raw/slim_sparse.uimf", "its strong ion", {{192.229, 1, 164}}, 40},
      {"raw/slim_sparse_aligned.uimf", "its strong ion", {{192.229, 1, 164}}, 40},
      {"raw/slim_taa_helium.uimf", "ammonium ions", ammonium, 70},
      {"raw/bsa_fragments.uimf"},
      {"raw/bsa_fragments.mzML"},
      {"agilent/tunemix_pos_single.d", "tune ions", tune}};
  for (int field = 1; field <= 7; ++field)
    sets.push_back({concat("agilent/tunemix_pos_stepped_", field, ".d"), "tune ions", tune});
  sets.insert(
      sets.end(),
      {{"agilent/slim_calibrant.d", "ammonium ions", ammonium, 70},
       {"agilent/ImsSynthAllIons.d"},
       {"agilent/ImsSynthCCS.d"},
       {"agilent/ImsSynthCCS.mzML"},
       {"hdf5/tunemix.mza", "tune ions", {tune.begin() + 1, tune.end()}},
       {"hdf5/deimos_isotopes.h5"},
       {"bruker/peptides_dia.d", "tune ions", bruker_tune},
       {"bruker/peptides_dia.mzML", "tune ions", bruker_tune},
       {"bruker/tune_ions.d", "tune ions", bruker_tune},
       {"bruker/formate_dda.d",
        "formate clusters",
        {{634.876, 1}, {838.838, 1}, {838.838, 2}, {838.838, 3}}},
       {"bruker/hela_lzf.d"},
       {"bruker/hela_lzf.mzML.gz"},
       {"bruker/mrm_lzf.d"},
       {"bruker/mrm_lzf.mzML.gz"},
       {"bruker/maldi_negative.d"},
       {"bruker/egg_dda.mzML.gz"},
       {"waters/cyclic_fragments.mzML.gz"},
       {"waters/lysozyme.mzML", "charge states", {{1590.5, 9}, {1789.5, 8}, {2045.5, 7}}, 1000}});
  // Its peaks are 45 Th wide, and move by up to 19 Th with the voltage.
  for (const int volts : {20, 30, 45, 60}) {
    sets.push_back({concat("waters/protein_", volts, "V.uimf"),
                    "charge states",
                    {{3824, 17}, {4062, 16}, {4332, 15}},
                    7000});
  }
  return sets;
}

bool is_sure(const Row& row) {
  return row.ion.confidence >= sure_confidence;
}

Line line_of(const DataSet& set) {
  std::optional<Results> results;
  try {
    const auto [info, frames] = real_file(set.path);
    results = analyse(info, frames);
  } catch (const Error&) {
    if (!fs::exists(data(set.path))) throw;
  }
  const Results found = results.value_or(Results{});
  Line line{
      "runs",
      set.path,
      set.answers,
      {exactly("read", results ? 1 : 0, 1), shown("rows", static_cast<double>(found.rows.size())),
       shown("sure rows", static_cast<double>(std::ranges::count_if(found.rows, is_sure)))}};
  if (set.known.empty()) return line;
  Tally right;
  double misled = 0;
  for (const Known& known : set.known) {
    auto rows = rows_near(found, known.mz, set.tolerance_ppm);
    std::erase_if(rows, [&](const Row& row) {
      return known.arrival_ms && std::abs(row.ion.arrival_ms / *known.arrival_ms - 1) > 0.03;
    });
    const bool there =
        std::ranges::any_of(rows, [&](const Row& row) { return row.ion.charge == known.charge; });
    right.add(there);
    misled += !there && std::ranges::any_of(rows, is_sure) ? 1 : 0;
  }
  line.figures.insert(line.figures.end(), {shown("known ions", right.all),
                                           share_at_least("found", right, set.target_percent),
                                           count_at_most("sure of another charge", misled, 0)});
  return line;
}

}  // namespace

bool fitted_on(const std::string& data) {
  constexpr std::array never{"bruker/hela", "bruker/m", "waters/cyclic"};
  return std::ranges::none_of(never, [&](const char* start) { return data.starts_with(start); });
}

Checks run_checks() {
  // One check, because the HDF5 library is for one thread.
  return {[] {
    Lines lines;
    for (const DataSet& set : data_sets()) lines.push_back(line_of(set));
    return lines;
  }};
}

}  // namespace driftd::test
