#include "acquisition/studies/feature_table.hpp"

#include <algorithm>
#include <map>

#include "acquisition/chromatography/probes.hpp"
#include "acquisition/studies/consensus.hpp"
#include "acquisition/studies/gaps.hpp"

namespace driftd {
namespace {

/// The runs of a study in one polarity.
struct PolarityRuns {
  Polarity polarity = Polarity::unknown;
  std::vector<LinkedRun> runs;
};

bool are_one_run(const Results& a, const Results& b) {
  return a.run_id == b.run_id && a.sample.name == b.sample.name &&
         !compatible(a.setting.polarity, b.setting.polarity);
}

void check_alignable(const Results& run, const Results& first) {
  if (!run.chromatographic) {
    fail(Fault::bad_setting, "'", run.sample.name,
         "' is not a chromatogram; send it with --inlet lc");
  }
  if (run.flags.has(Flag::undecoded))
    fail(Fault::bad_setting, "'", run.sample.name, "' is not decoded; give its --sequence");
  if (!run.setting.gas.same_as(first.setting.gas))
    fail(Fault::bad_setting, "'", run.sample.name, "' and '", first.sample.name, "' differ in gas");
}

/// Also gives the table its samples, and its reference if the settings name one.
std::vector<PolarityRuns> by_polarity(std::span<const Results> all,
                                      const AlignmentSettings& settings, FeatureTable& table) {
  std::vector<PolarityRuns> lanes;
  bool switching = false;
  for (std::size_t i = 0; i < all.size(); ++i) {
    check_alignable(all[i], all[0]);
    const bool second = i > 0 && are_one_run(all[i - 1], all[i]);
    switching = switching || second;
    if (!second) table.samples.push_back(all[i].sample);
    if (settings.reference == i) table.reference = table.samples.size() - 1;
    const Polarity own = all[i].setting.polarity;
    auto lane = std::ranges::find_if(
        lanes, [&](const PolarityRuns& one) { return compatible(one.polarity, own); });
    if (lane == lanes.end()) lane = lanes.emplace(lanes.end());
    if (own != Polarity::unknown) lane->polarity = own;
    lane->runs.resize(table.samples.size());
    lane->runs.back().results = &all[i];
  }
  for (PolarityRuns& lane : lanes) lane.runs.resize(table.samples.size());
  for (const Results& run : all) {
    if (lanes.size() > 1 && run.setting.polarity == Polarity::unknown)
      fail(Fault::bad_setting, "'", run.sample.name,
           "' states no polarity, and the other runs have both; give it in a sample sheet");
  }
  if (lanes.size() > 1 && !switching) {
    const auto other = std::ranges::find(lanes[0].runs, nullptr, &LinkedRun::results);
    fail(Fault::bad_setting, "'",
         table.samples[static_cast<std::size_t>(other - lanes[0].runs.begin())].name, "' and '",
         all[0].sample.name, "' differ in polarity");
  }
  std::ranges::stable_sort(
      lanes, {}, [](const PolarityRuns& one) { return one.polarity == Polarity::negative; });
  return lanes;
}

/// For each polarity. It is the same run for both, if one has both.
std::vector<std::size_t> choose_references(const std::vector<PolarityRuns>& lanes,
                                           const AlignmentSettings& settings, FeatureTable& table) {
  std::vector<double> shared(table.samples.size());
  for (const PolarityRuns& lane : lanes)
    std::ranges::transform(shared, features_shared(lane.runs, settings.tolerances, table.by_ccs),
                           shared.begin(), std::plus{});
  const Sample& named = table.samples[table.reference];
  if (settings.reference && named.role == Role::blank)
    table.warnings.push_back(
        concat("'", named.name, "' is a blank, and is not taken as the reference"));
  if (settings.reference && named.role != Role::blank) shared[table.reference] = INFINITY;
  std::vector<std::size_t> references;
  for (const PolarityRuns& lane : lanes) {
    const auto rank = [&](std::size_t run) {
      return std::pair(lane.runs[run].results != nullptr, shared[run]);
    };
    std::size_t& best = references.emplace_back();
    for (std::size_t run = 0; run < shared.size(); ++run)
      best = rank(run) > rank(best) ? run : best;
  }
  table.reference = references.front();
  return references;
}

/// Of all kinds, in the length of precursor frames.
double frames_of(const Results& run) {
  return run.frames * (1 + run.other_frames_ratio);
}

/// The factor on a run's areas, had all its time gone to this polarity.
double polarity_factor(const Results& own, const Results* other_polarity) {
  // A run may also have one polarity first, and then the other.
  const auto begins_early = [](const Results& one, const Results& other) {
    return !one.trace.empty() && !other.trace.empty() &&
           one.trace.front().time_s < other.trace[other.trace.size() / 2].time_s;
  };
  const bool in_turns = other_polarity != nullptr && begins_early(own, *other_polarity) &&
                        begins_early(*other_polarity, own);
  return in_turns && own.frames > 0 ? 1 + frames_of(*other_polarity) / frames_of(own) : 1;
}

/// The filters of a study.
class Sieve {
 public:
  Sieve(std::span<const LinkedRun> runs, const AlignmentSettings& settings,
        std::vector<double> factors)
      : runs_(runs), settings_(settings), factors_(std::move(factors)) {
    // A pooled QC has everything, so it is a group only where there is no other.
    for (const bool with_qcs : {false, true}) {
      for (std::size_t run = 0; run < runs.size(); ++run) {
        if (runs[run].is_sample() && (with_qcs || runs[run].results->sample.role != Role::qc))
          groups_[runs[run].results->sample.group].push_back(run);
      }
      if (!groups_.empty()) break;
    }
  }

