#include "acquisition/studies/feature_table.hpp"

#include <algorithm>

namespace driftd {
namespace {

std::vector<const Row*> features_of(const Results& run, const Results& reference) {
  if (!run.chromatographic) {
    fail(Fault::bad_setting, "'", run.sample.name,
         "' is not a chromatogram; send it with --inlet lc");
  }
  if (run.flags.has(Flag::undecoded)) {
    fail(Fault::bad_setting, "'", run.sample.name, "' is not decoded; give its --sequence");
  }
  if (!compatible(run.setting.polarity, reference.setting.polarity) ||
      !run.setting.gas.same_as(reference.setting.gas)) {
    fail(Fault::bad_setting, "'", run.sample.name, "' and '", reference.sample.name,
         "' differ in polarity or gas");
  }
  std::vector<const Row*> rows;
  for (const Row& row : run.rows) {
    // An ion that answers to several targets has a row for each.
    if (row.elution && row.drifted() && (rows.empty() || rows.back()->ion != row.ion))
      rows.push_back(&row);
  }
  return rows;
}

bool passes(const AlignedFeature& feature, std::span<const Results> runs,
            const AlignmentSettings& settings) {
  std::size_t count = 0;
  double in_samples = 0;
  double in_blanks = 0;
  for (std::size_t run = 0; run < runs.size(); ++run) {
    if (feature.rows[run] == nullptr) continue;
    const bool blank = runs[run].sample.role == Role::blank;
    double& strongest = blank ? in_blanks : in_samples;
    strongest = std::max(strongest, feature.rows[run]->ion.intensity);
    if (!blank) ++count;
  }
  return count >= settings.min_runs && in_samples >= settings.blank_ratio * in_blanks;
}

}  // namespace

FeatureTable align_runs(std::span<const Results> runs, const AlignmentSettings& settings) {
  FeatureTable table{.by_ccs = true};
  std::vector<std::vector<const Row*>> rows;
  for (const Results& run : runs) {
    for (const Row* row : rows.emplace_back(features_of(run, runs[settings.reference]))) {
      table.by_ccs = table.by_ccs && (row->ccs.a2 || row->ion.charge_unknown());
    }
  }
  std::vector<std::vector<Position>> positions(runs.size());
  for (std::size_t run = 0; run < runs.size(); ++run) {
    for (const Row* row : rows[run]) {
      const Ion& ion = row->ion;
      positions[run].push_back(
          {ion.mz,
           ion.flags.has(Flag::charge_assumed) || ion.flags.has(Flag::charge_uncertain)
               ? 0
               : ion.charge,
           table.by_ccs && row->ccs.a2 ? row->ccs.a2.value_or(0) / ion.charge : ion.arrival_ms,
           row->elution.value_or(Elution{}).retention_s});
    }
  }
  const std::vector<Position> reference = positions[settings.reference];
  for (std::vector<Position>& run : positions) {
    const RetentionMap map(run, reference, settings.tolerances, settings.warp);
    table.anchors.push_back(map.anchors());
    for (Position& position : run) position.retention_s = map(position.retention_s);
  }

  for (const std::vector<FeatureId>& group : group_features(positions, settings.tolerances)) {
    AlignedFeature feature{.rows = std::vector<const Row*>(runs.size())};
    const auto count = static_cast<double>(group.size());
    for (const auto& [run, index] : group) {
      const Row& row = *(feature.rows[run] = rows[run][index]);
      feature.ion.mz += row.ion.mz / count;
      feature.ion.charge = std::max(feature.ion.charge, row.ion.charge);
      feature.arrival_ms += row.ion.arrival_ms / count;
      feature.retention_s += positions[run][index].retention_s / count;
      if (feature.ion.name.empty())
        feature.ion.name = row.target ? row.target->name : row.identity.match;
    }
    for (const Row* row : feature.rows) {
      // A CCS that was worked out for an assumed charge does not hold for the measured one.
      if (row != nullptr && row->ccs.a2 && row->ion.charge == feature.ion.charge) {
        feature.ion.ccs_a2.push_back(row->ccs.a2.value_or(0));
      }
    }
    if (passes(feature, runs, settings)) table.features.push_back(std::move(feature));
  }
  return table;
}

}  // namespace driftd
