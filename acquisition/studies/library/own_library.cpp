#include "acquisition/studies/library/own_library.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "acquisition/run/quality.hpp"
#include "acquisition/studies/library/identity_doubts.hpp"

namespace driftd {
namespace {

namespace criteria = compendium_criteria;

/// Empty for an entry.
std::string why_no_entry(const IonGroup& group, std::span<const Results> runs) {
  const auto alike = static_cast<std::size_t>(std::ranges::count_if(runs, [&](const Results& run) {
    return run.setting.polarity == group.setting.polarity &&
           run.setting.gas.same_as(group.setting.gas);
  }));
  if (group.replicates.size() < std::min(alike, criteria::fewest_replicates))
    return concat("it is in only ", group.replicates.size(), " of ", alike, " runs");
  for (const Replicate& one : group.replicates) {
    // Releases before 0.3.0 stored no quality.
    const Flags flags = one.run->flags_of(*one.row);
    const Quality quality = one.row->quality.value_or(quality_of(*one.row, flags, true));
    if (quality == Quality::good) continue;
    const std::string doubts = joined_by(doubts_among(flags).names(), ", ");
    return concat("its quality is ", name_of(quality_names, quality), " in ", one.run->sample.name,
                  doubts.empty() ? "" : " (" + doubts + ")");
  }
  return "";
}

void judge_precision(LibraryIon& ion) {
  const IonGroup& group = ion.group;
  if (group.replicates.size() < criteria::fewest_replicates)
    ion.refusals.push_back(concat("it has ", group.replicates.size(), " of the ",
                                  criteria::fewest_replicates, " replicates that are needed"));
  if (const double rsd = group.rsd_percent().value_or(0); rsd > criteria::most_rsd_percent)
    ion.refusals.push_back(
        concat("its RSD is ", decimals(rsd, 2), "%, over ", criteria::most_rsd_percent, "%"));
  if (std::ranges::any_of(group.replicates, [&](const Replicate& one) {
        return one.run->stepped != group.replicates.front().run->stepped;
      }))
    ion.refusals.emplace_back("it mixes stepped and single-field runs");
}

/// How far the calibrants lie from each calibration of the runs, in percent.
std::vector<double> calibrants_errors(std::span<const Results> runs, std::size_t& calibrations) {
  std::set<std::pair<std::uint64_t, std::string>> seen;
  std::vector<double> errors;
  for (const Results& run : runs) {
    for (const WeightedCalibration& one : run.calibrations) {
      const Calibration& own = one.calibration;
      if (own.points.empty() || !seen.emplace(own.run_id, own.source).second) continue;
      for (const CalibrationPoint& point : own.points) {
        if (point.used) errors.push_back(std::abs(point.residual_percent));
      }
    }
  }
  calibrations = seen.size();
  return errors;
}

void judge_as_a_whole(OwnLibrary& library, std::span<IonGroup* const> entries,
                      std::span<const Results> runs, std::span<const Calibrant> references) {
  const std::vector<double> of_calibrants = calibrants_errors(runs, library.reference_runs);
  const std::vector<double> in_runs = give_references(entries, references);
  // A sample can hold an ion or two of a tune ion's m/z by chance.
  const bool in_runs_count =
      of_calibrants.empty() || in_runs.size() > 2 || !std::ranges::equal(references, tune_mix());
  for (IonGroup* group : entries) {
    if (!in_runs_count) group->reference_a2.reset();
  }
  const bool named = !std::ranges::all_of(entries, &std::string::empty, &IonGroup::name);
  std::vector<double> rsds;
  for (const LibraryIon& ion : library.ions) {
    const IonGroup& group = ion.group;
    if (group.reference_a2)
      library.reference_runs = std::max(library.reference_runs, group.replicates.size());
    if (group.reference_a2 || (ion.accepted() && !(named && group.name.empty())))
      rsds.push_back(group.rsd_percent().value_or(0));
  }
  // Calibrants lie near their own curve, and must not dilute the errors of other references.
  library.failures = criteria_failed(in_runs_count ? in_runs : of_calibrants, rsds);
  if (library.failures.empty() && !of_calibrants.empty())
    library.failures = criteria_failed(of_calibrants, {});
}

}  // namespace

OwnLibrary build_library(std::span<const Results> runs, std::span<const Calibrant> references,
                         std::span<const std::string> vouched) {
  OwnLibrary library;
  for (IonGroup& group : group_ions(runs)) {
    const std::string why = why_no_entry(group, runs);
    LibraryIon& ion = library.ions.emplace_back(LibraryIon{std::move(group), why.empty()});
    ion.is_entry ? judge_precision(ion) : ion.refusals.push_back(why);
  }
  std::vector<IonGroup*> entries;
  auto doubts = identity_doubts(library.ions);
  for (std::size_t i = 0; i < doubts.size(); ++i) {
    LibraryIon& ion = library.ions[i];
    if (ion.is_entry) entries.push_back(&ion.group);
    if (ion.group.name.empty() || std::ranges::count(vouched, ion.group.name) == 0)
      std::ranges::move(doubts[i], std::back_inserter(ion.refusals));
  }
  number_conformers(entries);
  judge_as_a_whole(library, entries, runs, references);
  for (LibraryIon& ion : library.ions) {
    if (ion.is_entry)
      ion.refusals.insert(ion.refusals.end(), library.failures.begin(), library.failures.end());
  }
  return library;
}

}  // namespace driftd
