#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "acquisition/run/record.hpp"
#include "acquisition/simulation/instrument.hpp"

namespace driftd::simulation {

struct Well {
  Sample sample;
  std::vector<Species> contents;
};

/// Whole runs from the simulated instrument: a calibrant run, then samples, and so on.
struct Scenario {
  Design design;
  std::uint64_t seed = 1;
  double start_unix_s = 1.7e9;

  /// Samples, each a run of its own in the next well.
  std::uint32_t samples = 1;
  /// A calibrant run comes first, and again after this many samples. 0 for none at all.
  std::uint32_t calibrant_every = 96;
  /// From the start of one run to that of the next.
  double run_interval_s = 60;
  std::uint32_t frames = 5;
  /// Compounds in each sample, beside the internal standard.
  std::uint32_t compounds = 30;
  /// The fields of each sample, in V/cm, for `frames` frames each. Empty for a single field.
  std::vector<double> fields;
  /// If not 0, each sample is a chromatogram of this length, with the same compounds.
  double chromatogram_s = 0;
  /// Empty unless the samples belong to a campaign, with plates and wells.
  std::string campaign;

  /// How far the pressure wanders, as a part of it. The gauges show this.
  double pressure_swing = 0.015;
  /// By what part the pressure is higher than the gauges show, for each sample's index.
  std::function<double(std::uint32_t)> hidden_fault;
  Polarity polarity = Polarity::positive;
  /// If there are any, they are the samples, and these are their targets.
  std::vector<Well> wells;
  std::vector<Target> targets;
  /// All is one run of marked injections, its calibrants too.
  bool marked = false;

  /// From the start of the first run to the end of the last.
  [[nodiscard]] double duration_s() const;
};

/// It is in every sample, and is named as a target.
Species internal_standard();

/// What is truly in a sample, with the internal standard first if it has one.
std::vector<Species> contents_of(const Scenario& scenario, std::uint32_t sample);

/// Calls `emit` with each record of each run, in order, until it returns false.
void play(const Scenario& scenario, const std::function<bool(Record)>& emit);

}  // namespace driftd::simulation
