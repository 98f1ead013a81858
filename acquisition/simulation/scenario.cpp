#include "acquisition/simulation/scenario.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/simulation/column.hpp"
#include "acquisition/simulation/samples.hpp"
#include "acquisition/support/wells.hpp"

namespace driftd::simulation {
namespace {

// A good capacitance gauge and a thermocouple.
constexpr double pressure_noise = 2e-4;
constexpr double temperature_noise_c = 0.03;

Sample sample_in_well(const Scenario& scenario, std::uint32_t index) {
  if (index < scenario.wells.size()) return scenario.wells[index].sample;
  Sample sample{concat("sample ", index + 1)};
  if (scenario.campaign.empty()) return sample;
  sample.campaign = scenario.campaign;
  sample.plate = concat("P", index / 96 + 1);
  sample.well = well_name(index % 96 / 12 + 1, index % 12 + 1);
  sample.name = sample.plate + " " + sample.well;
  return sample;
}

class Player {
 public:
  Player(const Scenario& scenario, const std::function<bool(Record)>& emit)
      : scenario_(scenario),
        emit_(emit),
        instrument_(scenario.design, scenario.seed),
        random_(scenario.seed) {}

  bool run(Sample sample, const std::vector<Species>& contents, const std::vector<double>& fields,
           double fault) {
    const Design& design = scenario_.design;
    const double start_s = runs_++ * scenario_.run_interval_s;
    RunInfo info{std::move(sample),
                 "simulator",
                 concat(design.gas_da == Design{}.gas_da ? "N2" : concat(design.gas_da)),
                 scenario_.polarity,
                 scenario_.start_unix_s + start_s,
                 design.sequence};
    info.tube_length_cm = design.tube_length_cm;
    if (info.sample.role != Role::calibrant && scenario_.chromatogram_s > 0)
      return elute(std::move(info), contents);
    if (info.sample.role != Role::calibrant) {
      const Species standard = internal_standard();
      info.targets = {{.name = standard.name,
                       .mz = standard.mz,
                       .charge = 1,
                       .internal_standard = true,
                       .ccs_a2 = standard.ccs_a2}};
    }
    if (!scenario_.wells.empty() && (info.sample.role != Role::calibrant || scenario_.marked))
      info.targets = scenario_.targets;
    if (!emit_(std::move(info))) return false;
    std::uint32_t number = 0;
    for (const double field : fields) {
      for (std::uint32_t i = 0; i < scenario_.frames; ++i) {
        const double time_s = number * instrument_.frame_s();
        TubeState shown = drifting_tube(start_s + time_s, scenario_.pressure_swing);
        shown.field_v_per_cm = field;
        TubeState truth = shown;
        truth.pressure_torr *= 1 + fault;
        Frame frame = instrument_.acquire(contents, truth);
        frame.number = ++number;
        frame.start_s = time_s;
        frame.conditions.pressure_torr =
            shown.pressure_torr * (1 + pressure_noise * normal_(random_));
        frame.conditions.temperature_c =
            shown.temperature_c + temperature_noise_c * normal_(random_);
        if (emit_(std::move(frame))) continue;
        emit_(RunEnd{number, true, "the simulation was stopped"});
        return false;
      }
    }
    return emit_(RunEnd{number});
  }

 private:
  bool elute(RunInfo info, const std::vector<Species>& contents) {
    Chromatogram run =
        random_chromatogram(scenario_.compounds, scenario_.chromatogram_s, scenario_.seed);
    for (std::size_t i = 0; i < run.compounds.size(); ++i) {
      Compound& one = run.compounds[i];
      for (Species& fragment : one.fragments) fragment.ions *= contents[i].ions / one.species.ions;
      one.species.ions = contents[i].ions;
    }
    std::erase_if(run.compounds, [](const Compound& one) { return one.species.ions == 0; });
    run.design.sequence = scenario_.design.sequence;
    run.design.scans = scenario_.design.scans;
    run.warp_s = scenario_.chromatogram_s / 100 * normal_(random_);
    bool going = true;
    play(run, std::move(info), random_(),
         [&](Record record) { return going = emit_(std::move(record)) && going; });
    return going;
  }

  const Scenario& scenario_;
  const std::function<bool(Record)>& emit_;
  Instrument instrument_;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
  std::uint32_t runs_ = 0;
};

void play_runs(const Scenario& scenario, const std::function<bool(Record)>& emit) {
  Player player(scenario, emit);
  const std::vector<double> fields =
      scenario.fields.empty() ? std::vector{TubeState{}.field_v_per_cm} : scenario.fields;
  std::uint32_t calibrants = 0;
  for (std::uint32_t i = 0; i < std::max(1U, scenario.samples); ++i) {
    const double fault = scenario.hidden_fault ? scenario.hidden_fault(i) : 0;
    if (scenario.calibrant_every != 0 && i % scenario.calibrant_every == 0) {
      const Sample calibrant{concat("tune mix ", ++calibrants), Role::calibrant, scenario.campaign};
      if (!player.run(calibrant, tune_mix_sample(1500, scenario.polarity), fields, fault)) return;
    }
    if (i < scenario.samples &&
        !player.run(sample_in_well(scenario, i), contents_of(scenario, i), fields, fault)) {
      return;
    }
  }
}

void play_marked(const Scenario& scenario, const std::function<bool(Record)>& emit) {
  RunEnd end;
  double start_s = 0;
  play_runs(scenario, [&](Record record) {
    if (auto* info = std::get_if<RunInfo>(&record)) {
      start_s = info->started_unix_s.value_or(0) - scenario.start_unix_s;
      const InjectionMark mark{start_s, info->sample};
      if (end.frames) return emit(mark);
      end.frames = 0;
      info->sample = {.name = scenario.campaign, .campaign = scenario.campaign};
      info->inlet = Inlet::injections;
      return emit(std::move(record)) && emit(mark);
    }
    if (auto* frame = std::get_if<Frame>(&record)) {
      frame->number = static_cast<std::uint32_t>(end.frames.emplace(end.frames.value_or(0) + 1));
      frame->start_s += start_s;
      return emit(std::move(record));
    }
    const RunEnd& own = std::get<RunEnd>(record);
    end = {end.frames, own.aborted, own.reason};
    return true;
  });
  emit(end);
}

}  // namespace

Species internal_standard() {
  return {"standard", 556.2766, 1, 229.8, 800};
}

std::vector<Species> contents_of(const Scenario& scenario, std::uint32_t sample) {
  if (sample < scenario.wells.size()) return scenario.wells[sample].contents;
  if (scenario.chromatogram_s > 0) {
    std::vector<Species> eluting;
    for (const Compound& one :
         random_chromatogram(scenario.compounds, scenario.chromatogram_s, scenario.seed).compounds)
      eluting.push_back(one.species);
    return eluting;
  }
  std::vector<Species> contents =
      random_sample(scenario.compounds, 20, 3000, scenario.seed + sample);
  const Species standard = internal_standard();
  std::erase_if(contents,
                [&](const Species& other) { return std::abs(other.mz - standard.mz) < 5; });
  contents.insert(contents.begin(), standard);
  return contents;
}

double Scenario::duration_s() const {
  const std::uint32_t calibrants =
      calibrant_every == 0 ? 0 : (std::max(1U, samples) - 1) / calibrant_every + 1;
  return run_interval_s * (samples + calibrants);
}

void play(const Scenario& scenario, const std::function<bool(Record)>& emit) {
  scenario.marked ? play_marked(scenario, emit) : play_runs(scenario, emit);
}

}  // namespace driftd::simulation
