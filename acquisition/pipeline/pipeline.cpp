#include "acquisition/pipeline/pipeline.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/calibration/ccs_assignment.hpp"
#include "acquisition/drift/run_watching.hpp"
#include "acquisition/identification/hits.hpp"
#include "acquisition/identification/library_matching.hpp"
#include "acquisition/identification/target_signals.hpp"
#include "acquisition/pipeline/polarity_lanes.hpp"
#include "acquisition/relatives/compounds.hpp"
#include "acquisition/relatives/product_marking.hpp"
#include "acquisition/run/quality.hpp"

namespace driftd {
namespace {

/// The hits were decided as if the CCS were right. The standards that they left may show otherwise.
void heed_standards(Results& results, const AlertLimits& limits) {
  flag_off_standards(results, limits);
  if (!results.flags.has(Flag::standard_off)) return;
  decide_hits(results);
  number_conformers(results.rows);
}

}  // namespace

Pipeline::Pipeline(AnalysisSettings settings, std::size_t threads, void (*prepare_thread)())
    : settings_(std::move(settings)),
      resources_(std::make_unique<SharedResources>(threads, prepare_thread)) {}

Pipeline::~Pipeline() = default;

void Pipeline::restore(std::vector<Calibration> calibrations, MonitorState monitor, Panels panels) {
  registry_ = {};
  for (Calibration& calibration : calibrations) registry_.add(std::move(calibration));
  monitor_.restore(std::move(monitor), std::move(panels));
}

PolarityLanes& Pipeline::open_run(std::uint64_t run_id) {
  const auto run = runs_.find(run_id);
  if (run == runs_.end()) fail(Fault::outside_run, "run ", run_id, " is not open");
  return *run->second;
}

std::size_t Pipeline::threads() const {
  return resources_->workers().size();
}

void Pipeline::discover_in(Background background) {
  resources_->background = std::move(background);
}

void Pipeline::anticipate_end(std::uint64_t run_id) {
  open_run(run_id).anticipate_end();
}

void Pipeline::redo(std::uint64_t run_id, Record record) {
  if (auto* info = std::get_if<RunInfo>(&record)) {
    runs_[run_id] = std::make_unique<PolarityLanes>(run_id, std::move(*info), settings_,
                                                    *resources_, registry_);
    return;
  }
  PolarityLanes& run = open_run(run_id);
  run.add(std::move(record));
  run.take_steps();
  run.take_finished();
  run.report_to(nullptr);
}

void Pipeline::drop(std::uint64_t run_id) {
  runs_.erase(run_id);
  resources_->shed_large_scratch();
}

void Pipeline::abandon(std::uint64_t run_id) {
  runs_.erase(run_id);
  resources_->demultiplexers().clear();
  monitor_.take_changes();
}

Outcome Pipeline::add(std::uint64_t run_id, Record record) {
  if (std::holds_alternative<RunInfo>(record)) {
    redo(run_id, std::move(record));
    return {};
  }
  const bool last = std::holds_alternative<RunEnd>(record);
  PolarityLanes& run = open_run(run_id);
  run.add(std::move(record));
  Outcome outcome;
  outcome.steps = run.take_steps();
  for (Measured& measured : run.take_finished())
    conclude(std::move(measured), Pass::first, outcome);
  run.report_to(&monitor_);
  outcome.alerts = monitor_.take_changes();
  if (last) drop(run_id);
  return outcome;
}

Results Pipeline::completed(Measured measured, std::optional<Calibration>& own, bool again,
                            Compounds compounds) const {
  Results& results = measured.results;
  const RunInfo& info = measured.run->info;
  const AnalysisSettings& settings = measured.run->settings;
  note_usual_ccs(results, monitor_, settings.alerts);
  own = assign_ccs(results, info, registry_, settings.registry);
  std::ranges::move(measured.missing, std::back_inserter(results.rows));
  note_target_signals(results, measured.mobilograms, settings.registry);
  mark_products(results, resources_->workers());
  decide_hits(results);
  number_conformers(results.rows);
  if (compounds == Compounds::grouped) group_compounds(results, measured.first_compound);
  identify(results, settings.libraries, measured.run->tolerance_ppm(), settings.min_isotope_score,
           info.mz_tolerance_ppm.has_value());
  // A library may know a standard too, and a product may have passed for one.
  note_usual_ccs(results, monitor_, settings.alerts);
  check_drift(results, monitor_, settings.alerts, again);
  // A chromatogram that no stretch can tell about is checked as a whole, at its end.
  if (results.chromatographic && results.drift && !results.drift->ccs_percent &&
      results.drift->within_run_percent == 0)
    results.drift.reset();
  heed_standards(results, settings.alerts);
  flag_dead_gauges(results, registry_, settings.registry);
  return std::move(results);
}

void Pipeline::grade(Results& results) const {
  if (monitor_.doubts(results.setting.instrument, results.setting.polarity))
    results.flags.set(Flag::alert);
  grade_rows(results);
}

std::optional<Results> Pipeline::provisional(std::uint64_t run_id, Compounds compounds) {
  auto measured = open_run(run_id).so_far();
  if (!measured) return std::nullopt;
  std::optional<Calibration> own;
  Results results = completed(std::move(*measured), own, false, compounds);
  grade(results);
  return results;
}

void Pipeline::register_calibration(Calibration own, Results& results,
                                    const AnalysisSettings& settings, bool watched,
                                    Outcome& outcome) {
  if (watched) {
    const auto before =
        registry_.choose({own.setting, results.wanted_model, {}}, settings.registry).calibrations;
    const bool comparable = !before.empty() && !own.effective_length();
    monitor_.observe(summary_of(results, registry_, settings.registry), own,
                     comparable ? &before.front().calibration : nullptr, settings.alerts);
  }
  results.calibrations = {{registry_.add(std::move(own))}};
  announce(results.calibrations.front().calibration, outcome);
}

void Pipeline::conclude(Measured measured, Pass pass, Outcome& outcome) {
  const bool watched = pass == Pass::first;
  const RunContext& run = *measured.run;
  const AnalysisSettings& settings = run.settings;
  std::optional<Results> digest = std::move(measured.digest);
  const std::set<AlertKind> lasting = std::move(measured.lasting);
  std::optional<Calibration> own;
  Results results = completed(std::move(measured), own, pass == Pass::again);
  if (own && results.sample.role == Role::calibrant)
    register_calibration(std::move(*own), results, settings, watched, outcome);
  const bool last = digest || !results.chromatographic;
  const Results* whole = &results;
  std::vector<Row> refused;
  if (digest && results.part > 1) {
    assign_ccs(*digest, run.info, registry_, settings.registry);
    mark_products(*digest, resources_->workers());
    refused = decide_hits(*digest);
    identify(*digest, settings.libraries, run.tolerance_ppm(), settings.min_isotope_score,
             run.info.mz_tolerance_ppm.has_value());
    whole = &*digest;
  }
  if (digest) {
    if (results.part == 1) refused = decide_hits(results);
    std::ranges::move(refused, std::back_inserter(results.rows));
    number_conformers(results.rows);
    const auto within = results.drift.value_or(DriftCheck{}).within_run_percent;
    Results& judged = results.part > 1 ? *digest : results;
    check_drift(judged, monitor_, settings.alerts, pass == Pass::again);
    if (judged.drift) judged.drift->within_run_percent = within;
    results.drift = whole->drift;
    heed_standards(results, settings.alerts);
  }
  if (watched && last) {
    RunSummary summary = summary_of(*whole, registry_, settings.registry);
    summary.lasting = lasting;
    watch_results(*whole, std::move(summary), monitor_, settings.alerts);
  }
  if (pass == Pass::relearning && last) monitor_.panels().learn(*whole, settings.alerts, false);
  grade(results);
  outcome.results.push_back(std::move(results));
}

void Pipeline::announce(const Calibration& calibration, Outcome& outcome) const {
  outcome.calibrations.push_back(calibration);
  const auto time_s = calibration.setting.unix_s;
  if (!time_s || calibration.effective_length()) return;
  const double reach_s = settings_.registry.max_age_h * 3600;
  const auto [first, last] = outcome.revisable_unix_s.value_or(std::pair(*time_s, *time_s));
  outcome.revisable_unix_s = {std::min(first, *time_s - reach_s),
                              std::max(last, *time_s + reach_s)};
}

std::unique_ptr<Reanalysis> Pipeline::begin_reanalysis(std::uint64_t run_id) const {
  return std::make_unique<Reanalysis>(run_id, settings_, registry_);
}

Outcome Pipeline::conclude(Reanalysis& reanalysis) {
  return conclude(reanalysis, Pass::again);
}

Outcome Pipeline::conclude(Reanalysis& reanalysis, Pass pass) {
  const std::uint64_t run_id = reanalysis.run_id();
  Outcome outcome;
  for (const Calibration& calibration : registry_.all()) {
    if (calibration.run_id != run_id || calibration.retired) continue;
    registry_.at(calibration.id).retired = true;
    announce(calibration, outcome);
  }
  for (Measured& part : reanalysis.take_parts()) conclude(std::move(part), pass, outcome);
  return outcome;
}

Outcome Pipeline::make_good(Reanalysis& reanalysis) {
  const bool known = std::ranges::any_of(monitor_.panels().all(), [&](const ScopedPanel& one) {
    return one.run_id >= reanalysis.run_id();
  });
  if (!registry_.holds(reanalysis.run_id()))
    return conclude(reanalysis, known ? Pass::again : Pass::relearning);
  Outcome outcome;
  for (Measured& part : reanalysis.take_parts()) {
    std::optional<Calibration> own;
    grade(outcome.results.emplace_back(completed(std::move(part), own, true)));
  }
  return outcome;
}

bool Pipeline::revise(Results& results) const {
  std::vector<std::optional<double>> former_ccs_a2;
  former_ccs_a2.reserve(results.rows.size());
  for (const Row& row : results.rows) former_ccs_a2.push_back(row.ccs.a2);
  if (!revise_ccs(results, registry_, settings_.registry)) return false;
  revise_drift(results, former_ccs_a2, monitor_, settings_.alerts);
  results.flags.set(Flag::standard_off, false);
  reopen_hits(results);
  revise_target_signals(results, settings_.registry);
  mark_products(results, resources_->workers());
  decide_hits(results);
  number_conformers(results.rows);
  weigh_identities(results);
  heed_standards(results, settings_.alerts);
  grade(results);
  return true;
}

Outcome Pipeline::import_calibration(Calibration calibration) {
  check_imported(calibration);
  calibration.id = 0;
  calibration.run_id = 0;
  calibration.part = 0;
  calibration.pin_order = 0;
  if (calibration.pinned) registry_.pin(calibration);
  Outcome outcome;
  announce(registry_.add(std::move(calibration)), outcome);
  return outcome;
}

Outcome Pipeline::mark_calibration(std::uint64_t id, std::optional<bool> pinned,
                                   std::optional<bool> retired) {
  Calibration& calibration = registry_.at(id);
  calibration.pinned = pinned.value_or(calibration.pinned);
  if (pinned == true) registry_.pin(calibration);
  Outcome outcome{.restores = calibration.retired && retired == false};
  calibration.retired = retired.value_or(calibration.retired);
  announce(calibration, outcome);
  // Pinning is a choice for the runs to come. Retiring says that past results were wrong.
  if (!retired) outcome.revisable_unix_s.reset();
  if (outcome.revisable_unix_s && calibration.pinned && !calibration.retired) {
    outcome.revisable_unix_s->second = 1e11;  // Restored, it serves again at any age.
  }
  if (calibration.retired) monitor_.withdraw(calibration);
  outcome.alerts = monitor_.take_changes();
  return outcome;
}

}  // namespace driftd
