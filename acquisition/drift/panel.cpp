#include "acquisition/drift/panel.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "acquisition/drift/common_shift.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_recurring = 512;
constexpr std::size_t most_newcomers = 256;
constexpr std::size_t most_new_in_run = 128;

// How far a fault may move all ions, and how far one ion's m/z strays from the others'. The wide
// search, with its many chance pairs, is for a run in which nothing else recurs.
constexpr double search_ppm = 100;
constexpr double wide_search_ppm = 2000;
constexpr double search_percent = 25;
constexpr double agreement_ppm = 15;

constexpr std::uint32_t fewest_ions = 6;
constexpr double least_evidence = 12;
// The log likelihood ratio that tells a constant time from a common factor.
constexpr double clear_preference = 3;

// Clustering with water moves an ion by up to a few percent.
constexpr double furthest_move_percent = 5;
constexpr double least_share = 0.15;
constexpr std::uint32_t recent_runs = 16;

// How far a sound instrument moves from one run to the next.
constexpr double wander_percent = 0.02;
// Each change of matrix hands on the error of one shift, about 0.01%, and those errors would add up
// to a false alert. So new ions are learnt this much nearer to their calibration. A creep that is
// slower than this for each complete change of ions stays hidden.
constexpr double leak_percent = 0.005;
constexpr double leak_ppm = 0.3;

/// A seen ion and a known one of about its m/z.
struct IonPair {
  std::size_t seen;
  std::size_t known;
  double ppm;
  Change change;
};

std::vector<IonPair> pairs_of(std::span<const SeenIon> seen, const std::vector<PanelIon>& ions,
                              std::uint32_t least_sightings, double reach_ppm) {
  std::vector<IonPair> pairs;
  for (std::size_t i = 0; i < seen.size(); ++i) {
    const SeenIon& ion = seen[i];
    const double reach = ion.mz * reach_ppm / 1e6;
    for (auto known = std::ranges::lower_bound(ions, ion.mz - reach, {}, &PanelIon::mz);
         known != ions.end() && known->mz < ion.mz + reach; ++known) {
      const double percent = 100 * (ion.ccs_a2 / known->ccs_a2 - 1);
      if (known->charge != ion.charge || known->sightings < least_sightings ||
          std::abs(percent) > search_percent)
        continue;
      pairs.push_back({i,
                       static_cast<std::size_t>(known - ions.begin()),
                       (ion.mz / known->mz - 1) * 1e6,
                       {percent, square(ion.sd_percent) + known->variance}});
    }
  }
  if (pairs.empty()) return pairs;
  std::vector<double> ppms(pairs.size());
  std::ranges::transform(pairs, ppms.begin(), &IonPair::ppm);
  const double usual_ppm = densest(std::move(ppms), agreement_ppm);
  std::erase_if(pairs,
                [&](const IonPair& one) { return std::abs(one.ppm - usual_ppm) > agreement_ppm; });
  return pairs;
}

/// The likelier of a common factor and a constant time.
CommonShift fit_pattern(std::span<const SeenIon> seen, const std::vector<IonPair>& pairs,
                        DriftCheck& check) {
  std::vector<Change> changes(pairs.size());
  std::ranges::transform(pairs, changes.begin(), &IonPair::change);
  CommonShift alike = fit_common_shift(changes);
  std::vector<double> levers;
  levers.reserve(pairs.size());
  for (const IonPair& pair : pairs) levers.push_back(seen[pair.seen].percent_per_ms);
  if (!(std::ranges::min(levers) > 0)) {
    check.pattern = DriftPattern::all_alike;
    return alike;
  }
  const double usual_lever = median(levers);
  for (std::size_t i = 0; i < changes.size(); ++i) changes[i].lever = levers[i] / usual_lever;
  CommonShift delayed = fit_common_shift(changes);
  if (alike.evidence > delayed.evidence + clear_preference) check.pattern = DriftPattern::all_alike;
  if (delayed.evidence < alike.evidence + clear_preference) return alike;
  check.pattern = DriftPattern::constant_time;
  check.delay_ms = delayed.shift / usual_lever;
  return delayed;
}

