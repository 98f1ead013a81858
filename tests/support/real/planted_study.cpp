#include "tests/support/real/planted_study.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

#include "acquisition/support/statistics.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/real/crowded.hpp"
#include "tests/support/real/recutting.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

constexpr std::uint32_t study_hands = 20;
constexpr std::size_t study_frames = 160;
constexpr std::size_t study_compounds = 120;
constexpr double study_frame_s = 1;
// Ten times the counting noise of pulses whose heights vary.
constexpr double well_above_noise = 200;

/// An exponentially modified Gaussian, up to a factor.
double tailing_peak(const PlantedStudy::Compound& one, double after_s) {
  const double sigma = one.fwhm_s / fwhm_per_sigma;
  const double ratio = sigma / one.tail_s;
  if (after_s < -6 * sigma) return 0;
  return std::exp(ratio * ratio / 2 - after_s / one.tail_s) *
         std::erfc((ratio - after_s / sigma) / std::numbers::sqrt2);
}

/// The time of its top after its Gaussian's middle, and its height there.
CurvePoint top_of(const PlantedStudy::Compound& one) {
  CurvePoint top;
  for (int step = 0; step < 40; ++step) {
    const double after_s = one.fwhm_s * step / 40;
    if (const double level = tailing_peak(one, after_s); level > top.y) top = {after_s, level};
  }
  return top;
}

/// Keeps each pulse with the chance that `share` gives its bin.
Counts wandering(const Counts& counts, const auto& share, std::mt19937_64& random) {
  Counts kept;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
      const auto limit = static_cast<std::uint64_t>(share(counts.bins[i]) * 0x1p32);
      std::uint32_t sum = 0;
      for (std::uint32_t left = counts.values[i]; left > 0; left -= std::min(left, 100U))
        sum += random() >> 32U < limit ? std::min(left, 100U) : 0;
      if (sum > 0) kept.push(counts.bins[i], sum);
    }
    kept.end_scan();
  }
  return kept;
}

}  // namespace

PlantedStudy::PlantedStudy(std::size_t field, std::uint64_t seed)
    : whole_(real_run(crowded_run).second.at(field)),
      design_(design_like(thinned(whole_, study_hands))),
      seed_(seed) {
  design_.ceiling = 1U << 20U;
  std::mt19937_64 random(seed);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(random);
  };
  const auto some = [&](double most) { return static_cast<int>(between(0, most)); };
  while (compounds.size() < study_compounds) {
    const int carbons = 9 + some(32);
    Compound one{species_of(concat("C", carbons, "H", carbons + some(0.7 * carbons), "N",
                                   1 + some(4), "O", 1 + some(0.3 * carbons)),
                            1, 0, 60 * std::pow(100, between(0, 1))),
                 between(28, 115), between(3.5, 6)};
    one.species.ccs_a2 = 7.8 * std::pow(one.species.mz, 0.535) * between(0.96, 1.04);
    one.tail_s = one.fwhm_s * between(0.1, 0.8);
    one.contaminant = compounds.size() % 8 == 0;
    if (std::ranges::any_of(compounds, [&](const Compound& other) {
          return std::abs(other.species.mz - one.species.mz) < 0.2;
        }))
      continue;
    // Every fifth is an isomer of the one before, which some runs part and others do not.
    if (compounds.size() % 5 == 4) {
      one = compounds.back();
      one.species.ions *= between(0.5, 2);
      if (compounds.size() % 10 == 4) {
        one.species.ccs_a2 *= between(1.015, 1.04);
      } else {
        one.retention_s += (one.fwhm_s + one.tail_s / 2) * between(1.3, 2.2);
      }
    }
    one.fold = !one.contaminant && some(5) == 0 ? (some(2) == 0 ? 3 : 1 / 3.0) : 1;
    compounds.push_back(std::move(one));
  }
}

double PlantedStudy::normal(std::uint64_t kind, std::uint64_t first, std::uint64_t second) const {
  // Two steps of SplitMix64, since a generator takes far longer to seed.
  const auto mixed = [](std::uint64_t bits) {
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
  };
  const std::uint64_t bits = mixed(mixed(((seed_ * 16 + kind) * 4096 + first) * 4096 + second));
  return std::sqrt(-2 * std::log((static_cast<double>(bits >> 32U) + 1) * 0x1p-32)) *
         std::cos(2 * std::numbers::pi * static_cast<double>(bits & 0xffffffffU) * 0x1p-32);
}

