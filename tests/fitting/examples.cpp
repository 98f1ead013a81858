#include "tests/fitting/examples.hpp"

#include <algorithm>
#include <functional>

#include "acquisition/ions/catalogue.hpp"
#include "tests/support/real/crowded.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {
namespace {

constexpr std::uint64_t first_seed = 5000;
// Recurrence is not truth: what is left of a strong ion's isotopes recurs too.
constexpr double real_weight = 0.5;

struct Found {
  std::vector<Ion> ions;
  std::vector<Evidence> evidence;
};

Found found_in(const std::vector<Frame>& frames, const std::string& sequence = "") {
  Workers workers;
  DemultiplexerCache cache(workers);
  RunDecoder decoder({.sequence = sequence}, {}, cache);
  FrameSum sum;
  for (const Frame& frame : frames) sum.add(frame, decoder);
  const Signal signal(sum.decoded(decoder));
  Found found;
  // With the ions that the present weights would drop, so that new ones can disagree.
  for (const CatalogueEntry& entry :
       catalogue_ions(signal, KnownIons(), {.min_confidence = 0.01}, workers).entries) {
    for (std::size_t i = 0; i < entry.peaks.size(); ++i) {
      if (!entry.evidence[i] || entry.sought.envelope_fwhm_mz > 0) continue;
      found.ions.push_back(entry.ion_of(i, entry.peaks[i], signal.axes));
      found.evidence.push_back(*entry.evidence[i]);
    }
  }
  return found;
}

/// Those that are not among `known`.
void judge(const Found& found, const std::vector<Ion>& known, const std::vector<Ion>& truth,
           DataSet& set) {
  for (std::size_t i = 0; i < found.ions.size(); ++i) {
    const Ion& ion = found.ions[i];
    if (is_among(ion, ion.arrival_ms, known)) continue;
    set.examples.push_back({found.evidence[i], std::ranges::any_of(truth, [&](const Ion& one) {
                              return is_planted(ion, one);
                            })});
  }
}

DataSet planted_in(const std::string& name, std::size_t trials) {
  const std::vector<Frame> frames = real_run(name).second;
  DataSet set{"planted in " + name};
  for (std::size_t first = 0; first < frames.size(); ++first) {
    const Found own = found_in({frames[first]});
    for (std::size_t trial = first; trial < trials; trial += frames.size()) {
      Frame frame = frames[first];
      const std::vector<Ion> planted = plant_ions(frame, first_seed + trial);
      judge(found_in({frame}), own.ions, planted, set);
    }
  }
  return set;
}

DataSet recurring_in(const std::string& name) {
  const std::vector<Frame> frames = real_run(name).second;
  std::vector<Found> found;
  found.reserve(frames.size());
  for (const Frame& frame : frames) found.push_back(found_in({frame}));
  DataSet set{"recurring in " + name};
  for (std::size_t own = 1; own + 1 < frames.size(); ++own) {
    for (std::size_t i = 0; i < found[own].ions.size(); ++i) {
      const Ion& ion = found[own].ions[i];
      const auto recurs = [&](std::size_t other) {
        return is_among(ion, arrival_at(frames[other], frames[own], ion.arrival_ms),
                        found[other].ions);
      };
      set.examples.push_back(
          {found[own].evidence[i], recurs(own % 2 == 0 ? own + 1 : own - 1), real_weight});
    }
  }
  return set;
}

DataSet simulated_with(const std::string& sequence) {
  DataSet set{sequence.empty() ? "simulated" : "simulated, multiplexed"};
  for (std::uint64_t seed = first_seed; seed < first_seed + (sequence.empty() ? 16 : 100); ++seed) {
    Design design;
    design.sequence = sequence;
    design.background_ions = seed % 2 == 0 ? 3000 : sequence.empty() ? 30000 : 12000;
    design.background_spread_da = seed % 4 == 1 ? 1 : design.background_spread_da;
    Instrument instrument(design, seed);
    const std::uint64_t count = sequence.empty() ? 12U << (seed % 4) : 1U << (seed % 5);
    const double packets = static_cast<double>(count) * (sequence.empty() ? 1 : 8);
    // Most samples have only a few ions, and those strong, so that their weak peaks are background.
    const bool crowded = seed < first_seed + 10;
    std::vector<Species> sample = simulation::random_sample(
        crowded ? 150 : 10, (crowded ? 15 : 300) / packets, 1500 / packets, seed);
    // A lipid with one double bond fewer lies on the third isotope of the other.
    for (std::size_t i = 0, species = sample.size(); i < species; i += 2) {
      Species saturated = sample[i];
      if (saturated.charge > 1) continue;
      saturated.mz += 2.01565;
      saturated.ccs_a2 *= 1.008;
      saturated.ions /= static_cast<double>(1 + i % 7);
      sample.push_back(saturated);
    }
    std::vector<Frame> frames(count);
    std::ranges::generate(frames, [&] { return instrument.acquire(sample, {}); });
    std::vector<Ion> truth;
    truth.reserve(sample.size());
    for (const Species& one : sample)
      truth.push_back({one.mz, one.charge, instrument.arrival_ms(one, {})});
    judge(found_in(frames, sequence), {}, truth, set);
  }
  return set;
}

}  // namespace

std::vector<DataSet> gather_examples() {
  const std::vector<std::function<DataSet()>> sources{
      [] { return planted_in(crowded_run, 36); },
      [] { return planted_in("tunemix_pos_single", 12); },
      [] { return planted_in("tunemix_pos_stepped", 14); },
      [] { return recurring_in(crowded_run); },
      [] { return recurring_in("tunemix_pos_stepped"); },
      [] { return simulated_with(""); },
      [] { return simulated_with(four_bits); }};
  std::vector<DataSet> sets(sources.size());
  Workers(0).for_each(sets.size(),
                      [&](std::size_t i, std::size_t /*thread*/) { sets[i] = sources[i](); });
  return sets;
}

}  // namespace driftd::test
