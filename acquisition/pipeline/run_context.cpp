#include "acquisition/pipeline/run_context.hpp"

#include <utility>

#include "acquisition/calibration/ccs_assignment.hpp"
#include "acquisition/calibration/cycle/wrap_around.hpp"
#include "acquisition/calibration/trap_calibration.hpp"

namespace driftd {

RunContext::RunContext(std::uint64_t id, RunInfo stated, AnalysisSettings configured,
                       SharedResources& shared, const Registry& calibrations)
    : run_id(id),
      info(std::move(stated)),
      settings(std::move(configured)),
      resources(shared),
      registry(calibrations),
      decoder(info, settings, shared.demultiplexers()),
      search(settings.ions, shared.workers()),
      log(settings.max_reading_gap_s),
      targets(info.polarity),
      spray(info.lock_masses) {
  for (Library& library : std::exchange(info.libraries, {}))
    settings.libraries.push_back(resources.index_of(std::move(library)));
  const auto& prepared = resources.prepared(info.targets, info.polarity, tolerance_ppm());
  targets = prepared.list;
  expect(prepared.known);
}

double RunContext::tolerance_ppm() const {
  return info.mz_tolerance_ppm.value_or(settings.mz_tolerance_ppm);
}

void RunContext::add_targets(const std::vector<Target>& more) {
  targets.add(more);
  KnownIons known(tolerance_ppm(), info.polarity);
  known.add_targets(targets.ions());
  expect(std::move(known));
}

void RunContext::expect(KnownIons known) {
  for (const auto& index : settings.libraries) known.add_library({index, &index->library()});
  search.expect(std::move(known));
}

Results results_before_frames(const RunInfo& info, const AnalysisSettings& settings) {
  Results results;
  results.sample = info.sample;
  results.setting = {info.instrument,
                     gas_named(info.gas.empty() ? settings.gas : info.gas),
                     info.polarity,
                     info.started_unix_s,
                     {},
                     info.zone_unknown};
  results.tube_length_cm = info.tube_length_cm ? info.tube_length_cm : settings.tube_length_cm;
  results.wanted_model = info.calibration.model;
  results.ccs_tolerance_percent =
      info.ccs_tolerance_percent ? info.ccs_tolerance_percent : settings.ccs_tolerance_percent;
  return results;
}

Results RunContext::blank(const Sample& sample) const {
  Results results = results_before_frames(info, settings);
  results.run_id = run_id;
  results.release = DRIFTD_VERSION;
  results.sample = sample;
  results.setting.ramp = axes.ramp();
  results.cycle_ms = axes.cycle_ms();
  if (info.gas.empty()) {
    results.warn(concat("the gas is not stated; ", results.setting.gas.name, " is assumed"));
  }
  return results;
}

Measured RunContext::labelled(Results results, const std::vector<std::string>& lost,
                              const Signal* signal, const LockMasses* locks) const {
  decoder.describe(results);
  note_ramp(results);
  flag_cut_off_arrivals(results);
  for (const std::string& loss : lost) {
    results.flags.set(Flag::incomplete_run);
    results.warn(loss);
  }
  for (Row& row : results.rows) {
    if (row.ion.flags.has(Flag::weak_peaks_dropped)) results.flags.set(Flag::weak_peaks_dropped);
    row.ion.flags.set(Flag::weak_peaks_dropped, false);
  }
  if (results.flags.has(Flag::weak_peaks_dropped))
    results.warn(
        "it has more peaks than analysis.memory_mb allows, so only the strongest are kept");
  const auto borrowed = borrowed_calibration(results, info, registry, settings.registry);
  std::optional<TargetList> own;
  const TargetList& sought =
      results.sample.targets.empty() ? targets : own.emplace(targets.sought_in(results));
  const std::vector<TargetIon>& expected = sought.ions();
  correct_masses(results,
                 {spray.seen() ? &spray : locks, info, borrowed ? &*borrowed : nullptr, expected});
  // A tolerance that the run states is the user's decision.
  const MassWindow window = info.mz_tolerance_ppm ? MassWindow{tolerance_ppm()}
                                                  : mass_window(results, expected, tolerance_ppm());
  auto missing = sought.label(results, window, settings.min_isotope_score);
  auto mobilograms = signal != nullptr ? mobilograms_of(*signal, expected, results) : Mobilograms{};
  return {.results = std::move(results),
          .missing = std::move(missing),
          .mobilograms = std::move(mobilograms),
          .run = this};
}

void warn_if_barren(Results& results) {
  if (!results.rows.empty() || results.total_counts == 0 || results.frames == 0) return;
  results.warn(concat("the frames hold ", decimals(results.total_counts, 0),
                      " counts, but no ion stands out of them; check that they are resolved in "
                      "both m/z and arrival time"));
}

}  // namespace driftd
