#include "acquisition/simulation/column.hpp"

#include <cmath>
#include <numbers>

#include "acquisition/simulation/samples.hpp"

namespace driftd::simulation {
namespace {

constexpr double collision_energy_ev = 20;
// As in a real digest of BSA, a light fragment is earlier than a heavy one, one of less charge is
// later, and none keeps exactly to that trend.
constexpr double fragment_delay_ms = -0.15;
constexpr double delay_per_log_mz_ms = 0.35;
constexpr double lost_charge_delay_ms = 0.14;
constexpr double delay_sd_ms = 0.05;
constexpr double surviving_share = 0.3;
constexpr double margin_s = 15;

std::vector<Species> eluting(const Chromatogram& run, double time_s, bool fragments) {
  std::vector<Species> present;
  for (const Compound& compound : run.compounds) {
    const double widths = (time_s - run.retention_s(compound)) / compound.fwhm_s;
    if (std::abs(widths) > 2) continue;
    for (Species species : fragments ? compound.fragments : std::vector{compound.species}) {
      species.ions *= std::exp2(-4 * widths * widths);
      present.push_back(std::move(species));
    }
    if (!fragments) continue;
    Species& survivor = present.emplace_back(compound.species);
    survivor.ions *= surviving_share * std::exp2(-4 * widths * widths);
    survivor.delay_ms = fragment_delay_ms;
  }
  return present;
}

}  // namespace

double Chromatogram::retention_s(const Compound& compound) const {
  return compound.retention_s +
         warp_s * std::sin(2 * std::numbers::pi * compound.retention_s / duration_s);
}

std::vector<Species> random_fragments(const Species& parent, int count, std::mt19937_64& random) {
  std::uniform_real_distribution<double> uniform;
  std::vector<Species> fragments;
  for (int i = 0; i < count; ++i) {
    const double mz =
        std::lerp(80, std::min(1600.0, parent.mz * parent.charge) - 20, uniform(random));
    const double ions = parent.ions * std::lerp(0.1, 0.5, uniform(random));
    const double delay_ms = fragment_delay_ms + delay_per_log_mz_ms * std::log(mz / parent.mz) +
                            (parent.charge > 1 ? lost_charge_delay_ms : 0) +
                            std::normal_distribution<double>(0, delay_sd_ms)(random);
    fragments.push_back({"", mz, 1, parent.ccs_a2, ions, parent.carbons_per_da, delay_ms, parent.mz,
                         parent.charge});
  }
  return fragments;
}

Chromatogram random_chromatogram(std::size_t compounds, double duration_s, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(random);
  };
  Chromatogram run{.duration_s = duration_s};
  for (const Species& species : random_sample(compounds, 20, 5000, seed)) {
    Compound compound{species, uniform(margin_s, duration_s - 2 * margin_s), uniform(4, 7)};
    if (run.compounds.size() % 5 == 4) {
      compound = run.compounds.back();
      compound.species.name = species.name;
      compound.species.ions *= uniform(0.5, 2);
      if (run.compounds.size() % 10 == 4) {
        compound.species.ccs_a2 *= uniform(1.04, 1.08);
      } else {
        compound.retention_s += compound.fwhm_s * uniform(1.6, 2.5);
      }
    }
    compound.fragments = random_fragments(compound.species, 3, random);
    run.compounds.push_back(std::move(compound));
  }
  return run;
}

void play(const Chromatogram& chromatogram, RunInfo info, std::uint64_t seed,
          const std::function<bool(Record)>& emit) {
  info.inlet = Inlet::chromatography;
  info.sequence = chromatogram.design.sequence;
  if (!emit(std::move(info))) return;
  Instrument instrument(chromatogram.design, seed);
  const auto frames = static_cast<std::uint32_t>(chromatogram.duration_s / instrument.frame_s());
  for (std::uint32_t i = 0; i < frames; ++i) {
    const double time_s = (i + 0.5) * instrument.frame_s();
    const bool fragments = chromatogram.fragments && i % 2 == 1;
    Frame frame =
        instrument.acquire(eluting(chromatogram, time_s, fragments), drifting_tube(time_s));
    if (fragments) {
      frame.kind = FrameKind::fragment;
      frame.collision_energy_ev = collision_energy_ev;
    }
    if (emit(std::move(frame))) continue;
    emit(RunEnd{i + 1, true, "the simulation was stopped"});
    return;
  }
  emit(RunEnd{frames});
}

}  // namespace driftd::simulation