Sample PlantedStudy::sample_of(std::size_t run) {
  const std::size_t place = run % runs;
  Sample sample{concat(place < 3   ? "a"
                       : place < 6 ? "b"
                       : place < 8 ? "qc"
                                   : "blank",
                       run + 1),
                place < 6   ? Role::sample
                : place < 8 ? Role::qc
                            : Role::blank};
  if (place < 6) sample.group = sample.name.substr(0, 1);
  return sample;
}

double PlantedStudy::amount(std::size_t compound, std::size_t run) const {
  const Compound& one = compounds[compound];
  const std::size_t place = run % runs;
  const double level = one.contaminant ? (place < 8 ? 1 : 0.7)
                       : place < 3     ? 1
                       : place < 6     ? one.fold
                       : place < 8     ? (1 + one.fold) / 2
                                       : 0;
  return level * std::exp(0.05 * normal(0, compound, run));
}

double PlantedStudy::retention_s(std::size_t compound, std::size_t run) const {
  const double own_s = compounds[compound].retention_s;
  const auto phase = static_cast<double>(run);
  return own_s + 9 * std::sin(2.4 * phase) +
         4 * std::cos(1.7 * phase) * std::sin(2 * std::numbers::pi * own_s / study_frames) +
         0.2 * normal(1, compound, run);
}

double PlantedStudy::spray(std::size_t run, std::size_t frame) const {
  return std::exp(0.07 * normal(2, run, frame));
}

double PlantedStudy::ions_at(std::size_t compound, std::size_t run, std::size_t frame) const {
  const Compound& one = compounds[compound];
  const double after_s =
      (static_cast<double>(frame) + 0.5) * study_frame_s - retention_s(compound, run);
  if (after_s < -3 * one.fwhm_s || after_s > 3 * one.fwhm_s + 8 * one.tail_s) return 0;
  const CurvePoint top = top_of(one);
  return one.species.ions * amount(compound, run) * spray(run, frame) *
         tailing_peak(one, after_s + top.x) / top.y;
}

double PlantedStudy::area(std::size_t compound, std::size_t run) const {
  double ions = 0;
  for (std::size_t frame = 0; frame < study_frames; ++frame) ions += ions_at(compound, run, frame);
  return ions * design_.mean_pulse;
}

std::vector<Record> PlantedStudy::calibrant_run() const {
  Frame frame = thinned(whole_, study_hands);
  frame.counts =
      Instrument(design_, seed_)
          .acquire(simulation::tune_mix_sample(5000), {must(frame.conditions.field_v_per_cm)})
          .counts;
  return {RunInfo{{"tune mix", Role::calibrant}, "", "N2", Polarity::positive, 1.7e9},
          std::move(frame), RunEnd{1}};
}

std::vector<Record> PlantedStudy::run_of(std::size_t run) const {
  RunInfo info{sample_of(run), "", "N2", Polarity::positive,
               1.7e9 + 200 * static_cast<double>(run + 1)};
  info.inlet = Inlet::chromatography;
  std::vector<Record> records{std::move(info)};
  Instrument instrument(design_, seed_ * 1000 + run);
  std::mt19937_64 random(seed_ * 1000 + run);
  Frame whole = whole_;
  std::vector<Frame> hands;
  for (std::size_t i = 0; i < study_frames; ++i) {
    // The frame's number seeds the dealing.
    whole.number = static_cast<std::uint32_t>(random() % 1'000'000 + 1);
    if (i % study_hands == 0) hands = dealt({whole}, study_hands);
    Frame frame = std::move(hands[i % study_hands]);
    // Over the gradient, the background of each m/z halves, doubles, or does both.
    std::array<double, 8> shares{};
    for (std::size_t band = 0; band < shares.size(); ++band) {
      shares.at(band) =
          spray(run, i) * (0.6 + 0.2 * std::sin(4.0 * static_cast<double>(i) / study_frames +
                                                static_cast<double>(band)));
    }
    frame.counts = wandering(
        frame.counts, [&](std::uint32_t bin) { return shares.at(bin / 4096 % shares.size()); },
        random);
    std::vector<Species> eluting;
    for (std::size_t k = 0; k < compounds.size(); ++k) {
      if (const double ions = ions_at(k, run, i); ions > 0.05)
        eluting.emplace_back(compounds[k].species).ions = ions;
    }
    frame.counts = sum_of(
        frame.counts, instrument.acquire(eluting, {must(frame.conditions.field_v_per_cm)}).counts);
    frame.number = static_cast<std::uint32_t>(i + 1);
    frame.start_s = static_cast<double>(i) * study_frame_s;
    frame.duration_s = study_frame_s;
    records.emplace_back(std::move(frame));
  }
  records.emplace_back(RunEnd{study_frames});
  return records;
}

