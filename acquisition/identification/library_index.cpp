#include "acquisition/identification/library_index.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "acquisition/chemistry/targets.hpp"

namespace driftd {
namespace {

// Each takes milliseconds to fit, and is stored with every result.
constexpr std::size_t most_trends = 300;

}  // namespace

LibraryIndex::LibraryIndex(Library library) : library_(std::move(library)) {
  std::ranges::stable_sort(library_.entries, {}, &LibraryEntry::mz);
  // By gas to the nearest dalton, level and name.
  std::map<std::tuple<long, bool, std::string>, std::pair<Gas, std::vector<CurvePoint>>> classes;
  for (const LibraryEntry& entry : library_.entries) {
    mz_.push_back(entry.mz);
    for (const bool subclass : {false, true}) {
      const std::string& name = subclass ? entry.subclass : entry.chemical_class;
      if (name.empty()) continue;
      auto& [gas, points] = classes[{std::lround(entry.gas_mass_da), subclass, name}];
      gas.mass_da = entry.gas_mass_da;
      points.push_back({entry.mz, entry.ccs_a2 / std::max(1, entry.charge)});
    }
  }
  for (const auto& [key, members] : classes) {
    auto trend = trends_.size() < most_trends ? best_trend(members.second) : std::nullopt;
    if (!trend) continue;
    std::tie(std::ignore, trend->subclass, trend->name) = key;
    trends_.emplace_back(members.first, std::move(*trend));
  }
}

std::vector<Trend> LibraryIndex::trends(const Gas& gas) const {
  std::vector<Trend> trends;
  for (const auto& [own, trend] : trends_) {
    if (own.same_as(gas)) trends.push_back(trend);
  }
  return trends;
}

void LibraryIndex::append_candidates(const Ion& ion, const Query& query,
                                     std::vector<Candidate>& found) const {
  const double reach = ion.mz * query.tolerance_ppm / 1e6;
  for (auto mz = std::ranges::lower_bound(mz_, ion.mz - reach);
       mz != mz_.end() && *mz <= ion.mz + reach; ++mz) {
    const LibraryEntry& entry = library_.entries[static_cast<std::size_t>(mz - mz_.begin())];
    // The CCS of an ion of assumed charge was worked out for that charge, and for no other.
    if ((entry.charge != 0 && entry.charge != ion.charge) ||
        !compatible(entry.polarity, query.polarity) ||
        !query.gas.same_as({"", entry.gas_mass_da})) {
      continue;
    }
    double likeness = 1;
    if (!entry.isotopes.empty() && !ion.isotopes.empty()) {
      likeness = isotope_score(ion.isotopes,
                               std::vector<double>(entry.isotopes.begin(), entry.isotopes.end()));
    }
    if (likeness < query.min_isotope_score) continue;
    const double ppm = (ion.mz / entry.mz - 1) * 1e6;
    // The tolerance of the isotope score is a quarter.
    const double score =
        score_of_miss(ppm / query.tolerance_ppm) + score_of_miss((1 - likeness) / 0.25);
    found.push_back(
        {entry.name, entry.adduct, library_.name, entry.ccs_a2, entry.ccs_sd_a2, ppm, score});
    if (query.chromatographic) found.back().retention = entry.retention;
  }
}

}  // namespace driftd