  [[nodiscard]] double factor(std::size_t run) const { return factors_[run]; }

  [[nodiscard]] bool exceeds_blanks(const LinkedFeature& feature) const {
    const double ratio = settings_.blank_ratio;
    const bool cut_off = feature.strongest->ion.flags.has(Flag::elution_cut_off);
    double in_samples = 0;
    double in_blanks = 0;
    for (std::size_t run = 0; run < runs_.size(); ++run) {
      if (runs_[run].results == nullptr) continue;
      const Area& area = feature.areas[run];
      const double counts = amount_of(feature, run);
      const double beneath = area.beneath * factors_[run];
      // Background wanders, so a peak must be higher than it. One whose foot was not seen may be
      // nothing else.
      if (runs_[run].is_blank())
        in_blanks = std::max({in_blanks, ratio * (counts + (cut_off ? beneath : 0)),
                              std::min(1.0, ratio) * beneath});
      if (runs_[run].is_sample() && area.detected()) in_samples = std::max(in_samples, counts);
    }
    return in_samples > 0 && in_samples >= in_blanks;
  }

  [[nodiscard]] bool was_measured_in_a_blank(const LinkedFeature& feature) const {
    for (std::size_t run = 0; run < runs_.size(); ++run) {
      if (runs_[run].is_blank() && feature.areas[run].source != Area::Source::none) return true;
    }
    return false;
  }

  [[nodiscard]] bool recurs(const LinkedFeature& feature) const {
    const auto has_it = [&](std::size_t run) {
      return runs_[run].is_sample() && feature.areas[run].detected();
    };
    std::size_t count = 0;
    for (std::size_t run = 0; run < runs_.size(); ++run) count += has_it(run) ? 1 : 0;
    // People write two of three as 0.67.
    constexpr double rounding = 0.005;
    return count >= settings_.min_runs && std::ranges::any_of(groups_, [&](const auto& group) {
             const auto found = static_cast<double>(std::ranges::count_if(group.second, has_it));
             const auto all = static_cast<double>(group.second.size());
             return found / all + (settings_.min_share < 1 ? rounding : 0) >= settings_.min_share;
           });
  }

 private:
  /// Background is compared by its rate, since a blank may be shorter.
  [[nodiscard]] double amount_of(const LinkedFeature& feature, std::size_t run) const {
    const Area& area = feature.areas[run];
    if (!feature.is_background()) return area.counts * factors_[run];
    return area.in_window.value_or(area.counts) / std::max(1.0, frames_of(*runs_[run].results));
  }