/// A new matrix has isomers of the known ions too, but as many larger as smaller. So only an excess
/// on one side tells that some ions have moved.
void weigh_moves(const std::vector<double>& moves, std::size_t stayed, std::size_t seen,
                 DriftCheck& check) {
  const double side = median(moves);
  std::vector<double> most;
  std::ranges::copy_if(moves, std::back_inserter(most),
                       [&](double move) { return move * side > 0; });
  const auto moved = static_cast<double>(moves.size());
  const double excess = 2 * static_cast<double>(most.size()) - moved;
  const double least =
      least_share * std::max(moved + static_cast<double>(stayed), 1.0 * check.ions);
  const bool some = check.ccs_percent ? std::min(excess, static_cast<double>(stayed)) >= least
                                      : 2 * excess >= static_cast<double>(seen);
  if (!some || excess <= 3 * std::sqrt(moved)) return;
  check.pattern = DriftPattern::some_ions;
  check.delay_ms = 0;
  check.moved_ions = static_cast<std::uint32_t>(most.size());
  check.ions = std::max(check.ions, static_cast<std::uint32_t>(moves.size() + stayed));
  std::tie(check.ccs_percent, check.ccs_sd_percent) = median_with_error(std::move(most));
}

/// Drops those that were seen longest ago, apart for the ions that have recurred and the others.
void trim(std::vector<PanelIon>& ions) {
  std::ranges::stable_sort(ions, std::greater{}, &PanelIon::last_seen);
  std::size_t recurring = 0;
  std::size_t newcomers = 0;
  std::erase_if(ions, [&](const PanelIon& ion) {
    return ion.sightings > 1 ? ++recurring > most_recurring : ++newcomers > most_newcomers;
  });
  std::ranges::stable_sort(ions, {}, &PanelIon::mz);
}

}  // namespace

Panel::Comparison Panel::compare(std::span<const SeenIon> seen, double limit_percent,
                                 std::uint32_t least_sightings) const {
  Comparison near = compare_within(search_ppm, seen, limit_percent, least_sightings);
  if (near.check.ccs_percent) return near;
  Comparison wide = compare_within(wide_search_ppm, seen, limit_percent, least_sightings);
  const bool sure = wide.check.ccs_percent && wide.check.ions >= 2 * fewest_ions &&
                    std::abs(wide.check.mass_ppm) > search_ppm - agreement_ppm;
  return sure ? wide : near;
}

Panel::Comparison Panel::compare_within(double reach_ppm, std::span<const SeenIon> seen,
                                        double limit_percent, std::uint32_t least_sightings) const {
  Comparison found{{limit_percent}, std::vector(seen.size(), Comparison::stranger)};
  DriftCheck& check = found.check;
  std::vector<IonPair> pairs = pairs_of(seen, ions, least_sightings, reach_ppm);
  if (pairs.empty()) return found;

  const CommonShift common = fit_pattern(seen, pairs, check);
  std::vector<double> ppms;
  std::vector<bool> met(ions.size());
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const IonPair& pair = pairs[i];
    if (common.shares[i] < 0.5 || met[pair.known] || found.known[pair.seen] >= 0) continue;
    met[pair.known] = true;
    found.known[pair.seen] = static_cast<int>(pair.known);
    ppms.push_back(pair.ppm);
  }
  check.ions = static_cast<std::uint32_t>(ppms.size());
  const bool tells = common.sd < limit_percent / 4 || std::abs(common.shift) > 5 * common.sd;
  if (check.ions >= fewest_ions && common.evidence >= least_evidence && tells) {
    check.ccs_percent = common.shift;
    check.ccs_sd_percent = common.sd;
    std::tie(check.mass_ppm, check.mass_sd_ppm) = median_with_error(std::move(ppms));
  } else {
    check = {.limit_percent = limit_percent, .ions = check.ions};
    std::ranges::fill(found.known, Comparison::stranger);
  }

  // Each seen ion now takes the known one that is nearest to it, shift or no shift.
  std::ranges::stable_sort(pairs, {},
                           [](const IonPair& one) { return std::abs(one.change.percent); });
  std::vector<bool> placed(seen.size());
  met.assign(ions.size(), false);
  std::vector<double> moves;
  std::size_t stayed = 0;
  for (const auto& [own, known, ppm, change] : pairs) {
    const double off = std::abs(change.percent);
    if (off > furthest_move_percent || placed[own] || met[known] ||
        std::abs(ppm - (check.ccs_percent ? check.mass_ppm : shift_ppm)) > agreement_ppm)
      continue;
    placed[own] = met[known] = true;
    if (off < limit_percent / 2) {
      ++stayed;
      if (!check.ccs_percent) found.known[own] = static_cast<int>(known);
    }
    if (ions[known].sightings == 1 || ions[known].last_seen + recent_runs < runs) continue;
    if (found.known[own] < 0) found.displaced.emplace_back(own, known);
    if (off > std::max(limit_percent, 3 * std::sqrt(change.variance)))
      moves.push_back(change.percent);
  }
  if (check.pattern != DriftPattern::constant_time || 5 * check.ions < 4 * (moves.size() + stayed))
    weigh_moves(moves, stayed, seen.size(), check);
  return found;
}

