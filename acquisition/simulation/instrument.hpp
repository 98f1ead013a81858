#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "acquisition/frame/frame.hpp"

// A drift tube instrument with known truth. It works from the kinetic theory in SI units and uses
// none of the analysis's formulas, so that a mistake in either shows up as a disagreement.
namespace driftd::simulation {

struct Species {
  std::string name;
  /// Monoisotopic.
  double mz = 0;
  int charge = 1;
  double ccs_a2 = 0;
  /// Ions of all isotopes in a packet of mean size, summed over a frame's accumulations.
  double ions = 0;
  /// Sets the isotope pattern; typical of organic compounds.
  double carbons_per_da = 0.045;
  /// Added to its arrival time: a fragment leaves the collision cell a little early.
  double delay_ms = 0;
  /// For a fragment: it drifts as the precursor of this m/z and charge does, with `ccs_a2`.
  double precursor_mz = 0;
  int precursor_charge = 0;
  /// In place of carbon's: each isotope's mass less the monoisotopic one, and its share of the
  /// ions.
  std::vector<std::pair<double, double>> isotopes;
};

struct TubeState {
  double field_v_per_cm = 18.5;
  double pressure_torr = 3.95;
  double temperature_c = 26;
};

struct Design {
  double tube_length_cm = 78.236;
  double gas_da = 28.0134;
  double gate_ms = 0.5;
  /// The time outside the tube: a fixed part, and the time to cross this length at this field.
  double transfer_ms = 0.1;
  double exit_length_cm = 20;
  double exit_field_v_per_cm = 16;

  std::uint32_t scans = 360;
  double scan_period_ms = 0.1634;
  std::uint32_t bins = 148000;
  double bin_width_ns = 1;
  /// An ion's flight time is this long for each root of its m/z, and the digitizer starts this
  /// early.
  double flight_us_per_root = 2.876;
  double early_start_us = 0.034;
  double resolving_power = 12000;
  std::uint32_t accumulations = 50;
  std::uint32_t ceiling = 255;
  double mean_pulse = 60;

  /// Empty for one packet a cycle.
  std::string sequence;
  /// A packet after a closed element is larger by this part, and one after an open element smaller.
  double packet_contrast = 0.18;
  /// The standard deviation of each packet's release time.
  double packet_jitter_scans = 0.1;

  /// Ions a packet that belong to no species, spread along the usual trend of CCS with mass.
  double background_ions = 3000;
  /// How far they stray from whole masses.
  double background_spread_da = 0.08;
  /// Pulses a frame that come at any time.
  double stray_pulses = 500;
  /// The detector's response bends over towards this level in one accumulation, and half of what
  /// it holds back comes out over the next few ns. 0 for one that is linear up to the ceiling.
  double soft_ceiling = 0;
};

class Instrument {
 public:
  Instrument(Design design, std::uint64_t seed);

  [[nodiscard]] const Design& design() const { return design_; }
  [[nodiscard]] double frame_s() const;
  [[nodiscard]] double arrival_ms(const Species& species, const TubeState& tube) const;
  /// The standard deviation of its arrival time.
  [[nodiscard]] double width_ms(const Species& species, const TubeState& tube) const;

  /// The next frame, with the tube's true state as its conditions.
  Frame acquire(const std::vector<Species>& sample, const TubeState& tube);

 private:
  struct Packet {
    double delay_scans;
    double size;
  };
  struct Spot {
    double scan;
    double scan_sd;
    double bin;
    double bin_sd;
  };
  [[nodiscard]] double tube_ms(const Species& species, const TubeState& tube) const;
  [[nodiscard]] double flight_bin(double mz) const;
  void deposit(double scan, double bin, double counts);
  void land_singly(const Spot& spot, double ions);
  void land_in_bulk(const Spot& spot, double ions);
  void land_isotope(const Species& species, const TubeState& tube, double shift_da, double share);
  void land(const Species& species, const TubeState& tube);
  void land_background(const TubeState& tube);
  [[nodiscard]] Counts bent(const Counts& counts) const;

  Design design_;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
  std::vector<Packet> packets_;
  std::vector<Cell> cells_;
  std::uint32_t frames_ = 0;
};

}  // namespace driftd::simulation