  std::span<const LinkedRun> runs_;
  const AlignmentSettings& settings_;
  std::vector<double> factors_;
  std::map<std::string, std::vector<std::size_t>> groups_;
};

std::vector<std::vector<ProbedArea>> probe_run(const Results& run, std::vector<Probe> probes,
                                               const FrameSource& frames, std::size_t threads) {
  Workers workers(threads);
  std::optional<Probes> reader;
  frames.read(run, [&](Record record) {
    if (auto* info = std::get_if<RunInfo>(&record)) {
      // The run may have been analysed again with a sequence that it did not begin with.
      if (!run.sequence.empty()) info->sequence = run.sequence;
      reader.emplace(*info, frames.settings, workers, std::exchange(probes, {}));
    } else if (auto* frame = std::get_if<Frame>(&record); frame != nullptr && reader) {
      if (frame->polarity == Polarity::unknown || frame->polarity == run.setting.polarity)
        reader->add(std::move(*frame));
    }
  });
  return reader ? reader->finish() : std::vector<std::vector<ProbedArea>>{};
}

/// The blanks come first, so that what they drop is not measured in every sample.
void measure_gaps(std::span<const LinkedRun> runs, std::span<LinkedFeature> features,
                  const Sieve& sieve, const AlignmentSettings& settings, const FrameSource& frames,
                  FeatureTable& table) {
  // Each run that is being read holds a moment of frames.
  constexpr std::size_t most_open_runs = 4;
  const std::size_t threads = Workers(frames.threads).size();
  Workers readers(std::min(threads, most_open_runs));
  const Gaps gaps(runs, features, settings.tolerances);
  std::vector<bool> wanted(features.size());
  const auto is_wanted = [&](const LinkedFeature& one) -> bool {
    return wanted[static_cast<std::size_t>(&one - features.data())];
  };
  for (const bool blanks : {true, false}) {
    for (std::size_t i = 0; i < features.size(); ++i) wanted[i] = sieve.exceeds_blanks(features[i]);
    std::vector<std::string> gone(runs.size());
    readers.for_each(runs.size(), [&](std::size_t run, std::size_t /*thread*/) {
      if (!(blanks ? runs[run].is_blank() : runs[run].is_sample())) return;
      const Results& results = *runs[run].results;
      try {
        gaps.fill(run, is_wanted, settings.fill_gaps, [&](std::vector<Probe> probes) {
          return probe_run(results, std::move(probes), frames, threads / readers.size());
        });
      } catch (const Error& error) {
        if (error.fault() != Fault::not_found) throw;
        gone[run] = concat("'", results.sample.name,
                           "' counts only with the features that it found: ", error.what());
      }
    });
    std::erase(gone, "");
    std::ranges::move(gone, std::back_inserter(table.warnings));
  }
}

}  // namespace

FeatureTable align_runs(std::span<const Results> runs, const AlignmentSettings& settings,
                        const FrameSource& frames) {
  FeatureTable table{.by_ccs = true};
  if (runs.empty()) return table;
  std::vector<PolarityRuns> lanes = by_polarity(runs, settings, table);
  for (const Results& run : runs) {
    for (const Row* row : features_in(run))
      table.by_ccs = table.by_ccs && (row->ccs.a2 || row->ion.charge_unknown());
  }
  const std::vector<std::size_t> references = choose_references(lanes, settings, table);
  std::size_t id = 0;
  std::size_t unjudged = 0;
  for (std::size_t i = 0; i < lanes.size(); ++i) {
    std::vector<LinkedRun>& own = lanes[i].runs;
    std::vector<LinkedFeature> features =
        link_features(own, references[i], settings.tolerances, settings.warp, table.by_ccs);
    std::vector<double> factors(own.size(), 1);
    for (std::size_t run = 0; run < own.size(); ++run) {
      if (own[run].results == nullptr) continue;
      factors[run] = polarity_factor(*own[run].results,
                                     lanes.size() > 1 ? lanes[1 - i].runs[run].results : nullptr);
      table.corrections.push_back({run, lanes[i].polarity, own[run].map});
      if (run != references[i] && settings.warp != Warp::none && own[run].map.anchors() == 0)
        table.warnings.push_back(
            concat(table.samples[run].name,
                   " has too few features in common with the reference, and is not corrected"));
    }
    const Sieve sieve(own, settings, std::move(factors));
    if (frames.read) measure_gaps(own, features, sieve, settings, frames, table);
    const std::size_t first = table.features.size();
    for (LinkedFeature& feature : features) {
      ++id;
      if (!sieve.exceeds_blanks(feature) || !sieve.recurs(feature)) continue;
      unjudged += sieve.was_measured_in_a_blank(feature) ? 0 : 1;
      for (std::size_t run = 0; run < own.size(); ++run) {
        Area& area = feature.areas[run];
        area.counts *= sieve.factor(run);
        if (area.source == Area::Source::gap && !settings.fill_gaps) area = {};
      }
      table.features.push_back(consensus_of(std::move(feature), own, id));
    }
    group_into_compounds(std::span(table.features).subspan(first), lanes[i].polarity,
                         static_cast<std::uint32_t>(first) + 1);
  }
  const auto blanks = std::ranges::count(table.samples, Role::blank, &Sample::role);
  if (blanks == std::ssize(table.samples))
    table.warnings.emplace_back("every run is a blank, so no feature is kept");
  if (blanks > 0 && unjudged > 0 && frames.read) {
    table.warnings.push_back(concat(unjudged,
                                    " of the features could not be judged, since no blank has "
                                    "frames of their time and polarity"));
  }
  return table;
}

}  // namespace driftd
