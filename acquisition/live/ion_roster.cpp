#include "acquisition/live/ion_roster.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

using Entry = IonRoster::Entry;

// How far a weak ion's first rows may lie from its last.
constexpr double reach_ppm = 30;
constexpr double reach_widths = 0.8;
// The time outside the tube, as a part of the arrival time at the higher of two fields, and the
// doubt about the move that follows from that.
constexpr double outside_share = 0.22;
constexpr double move_doubt = 0.1;
// An ion of a run of many injections is forgotten once so many have gone by without it.
constexpr std::uint32_t remembered_parts = 3;

Entry entry_of(const Row& row, const Results& results) {
  const auto step = std::ranges::find(results.steps, row.step, &Step::number);
  const bool has_step = step != results.steps.end() && !results.chromatographic;
  return {row.ion_id,
          row.raw_mz.value_or(row.ion.mz),
          row.ion.charge,
          results.setting.polarity,
          row.ion.arrival_ms,
          row.ion.fwhm_ms,
          has_step ? field_level(step->conditions).value_or(0) : 0,
          row.elution ? row.elution->retention_s : 0,
          results.part};
}

/// Under 1 in each of m/z and arrival time for the same ion, or infinite.
double distance(const Entry& known, const Entry& seen, double retention_reach_s) {
  if (!compatible(known.polarity, seen.polarity) ||
      std::abs(known.retention_s - seen.retention_s) > retention_reach_s)
    return INFINITY;
  const double ratio = known.field > 0 && seen.field > 0 ? known.field / seen.field : 1;
  const auto slower = [](double times) { return outside_share + (1 - outside_share) * times; };
  const double expected_ms = known.arrival_ms * (ratio > 1 ? slower(ratio) : 1 / slower(1 / ratio));
  const double time = std::abs(seen.arrival_ms - expected_ms) /
                      (reach_widths * std::max(seen.fwhm_ms, known.fwhm_ms) +
                       move_doubt * std::abs(expected_ms - known.arrival_ms));
  const double mass = 1e6 * std::abs(seen.mz / known.mz - 1) / reach_ppm;
  if (!(time < 1)) return INFINITY;
  return square(time) + square(mass) + (known.charge == seen.charge ? 0 : 1);
}

}  // namespace

bool IonRoster::name(Results& results) {
  std::erase_if(ions, [&](const Entry& one) { return one.part + remembered_parts < results.part; });
  struct Pair {
    double distance;
    std::size_t row;
    std::size_t entry;
  };
  std::vector<Pair> pairs;
  std::vector<Row>& rows = results.rows;
  // An ion that answers to several targets has a row for each, and these follow one another.
  const auto repeats = [&](std::size_t i) {
    return i > 0 && rows[i].ion.mz == rows[i - 1].ion.mz &&
           rows[i].elution == rows[i - 1].elution &&
           rows[i].ion.arrival_ms == rows[i - 1].ion.arrival_ms;
  };
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i].ion_id = 0;
    if (!rows[i].found() || repeats(i)) continue;
    const Entry seen = entry_of(rows[i], results);
    for (auto known =
             std::ranges::lower_bound(ions, seen.mz * (1 - reach_ppm / 1e6), {}, &Entry::mz);
         known != ions.end() && known->mz < seen.mz * (1 + reach_ppm / 1e6); ++known) {
      const double apart = distance(*known, seen, rows[i].elution.value_or(Elution{}).fwhm_s);
      if (std::isfinite(apart))
        pairs.push_back({apart, i, static_cast<std::size_t>(known - ions.begin())});
    }
  }
  std::ranges::stable_sort(pairs, {}, &Pair::distance);
  bool changed = false;
  std::vector<bool> taken(ions.size());
  for (const auto& [apart, row, entry] : pairs) {
    if (rows[row].ion_id != 0 || taken[entry]) continue;
    taken[entry] = true;
    rows[row].ion_id = ions[entry].id;
    const Entry seen = entry_of(rows[row], results);
    changed = changed || std::abs(seen.field - ions[entry].field) > 0.02 * seen.field;
    ions[entry] = seen;
  }
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (!rows[i].found() || rows[i].ion_id != 0) continue;
    rows[i].ion_id = repeats(i) ? rows[i - 1].ion_id : ++last_id;
    if (!repeats(i)) ions.push_back(entry_of(rows[i], results));
    changed = true;
  }
  std::ranges::stable_sort(ions, {}, &Entry::mz);
  return changed;
}

void IonRoster::recall(const Results& results) {
  std::set<std::uint32_t> ids;
  std::vector<Entry> seen;
  for (const Row& row : results.rows) {
    if (row.ion_id != 0 && ids.insert(row.ion_id).second) seen.push_back(entry_of(row, results));
    last_id = std::max(last_id, row.ion_id);
  }
  std::erase_if(ions, [&](const Entry& one) { return ids.contains(one.id); });
  ions.insert(ions.end(), seen.begin(), seen.end());
  std::ranges::stable_sort(ions, {}, &Entry::mz);
}

}  // namespace driftd
