#include "acquisition/studies/consensus.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "acquisition/relatives/compounds.hpp"
#include "acquisition/run/quality.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// In any one sample, they put that area in doubt.
constexpr std::array flags_of_areas{Flag::all_isotopes_saturated, Flag::elution_cut_off,
                                    Flag::incomplete_run};

std::optional<double> rsd_in_qcs(std::span<const Area> areas, std::span<const LinkedRun> runs) {
  std::vector<double> counts;
  for (std::size_t run = 0; run < runs.size(); ++run) {
    if (areas[run].source != Area::Source::none && runs[run].results->sample.role == Role::qc)
      counts.push_back(areas[run].counts);
  }
  return rsd_percent_of(counts);
}

void judge_feature(AlignedFeature& feature, std::vector<std::size_t> found,
                   std::span<const LinkedRun> runs) {
  std::ranges::stable_sort(found, {}, [&](std::size_t run) {
    return std::pair(feature.rows[run]->quality, -feature.rows[run]->ion.snr);
  });
  const std::size_t middle = found[(found.size() - 1) / 2];
  const Row& row = *feature.rows[middle];
  Flags& flags = feature.ion.flags = runs[middle].results->flags_of(row);
  for (const std::size_t run : found) {
    const Flags own = runs[run].results->flags_of(*feature.rows[run]);
    for (const Flag flag : flags_of_areas) flags.set(flag, flags.has(flag) || own.has(flag));
  }
  for (const Area& area : feature.areas) {
    if (area.source == Area::Source::parted) flags.set(Flag::overlapped);
    if (area.source == Area::Source::parted || area.source == Area::Source::gap)
      flags.set(Flag::filled);
  }
  feature.quality = std::max(row.quality.value_or(Quality::good), quality_of(row, flags, false));
  feature.ion.charge = feature.ion.charge != 0 ? feature.ion.charge : row.ion.charge;
}

}  // namespace

AlignedFeature consensus_of(LinkedFeature feature, std::span<const LinkedRun> runs,
                            std::size_t id) {
  AlignedFeature all{.ion = {.mz = feature.centre.mz, .charge = feature.centre.charge},
                     .rows = std::move(feature.rows),
                     .areas = std::move(feature.areas),
                     .id = id};
  std::vector<std::size_t> found;
  for (std::size_t run = 0; run < runs.size(); ++run) {
    if (all.rows[run] != nullptr && (runs[run].is_sample() || feature.samples == 0))
      found.push_back(run);
  }
  judge_feature(all, found, runs);
  all.ion.setting = runs[found.front()].results->setting;
  all.qc_rsd_percent = rsd_in_qcs(all.areas, runs);
  // A blend of two isomers has the position of neither.
  const auto is_blend = [&](std::size_t run) {
    return all.areas[run].source == Area::Source::parted;
  };
  if (!std::ranges::all_of(found, is_blend)) std::erase_if(found, is_blend);
  std::map<std::string, int> names;
  double retention_s = 0;
  for (const std::size_t run : found) {
    const Row& row = *all.rows[run];
    all.arrival_ms += row.ion.arrival_ms / static_cast<double>(found.size());
    retention_s += runs[run].map(row.elution.value_or(Elution{}).retention_s) /
                   static_cast<double>(found.size());
    // A CCS that was worked out for an assumed charge does not hold for the measured one.
    if (row.ccs.a2 && row.ion.charge == all.ion.charge) all.ion.ccs_a2.push_back(*row.ccs.a2);
    ++names[row.target ? row.target->name : row.identity.match];
  }
  if (!feature.is_background()) all.retention_s = retention_s;
  names.erase("");
  if (!names.empty())
    all.ion.name =
        std::ranges::max_element(names, {}, [](const auto& one) { return one.second; })->first;
  return all;
}

void group_into_compounds(std::span<AlignedFeature> features, Polarity polarity,
                          std::uint32_t first_compound) {
  Results study;
  study.setting.polarity = polarity;
  study.chromatographic = true;
  for (const AlignedFeature& feature : features) {
    const Row& strongest = *std::ranges::max(
        feature.rows, {}, [](const Row* row) { return row != nullptr ? row->ion.snr : -1; });
    Row& row = study.rows.emplace_back(
        Row{.ion = strongest.ion, .ccs = strongest.ccs, .elution = strongest.elution});
    row.ion.mz = feature.ion.mz;
    row.ion.arrival_ms = feature.arrival_ms;
    if (row.elution) row.elution->retention_s = feature.retention_s.value_or(0);
  }
  group_compounds(study, first_compound);
  for (std::size_t i = 0; i < features.size(); ++i) features[i].compound = study.rows[i].compound;
}

}  // namespace driftd