PlantedStudy::Score PlantedStudy::score(const FeatureTable& table) const {
  const Instrument instrument(design_, 1);
  const TubeState tube{must(whole_.conditions.field_v_per_cm)};
  // For each compound, the nearest feature of those to which it is the nearest.
  std::vector<std::pair<double, const AlignedFeature*>> nearest(compounds.size(), {1, nullptr});
  for (const AlignedFeature& feature : table.features) {
    std::vector<double> distances;
    for (std::size_t k = 0; k < compounds.size(); ++k) {
      const Compound& one = compounds[k];
      distances.push_back(
          std::abs(feature.ion.mz / one.species.mz - 1) > 3e-5 || feature.ion.charge != 1
              ? 1e9
              : in_quadrature(
                    (feature.arrival_ms / instrument.arrival_ms(one.species, tube) - 1) / 0.015,
                    (feature.retention_s.value_or(1e6) - retention_s(k, table.reference)) /
                        one.fwhm_s));
    }
    const auto least = std::ranges::min_element(distances);
    auto& own = nearest[static_cast<std::size_t>(least - distances.begin())];
    if (*least < own.first) own = {*least, &feature};
  }
  Score score;
  for (const AlignedFeature& feature : table.features) {
    bool own = false;
    bool beside = false;
    for (std::size_t k = 0; k < compounds.size(); ++k) {
      const Compound& one = compounds[k];
      own = own || (!one.contaminant && nearest[k].second == &feature);
      beside = beside || (!one.contaminant && std::abs(feature.ion.mz - one.species.mz - 1) < 1.1 &&
                          std::abs(feature.retention_s.value_or(1e6) -
                                   retention_s(k, table.reference)) < one.fwhm_s);
    }
    score.unwanted.add(!own && !beside);
    score.strays.add(!own && beside);
  }
  for (std::size_t k = 0; k < compounds.size(); ++k) {
    const Compound& one = compounds[k];
    const AlignedFeature* feature = nearest[k].second;
    if (one.contaminant || one.species.ions * std::min(1.0, one.fold) < well_above_noise) continue;
    std::vector<double> ratios;
    for (std::size_t run = 0; run < 8; ++run) {
      ratios.push_back(feature != nullptr ? feature->areas[run].counts / area(k, run) : 0);
      score.errors_percent.push_back(100 * std::abs(ratios.back() - 1));
    }
    score.within.add(
        std::ranges::all_of(ratios, [](double ratio) { return std::abs(ratio - 1) <= 0.15; }));
    const double first = ratios[0] + ratios[1] + ratios[2];
    const double second = ratios[3] + ratios[4] + ratios[5];
    score.false_differences.add(std::max(first, second) > 1.3 * std::min(first, second));
  }
  return score;
}

FeatureTable table_of(const PlantedStudy& study, std::vector<Results>& results,
                      const AlignmentSettings& settings) {
  Laboratory lab;
  lab.add(study.calibrant_run());
  lab.results.clear();
  std::vector<std::vector<Record>> runs;
  for (std::size_t run = 0; run < PlantedStudy::runs; ++run)
    lab.add(runs.emplace_back(study.run_of(run)));
  results = join_chromatograms(std::move(lab.results));
  const auto read = [&](const Results& run, const std::function<void(Record)>& take) {
    for (const Record& record : runs.at(run.run_id - results.front().run_id)) take(record);
  };
  return align_runs(results, settings, {read, {}, 1});
}

}  // namespace driftd::test