bool Panel::is_outvoted(const DriftCheck& check) const {
  return check.pattern != DriftPattern::some_ions &&
         std::abs(disputed_percent) > check.limit_percent / 3 &&
         std::abs(check.ccs_percent.value_or(0) / disputed_percent - 1) < 1.0 / 3;
}

void Panel::learn(std::span<const SeenIon> seen, const Comparison& comparison,
                  double calibrated_unix_s, std::uint32_t most_sightings) {
  const DriftCheck& check = comparison.check;
  if (std::exchange(calibration_unix_s, calibrated_unix_s) != calibrated_unix_s) {
    in_doubt = false;
    shift_percent = check.ccs_percent.value_or(0);
    shift_ppm = check.mass_ppm;
  }
  if (check.ccs_percent) {
    in_doubt = false;
    // A shift from a few ions must not be written into the many that are new.
    const double surprise = *check.ccs_percent - shift_percent;
    const double gain = 1 / (1 + square(check.ccs_sd_percent / wander_percent));
    shift_percent += gain * surprise;
    shift_ppm += gain * (check.mass_ppm - shift_ppm);
    if (std::abs(surprise) > 3 * in_quadrature(check.ccs_sd_percent, wander_percent) ||
        std::abs(check.mass_ppm - shift_ppm) > agreement_ppm / 3)
      return;
    std::vector<double> anchors;
    for (const int index : comparison.known) {
      if (index >= 0) anchors.push_back(ions[static_cast<std::size_t>(index)].anchor_unix_s);
    }
    std::ranges::sort(anchors);
    anchor_unix_s = anchors[std::min<std::size_t>(fewest_ions, anchors.size()) - 1];
  } else if (in_doubt) {
    return;
  } else {
    anchor_unix_s = calibrated_unix_s;
  }
  ++runs;
  // An ion that creeps away alone must not come back as a new one.
  std::vector<bool> displaced(seen.size());
  for (const auto& [own, known] : comparison.displaced) {
    displaced[own] = true;
    ions[known].last_seen = runs;
  }
  const std::size_t most_ions = ions.size() + most_new_in_run;
  for (std::size_t i = 0; i < seen.size(); ++i) {
    if (displaced[i] || !seen[i].good) continue;
    const bool is_new = comparison.known[i] < 0;
    const PanelIon fresh{
        seen[i].mz / (1 + beyond_error(shift_ppm, is_new ? leak_ppm : 0) / 1e6),
        static_cast<float>(seen[i].ccs_a2 /
                           (1 + beyond_error(shift_percent, is_new ? leak_percent : 0) / 100)),
        static_cast<float>(square(seen[i].sd_percent)),
        seen[i].charge,
        1,
        runs,
        anchor_unix_s};
    if (is_new) {
      if (ions.size() < most_ions) ions.push_back(fresh);
      continue;
    }
    PanelIon& ion = ions[static_cast<std::size_t>(comparison.known[i])];
    ion.last_seen = runs;
    if (ion.sightings >= most_sightings) continue;
    const float share = 1.0F / static_cast<float>(++ion.sightings);
    ion.mz = std::lerp(ion.mz, fresh.mz, 1.0 * share);
    ion.ccs_a2 = std::lerp(ion.ccs_a2, fresh.ccs_a2, share);
    ion.variance = square(1 - share) * ion.variance + square(share) * fresh.variance;
  }
  trim(ions);
}

}  // namespace driftd
