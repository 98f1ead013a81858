#include "acquisition/identification/target_list.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <set>
#include <tuple>
#include <utility>

namespace driftd {
namespace {

// Rows this close in m/z are conformers of one ion.
constexpr double same_ion_ppm = 15;
// An ion further off than this many tolerances is not worth naming as a near miss.
constexpr double near_miss = 4;

// PIXiE's: 0.9 at a third of what the digitizer could have recorded.
double intensity_score(double intensity, double full_scale) {
  if (full_scale <= 0) return 0;
  return 2 / std::numbers::pi *
         std::atan(intensity * std::tan(0.45 * std::numbers::pi) * 3 / full_scale);
}

struct Search {
  std::vector<std::pair<std::size_t, std::optional<double>>> rows_and_scores;
  std::string why_not;
};

Search search(const std::vector<Row>& rows, const TargetIon& wanted, const MassWindow& window,
              double min_isotope_score, const std::optional<StatedRetention>& retention,
              const std::string& none_near) {
  const double tolerance_ppm = window.widest_ppm;
  Search found{{}, none_near};
  const double reach = wanted.mz * near_miss * tolerance_ppm / 1e6;
  double nearest_ppm = INFINITY;
  auto row = std::ranges::lower_bound(rows, wanted.mz - reach, {},
                                      [](const Row& one) { return one.ion.mz; });
  for (; row != rows.end() && row->ion.mz < wanted.mz + reach; ++row) {
    const Ion& ion = row->ion;
    if (ion.flags.has(Flag::charge_from_series)) continue;
    const double ppm = std::abs(ion.mz / wanted.mz - 1) * 1e6;
    std::optional<double> score;
    if (!wanted.isotope_pattern.empty())
      score = isotope_score(ion.isotopes, wanted.isotope_pattern);
    std::string why;
    if (ppm > tolerance_ppm) {
      why = none_near + "; the nearest is " + decimals(ppm, 0) + " ppm off";
    } else if (const double allowed = window.ppm_for(ion, wanted.mz);
               window.sd_ppm &&
               std::abs(window.centre.corrected(ion.mz) / wanted.mz - 1) * 1e6 > allowed) {
      why = concat("the nearest ion is ", decimals(ppm, 0),
                   " ppm off, and this run's accuracy allows ", decimals(allowed, 0));
    } else if (ion.charge_unknown()) {
      why = "the ion at that m/z has isotopes that run together, and no known charge";
    } else if (wanted.charge != 0 && wanted.charge != ion.charge &&
               !ion.flags.has(Flag::charge_assumed)) {
      why = concat("the ion at that m/z has charge ", ion.charge);
    } else if (score && *score < min_isotope_score) {
      why = concat("the ion at that m/z has other isotopes (score ", decimals(*score, 2), ")");
    } else if (retention && !row->elution) {
      why = "the ion at that m/z is always there";
    } else if (const double top_s = row->elution.value_or(Elution{}).retention_s;
               retention && std::abs(top_s - retention->time_s) > retention->reach_s()) {
      why = concat("the ion at that m/z elutes at ", decimals(top_s, 1), " s, and not within ",
                   decimals(retention->reach_s(), 1), " s of ", decimals(retention->time_s, 1));
    } else {
      found.rows_and_scores.emplace_back(row - rows.begin(), score);
    }
    if (!why.empty() && ppm < nearest_ppm) {
      nearest_ppm = ppm;
      found.why_not = why;
    }
  }
  return found;
}

/// A row whose charge is from its series has the m/z of its top, which is that of the mean isotope.
double mean_mz_of(const TargetIon& wanted) {
  double moment = 0;
  double total = 0;
  for (std::size_t i = 0; i < wanted.isotope_pattern.size(); ++i) {
    moment += static_cast<double>(i) * wanted.isotope_pattern[i];
    total += wanted.isotope_pattern[i];
  }
  return wanted.mz +
         (total > 0 ? moment / total * isotope_spacing_da / std::max(1, wanted.charge) : 0);
}

void search_humps(const Results& results, std::span<const std::size_t> humps,
                  const TargetIon& wanted, const std::optional<StatedRetention>& retention,
                  Search& found) {
  for (const std::size_t index : humps) {
    const Row& row = results.rows[index];
    const bool in_time =
        !retention || (row.elution && std::abs(row.elution->retention_s - retention->time_s) <=
                                          retention->reach_s());
    if ((wanted.charge == 0 || wanted.charge == row.ion.charge) && in_time &&
        std::abs(row.ion.mz - mean_mz_of(wanted)) < row.ion.fwhm_mz / 2)
      found.rows_and_scores.emplace_back(index, std::nullopt);
  }
}

/// Gives a lone peak a target's charge, though the search had preferred another.
void assume_charge(Ion& ion, int charge) {
  if (ion.charge == charge) return;
  ion.runner_up_charge = std::exchange(ion.charge, charge);
  ion.flags.set(Flag::charge_uncertain);
  if (ion.confidence) ion.confidence = std::min(*ion.confidence, 1 - *ion.confidence);
}

/// A stable sort that moves each row only once, since rows are large.
void sort_by_mz(std::vector<Row>& rows) {
  std::vector<std::pair<double, std::size_t>> order;
  order.reserve(rows.size());
  for (const Row& row : rows) order.emplace_back(row.ion.mz, order.size());
  if (std::ranges::is_sorted(order)) return;
  std::ranges::sort(order);
  std::vector<Row> sorted;
  sorted.reserve(rows.size());
  for (const auto& [mz, index] : order) sorted.push_back(std::move(rows[index]));
  rows = std::move(sorted);
}

TargetMatch match_of(const Target& target, const TargetIon& wanted) {
  return {.name = target.name,
          .adduct = wanted.adduct,
          .expected_mz = wanted.mz,
          .internal_standard = target.internal_standard,
          .stated_ccs_a2 = wanted.ccs_a2,
          .stated_sd_a2 = wanted.ccs_a2 ? target.ccs_sd_a2 : 0,
          .quantitation = target.quantitation,
          .retention = target.retention,
          .formula = target.formula,
          .identifiers = target.identifiers};
}

}  // namespace

void TargetList::Entries::add(const Target& target, std::span<const TargetIon> forms) {
  entries.push_back({target, ions.size(), forms.size()});
  ions.insert(ions.end(), forms.begin(), forms.end());
}

void TargetList::add(const std::vector<Target>& targets) {
  std::set<std::string_view> names;
  for (const Target& target : targets) names.insert(target.name);
  Entries all;
  for (const Entry& entry : all_->entries) {
    if (!names.contains(entry.target.name)) all.add(entry.target, all_->forms(entry));
  }
  for (const Target& target : targets) all.add(target, ions_of(target, polarity_));
  all_ = std::make_shared<const Entries>(std::move(all));
}

TargetList TargetList::sought_in(Results& results) const {
  Entries own;
  for (const Entry& entry : all_->entries) {
    if (results.sample.seeks(entry.target)) own.add(entry.target, all_->forms(entry));
  }
  for (const std::string& name : results.sample.targets) {
    if (std::ranges::any_of(own.entries, [&](const Entry& one) { return one.target.name == name; }))
      continue;
    const std::optional<Target> spelt = target_spelt(name);
    spelt ? own.add(*spelt, ions_of(*spelt, polarity_))
          : results.warn(
                concat("'", name, "' is not sought: it is no target of the run, formula or m/z"));
  }
  TargetList list(polarity_);
  list.all_ = std::make_shared<const Entries>(std::move(own));
  return list;
}

bool TargetList::names_adducts(const std::string& name) const {
  return std::ranges::any_of(all_->entries, [&](const Entry& entry) {
    return entry.target.name == name && !entry.target.adducts.empty();
  });
}

std::vector<Row> TargetList::label(Results& results, const MassWindow& window,
                                   double min_isotope_score) const {
  std::multimap<std::size_t, std::pair<TargetMatch, int>> matches;
  std::vector<Row> missing;
  missing.reserve(all_->entries.size());
  const std::string none_near = concat("no ion within ", window.widest_ppm, " ppm");
  std::vector<std::pair<const TargetIon*, std::string>> own_missing;
  std::vector<std::size_t> humps;
  for (std::size_t i = 0; i < results.rows.size(); ++i) {
    if (results.rows[i].ion.flags.has(Flag::charge_from_series)) humps.push_back(i);
  }
  for (const Entry& entry : all_->entries) {
    const Target& target = entry.target;
    const auto retention = results.chromatographic ? target.retention : std::nullopt;
    own_missing.clear();
    for (const TargetIon& wanted : all_->forms(entry)) {
      Search found = search(results.rows, wanted, window, min_isotope_score, retention, none_near);
      search_humps(results, humps, wanted, retention, found);
      for (const auto& [index, score] : found.rows_and_scores) {
        TargetMatch match = match_of(target, wanted);
        match.isotope_score = score;
        if (std::ranges::count(humps, index) > 0) match.expected_mz = mean_mz_of(wanted);
        match.intensity_score =
            intensity_score(results.rows[index].ion.intensity, results.full_scale);
        matches.emplace(index, std::pair(match, wanted.charge));
      }
      if (found.rows_and_scores.empty())
        own_missing.emplace_back(&wanted, std::move(found.why_not));
    }
    // Adducts that nobody asked for are not missed, as long as one of them is there. The first is
    // asked for by its CCS.
    if (target.adducts.empty() && !own_missing.empty()) {
      const bool stated = own_missing.front().first->ccs_a2.has_value();
      own_missing.resize(own_missing.size() == entry.count || stated ? 1 : 0);
    }
    if (entry.count == 0)
      missing.push_back(missing_row(match_of(target, {}), 0, "it is of the other polarity"));
    for (auto& [wanted, why] : own_missing)
      missing.push_back(missing_row(match_of(target, *wanted), wanted->charge, std::move(why)));
  }
  if (matches.empty()) return missing;
  std::vector<Row> rows;
  rows.reserve(results.rows.size() + matches.size() + missing.size());
  for (std::size_t index = 0; index < results.rows.size(); ++index) {
    const auto [first, end] = matches.equal_range(index);
    for (auto match = first; match != end; ++match) {
      Row& row = rows.emplace_back(results.rows[index]);
      row.target = match->second.first;
      if (match->second.second != 0) assume_charge(row.ion, match->second.second);
    }
    if (first == end) rows.push_back(std::move(results.rows[index]));
  }
  results.rows = std::move(rows);
  return missing;
}

void number_conformers(std::vector<Row>& rows) {
  sort_by_mz(rows);
  // Where the field is stepped, arrival times of different fields do not compare, but lines do.
  const auto size_of = [](const Row* row) {
    return std::tuple(row->ion.charge, !row->fit,
                      row->fit ? 1 / row->fit->k0_cm2_per_vs : row->ion.slowness());
  };
  std::vector<Row*> group;
  for (auto first = rows.begin(); first != rows.end();) {
    group.clear();
    const double limit = first->ion.mz * (1 + same_ion_ppm / 1e6);
    for (; first != rows.end() && first->ion.mz <= limit; ++first) {
      if (first->drifted()) group.push_back(&*first);
    }
    std::ranges::stable_sort(group, {}, size_of);
    const Row* previous = nullptr;
    for (Row* row : group) {
      if (previous == nullptr || previous->ion.charge != row->ion.charge) {
        row->conformer = 1;
      } else {
        row->conformer = previous->conformer + (size_of(previous) == size_of(row) ? 0 : 1);
      }
      previous = row;
    }
  }
}

}  // namespace driftd
