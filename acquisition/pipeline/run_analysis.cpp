#include "acquisition/pipeline/run_analysis.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/pipeline/ccs_assignment.hpp"
#include "acquisition/pipeline/ion_table.hpp"
#include "acquisition/relatives/pieces.hpp"

namespace driftd {

RunAnalysis::RunAnalysis(std::uint64_t run_id, RunInfo info, AnalysisSettings settings,
                         SharedResources& resources, const Registry& registry)
    : run_id_(run_id),
      info_(std::move(info)),
      settings_(std::move(settings)),
      resources_(resources),
      registry_(registry),
      reading_(info_, settings_, resources),
      log_(settings_.max_reading_gap_s),
      targets_(info_.polarity),
      cutter_(info_) {
  targets_.add(info_.targets);
  for (Library& library : std::exchange(info_.libraries, {})) {
    settings_.libraries.push_back(resources.index_of(std::move(library)));
  }
  expect_targets();
  if (info_.inlet == Inlet::single) open(info_.sample);
  if (info_.inlet != Inlet::chromatography) return;
  in_hand_.sample = info_.sample;
  chromatograph_ = std::make_unique<Chromatograph>(info_, settings_, reading_, log_);
}

void RunAnalysis::add(Record record) {
  std::visit([this](auto&& one) { this->take(std::forward<decltype(one)>(one)); },
             std::move(record));
  if (in_hand_.series) collect_steps(*in_hand_.series);
  release_ended(false);
}

void RunAnalysis::take(Frame&& frame) {
  ++frames_;
  clock_s_ = std::max(clock_s_, frame.start_s + frame.duration_s);
  if (chromatograph_) {
    chromatograph_->add(std::move(frame));
    // Calibrants of the run's own are known only once all have eluted.
    const bool held = !info_.calibrants.empty() || in_hand_.sample.role == Role::calibrant;
    if (chromatograph_->has_features() && !held) finish_stretch(false);
    return;
  }
  // Fragments arrive when their precursors do, so their m/z and arrival time make no CCS.
  if (frame.kind == FrameKind::fragment && in_hand_.series) in_hand_.fragments->add(frame);
  if (frame.kind != FrameKind::precursor) return;
  if (info_.inlet == Inlet::injections) apply(cutter_.before(frame));
  if (in_hand_.series) in_hand_.series->add(std::move(frame));
}

void RunAnalysis::take(const Reading& reading) {
  log_.add(reading);
  if (reading.conditions.pressure_torr || reading.conditions.temperature_c)
    reading_lag_s_ = clock_s_ - reading.time_s;
  if (in_hand_.series) in_hand_.series->release_waiting();
  if (!log_.full()) return;
  if (in_hand_.series) in_hand_.series->settle_conditions();
  for (const Portion& portion : ended_) portion.series->settle_conditions();
  log_.trim();
}

void RunAnalysis::take(const InjectionMark& mark) {
  if (cutter_.add(mark)) apply(cutter_.at_time(mark.time_s));
}

void RunAnalysis::take(const MoreTargets& more) {
  targets_.add(more.targets);
  expect_targets();
}

double RunAnalysis::tolerance_ppm() const {
  return info_.mz_tolerance_ppm.value_or(settings_.mz_tolerance_ppm);
}

void RunAnalysis::expect_targets() {
  KnownIons known(tolerance_ppm(), info_.polarity);
  known.add_targets(targets_.ions());
  known.set_libraries(settings_.libraries);
  reading_.expect(std::move(known));
}

void RunAnalysis::take(const Gap& gap) {
  constexpr std::size_t most_named = 5;
  if (in_hand_.losses.size() < most_named) {
    in_hand_.losses.push_back(concat(
        gap.records, gap.records == 1 ? " message is" : " messages are", " missing: ", gap.reason));
  }
}

void RunAnalysis::take(const RunEnd& end) {
  if (end.aborted) {
    in_hand_.losses.push_back(
        concat("the run was aborted", end.reason.empty() ? "" : ": ", end.reason));
  }
  if (end.frames && *end.frames != frames_) {
    in_hand_.losses.push_back(concat(*end.frames, " frames were sent, and ", frames_, " arrived"));
  }
  if (chromatograph_) {
    chromatograph_->finish();
    return finish_stretch(true);
  }
  if (info_.inlet == Inlet::single) {
    finish();
  } else {
    apply({.finish = true, .empty = cutter_.outstanding()});
    if (parts_ == 0 && ended_.empty()) apply({.empty = {info_.sample}});
  }
  release_ended(true);
}

void RunAnalysis::apply(const InjectionCutter::Cut& cut) {
  if (cut.finish && in_hand_.series) finish();
  if (cut.discard) in_hand_.series.reset();
  for (const Sample& sample : cut.empty) {
    open(sample);
    finish();
  }
  if (cut.start) open(*cut.start);
}

void RunAnalysis::open(const Sample& sample) {
  in_hand_.sample = sample;
  in_hand_.series = std::make_unique<StepSeries>(info_, settings_, reading_, log_);
  in_hand_.fragments = std::make_unique<InfusedFragments>(info_, settings_, resources_);
}

void RunAnalysis::collect_steps(StepSeries& series) {
  for (Step& step : series.take_completed()) {
    complete_conditions(step.conditions, {},
                        info_.tube_length_cm ? info_.tube_length_cm : settings_.tube_length_cm);
    steps_.push_back(std::move(step));
  }
}

void RunAnalysis::finish() {
  in_hand_.series->finish();
  ended_.push_back(std::exchange(in_hand_, {}));
}

// A sender may wait for an injection's results before it sends more. So only gauges that have shown
// themselves to be late are waited for, or at the start those that the instrument is known to have.
bool RunAnalysis::awaits_readings(const Portion& portion) const {
  constexpr double prompt_s = 2;
  const auto until_s = portion.series->needs_readings_until_s();
  if (!until_s || clock_s_ >= *until_s + settings_.reading_wait_s) return false;
  if (const auto span = log_.gas_span_s())
    return span->second < *until_s && reading_lag_s_ > prompt_s &&
           reading_lag_s_ < settings_.reading_wait_s;
  return clock_s_ < settings_.reading_wait_s &&
         (portion.sample.role == Role::calibrant ||
          std::ranges::any_of(registry_.all(), [&](const Calibration& one) {
            return one.setting.instrument == info_.instrument &&
                   one.setting.conditions.pressure_torr;
          }));
}

void RunAnalysis::release_ended(bool all) {
  constexpr std::size_t most_waiting = 64;
  while (!ended_.empty() &&
         (all || ended_.size() > most_waiting || !awaits_readings(ended_.front()))) {
    collect_steps(*ended_.front().series);
    finished_.push_back(measured(ended_.front(), true));
    finished_.back().results.revision = 1;
    ++parts_;
    ended_.pop_front();
  }
}

void RunAnalysis::gather_digest(const Results& part) {
  digest_.frames += part.frames;
  digest_.total_counts += part.total_counts;
  if (targets_.empty()) return;
  const std::vector<Piece> pieces = find_pieces(part);
  for (std::size_t i = 0; i < part.rows.size(); ++i) {
    const Row& row = part.rows[i];
    if (!row.target) continue;
    targets_found_.emplace(row.target->name, row.target->adduct);
    if (!row.target->internal_standard || std::ranges::count(pieces, i, &Piece::row) > 0) continue;
    digest_.rows.push_back(row);
    digest_.steps.push_back(*std::ranges::find(part.steps, row.step, &Step::number));
  }
}

void RunAnalysis::finish_stretch(bool last) {
  Measured& part = finished_.emplace_back(measured(in_hand_, true));
  part.results.revision = 1;
  part.results.part = ++parts_;
  part.first_compound = rows_handed_over_ + 1;
  rows_handed_over_ += static_cast<std::uint32_t>(part.results.rows.size());
  gather_digest(part.results);
  // A target is missing only if no stretch had it. Adducts that nobody asked for are not missed.
  std::erase_if(part.missing, [&](const Row& row) {
    const TargetMatch target = row.target.value_or(TargetMatch{});
    const auto found = targets_found_.lower_bound({target.name, ""});
    return !last || targets_found_.contains({target.name, target.adduct}) ||
           (found != targets_found_.end() && found->first == target.name &&
            !targets_.names_adducts(target.name));
  });
  if (!last) return;
  Results& digest = part.digest.emplace(part.results);
  digest.frames = digest_.frames;
  digest.total_counts = digest_.total_counts;
  digest.steps = std::move(digest_.steps);
  digest.rows = std::move(digest_.rows);
  std::ranges::copy(part.missing, std::back_inserter(digest.rows));
}

Measured RunAnalysis::measured(Portion& portion, bool final) {
  Results results = blank_results(info_, settings_);
  results.run_id = run_id_;
  results.sample = portion.sample;
  if (chromatograph_) {
    chromatograph_->hand_over(results);
  } else {
    tabulate_ions(*portion.series, info_, settings_, resources_.workers(), results);
    if (final) portion.fragments->assign(results);
  }
  describe_reading(reading_, results);
  if (info_.inlet == Inlet::injections) {
    results.part = parts_ + 1 + (final ? 0 : static_cast<std::uint32_t>(ended_.size()));
    if (results.setting.unix_s && !results.steps.empty()) {
      *results.setting.unix_s += results.steps.front().start_s;
    }
    if (results.steps.empty()) results.reason = "no signal was found for this injection";
    if (!cutter_.marked() && !info_.injections.empty()) {
      results.flags.set(Flag::name_assumed);
      results.warn("the injection was cut by ion current, and named by its place in the order");
    }
  }
  for (const std::string& loss : portion.losses) {
    results.flags.set(Flag::incomplete_run);
    results.warn(loss);
  }
  for (Row& row : results.rows) row.ion.evidence = {};
  // A stretch of a chromatogram may be empty where the whole is not.
  if (results.rows.empty() && (!chromatograph_ || parts_ == 0) && results.total_counts > 0 &&
      results.frames > 0) {
    results.warn(concat("the frames hold ", decimals(results.total_counts, 0),
                        " counts, but no ion stands out of them; check that they are resolved in "
                        "both m/z and arrival time"));
  }
  return labelled(std::move(results));
}

Measured RunAnalysis::labelled(Results results) const {
  const auto borrowed = borrowed_calibration(results, info_, registry_, settings_.registry);
  correct_masses(results, {chromatograph_ ? &chromatograph_->locks() : nullptr, info_,
                           borrowed ? &*borrowed : nullptr, targets_});
  // A tolerance that the run states is the user's decision.
  const MassWindow window = info_.mz_tolerance_ppm
                                ? MassWindow{tolerance_ppm()}
                                : mass_window(results, targets_, tolerance_ppm());
  auto missing = targets_.label(results, window, settings_.min_isotope_score);
  return {.results = std::move(results), .missing = std::move(missing), .analysis = this};
}

std::optional<Measured> RunAnalysis::so_far() {
  if (!in_hand_.series || in_hand_.series->empty()) return std::nullopt;
  return measured(in_hand_, false);
}

std::vector<Measured> RunAnalysis::take_finished() {
  return std::exchange(finished_, {});
}

std::vector<Step> RunAnalysis::take_steps() {
  return std::exchange(steps_, {});
}

}  // namespace driftd
