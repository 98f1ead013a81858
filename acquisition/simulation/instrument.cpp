#include "acquisition/simulation/instrument.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "acquisition/support/error.hpp"

namespace driftd::simulation {
namespace {

constexpr double gas_constant = 8.314462618;  // J/(mol K)
constexpr double faraday = 96485.33212;       // C/mol
constexpr double avogadro = 6.02214076e23;
constexpr double pascals_per_torr = 133.322368;
constexpr double carbon_13_share = 0.0107;
constexpr double carbon_13_extra_da = 1.003355;

constexpr double pulse_sd_bins = 0.35;

double thermal_j_per_mol(const TubeState& tube) {
  return gas_constant * (tube.temperature_c + 273.15);
}

double share_below(double z) {
  return 0.5 * std::erfc(-z / std::numbers::sqrt2);
}

}  // namespace

Instrument::Instrument(Design design, std::uint64_t seed)
    : design_(std::move(design)), random_(seed) {
  const std::string& bits = design_.sequence;
  if (bits.empty()) {
    packets_.push_back({0, 1});
    return;
  }
  if (design_.scans % bits.size() != 0) {
    fail(Fault::invalid_sequence, "the sequence's ", bits.size(), " elements do not divide ",
         design_.scans, " scans");
  }
  const std::size_t element_scans = design_.scans / bits.size();
  for (std::size_t i = 0; i < bits.size(); ++i) {
    if (bits[i] != '1') continue;
    const bool rested = bits[(i + bits.size() - 1) % bits.size()] == '0';
    packets_.push_back(
        {static_cast<double>(i * element_scans) + design_.packet_jitter_scans * normal_(random_),
         1 + design_.packet_contrast * ((rested ? 1 : -1) + 0.2 * normal_(random_))});
  }
}

double Instrument::frame_s() const {
  return design_.scans * design_.scan_period_ms * design_.accumulations / 1000;
}

// The field's pull on the ion balances the momentum that collisions take from it:
// z e E = (4/3) n mu v_thermal Omega v_drift.
double Instrument::tube_ms(const Species& species, const TubeState& tube) const {
  const bool fragment = species.precursor_charge != 0;
  const double charge = fragment ? species.precursor_charge : species.charge;
  const double ion_da = (fragment ? species.precursor_mz : species.mz) * charge;
  const double reduced_kg_per_mol = 1e-3 / (1 / ion_da + 1 / design_.gas_da);
  const double molecules_per_m3 =
      tube.pressure_torr * pascals_per_torr * avogadro / thermal_j_per_mol(tube);
  const double thermal_m_per_s =
      std::sqrt(8 * thermal_j_per_mol(tube) / (std::numbers::pi * reduced_kg_per_mol));
  const double drag =
      4.0 / 3 * molecules_per_m3 * reduced_kg_per_mol * thermal_m_per_s * species.ccs_a2 * 1e-20;
  const double drift_m_per_s = charge * faraday * tube.field_v_per_cm * 100 / drag;
  return design_.tube_length_cm * 10 / drift_m_per_s;
}

double Instrument::arrival_ms(const Species& species, const TubeState& tube) const {
  const double exit_share = design_.exit_length_cm / design_.tube_length_cm * tube.field_v_per_cm /
                            design_.exit_field_v_per_cm;
  return tube_ms(species, tube) * (1 + exit_share) + design_.transfer_ms + species.delay_ms;
}

// By the Einstein relation, a packet spreads by sqrt(2 k T / (z e V)) of the way that it drifts.
double Instrument::width_ms(const Species& species, const TubeState& tube) const {
  const int charge = species.precursor_charge != 0 ? species.precursor_charge : species.charge;
  const double work_j_per_mol = charge * faraday * tube.field_v_per_cm * design_.tube_length_cm;
  return std::hypot(
      arrival_ms(species, tube) * std::sqrt(2 * thermal_j_per_mol(tube) / work_j_per_mol),
      design_.gate_ms / std::sqrt(12.0));
}

double Instrument::flight_bin(double mz) const {
  return (design_.flight_us_per_root * std::sqrt(mz) + design_.early_start_us) * 1000 /
         design_.bin_width_ns;
}

void Instrument::deposit(double scan, double bin, double counts) {
  if (bin < 0 || bin >= design_.bins || counts < 0.5) return;
  // A slow ion is still on its way when the next cycle starts.
  const double wrapped = scan - design_.scans * std::floor(scan / design_.scans);
  cells_.push_back({static_cast<std::uint32_t>(wrapped), static_cast<std::uint32_t>(bin),
                    rounded_count(counts)});
}

void Instrument::land_singly(const Spot& spot, double ions) {
  std::exponential_distribution<double> pulse(1 / design_.mean_pulse);
  for (int left = std::poisson_distribution<int>(ions)(random_); left > 0; --left) {
    const double scan = std::round(spot.scan + spot.scan_sd * normal_(random_));
    const double bin = spot.bin + spot.bin_sd * normal_(random_);
    const double height = pulse(random_);
    const double nearest = std::round(bin);
    const double spill = share_below((std::abs(bin - nearest) - 0.5) / pulse_sd_bins);
    deposit(scan, nearest, height * (1 - spill));
    deposit(scan, nearest + (bin > nearest ? 1 : -1), height * spill);
  }
}

void Instrument::land_in_bulk(const Spot& spot, double ions) {
  const double bin_sd = std::hypot(spot.bin_sd, pulse_sd_bins);
  const auto share = [](double cell, double centre, double sd) {
    return share_below((cell + 0.5 - centre) / sd) - share_below((cell - 0.5 - centre) / sd);
  };
  const auto scan_reach = static_cast<int>(4.5 * spot.scan_sd + 1);
  const auto bin_reach = static_cast<int>(4.5 * bin_sd + 1);
  for (int i = -scan_reach; i <= scan_reach; ++i) {
    const double scan = std::round(spot.scan) + i;
    const double in_scan = ions * share(scan, spot.scan, spot.scan_sd);
    for (int j = -bin_reach; j <= bin_reach; ++j) {
      const double bin = std::round(spot.bin) + j;
      const double expected = in_scan * share(bin, spot.bin, bin_sd);
      const int landed = expected > 1e-4 ? std::poisson_distribution<int>(expected)(random_) : 0;
      if (landed == 0) continue;
      deposit(scan, bin, std::gamma_distribution<double>(landed, design_.mean_pulse)(random_));
    }
  }
}

void Instrument::land_isotope(const Species& species, const TubeState& tube, double shift_da,
                              double share) {
  const double scan = arrival_ms(species, tube) / design_.scan_period_ms;
  const double scan_sd = width_ms(species, tube) / design_.scan_period_ms;
  const double bin = flight_bin(species.mz + shift_da / species.charge);
  for (const Packet& packet : packets_) {
    const Spot spot{scan + packet.delay_scans, scan_sd, bin,
                    bin / (2 * design_.resolving_power * 2.355)};
    const double ions = species.ions * share * packet.size;
    if (ions > 200) {
      land_in_bulk(spot, ions);
    } else if (ions > 0) {
      land_singly(spot, ions);
    }
  }
}

void Instrument::land(const Species& species, const TubeState& tube) {
  for (const auto& [shift_da, share] : species.isotopes)
    land_isotope(species, tube, shift_da, share);
  if (!species.isotopes.empty()) return;
  const double carbons = std::round(species.carbons_per_da * species.mz * species.charge);
  double share = std::pow(1 - carbon_13_share, carbons);
  double left = 1;
  for (int heavy = 0; left > 1e-5 && heavy <= carbons; ++heavy) {
    land_isotope(species, tube, heavy * carbon_13_extra_da, share);
    left -= share;
    share *= (carbons - heavy) / (heavy + 1) * carbon_13_share / (1 - carbon_13_share);
  }
}

void Instrument::land_background(const TubeState& tube) {
  std::uniform_real_distribution<double> uniform;
  std::exponential_distribution<double> pulse(1 / design_.mean_pulse);
  std::gamma_distribution<double> mass(4, 110);
  for (const Packet& packet : packets_) {
    for (auto left = std::lround(design_.background_ions * packet.size); left > 0; --left) {
      // Chemical noise gathers near whole masses, with the mass defect of organic matter.
      Species one{"", 0, uniform(random_) < 0.5 ? 1 : 2};
      const double da = std::round((150 + mass(random_)) * one.charge) * 1.0005 +
                        design_.background_spread_da * normal_(random_);
      one.mz = da / one.charge;
      one.ccs_a2 = (one.charge == 1 ? 8.5 : 10.5) * std::sqrt(da) * std::pow(da / 500, 0.05) *
                   (1.15 + 0.05 * normal_(random_));
      deposit(std::round(arrival_ms(one, tube) / design_.scan_period_ms + packet.delay_scans),
              flight_bin(one.mz), pulse(random_));
    }
  }
  for (auto left = std::lround(design_.stray_pulses); left > 0; --left) {
    const double scan = std::floor(uniform(random_) * design_.scans);
    const double bin = uniform(random_) * design_.bins;
    deposit(scan, bin, pulse(random_));
  }
}

Counts Instrument::bent(const Counts& counts) const {
  constexpr double recovery_ns = 2;
  const double most = design_.soft_ceiling * design_.accumulations;
  const double kept = std::exp(-design_.bin_width_ns / recovery_ns);
  Counts out;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    double held = 0;
    std::uint32_t bin = 0;
    for (auto i = counts.starts[scan], end = counts.starts[scan + 1]; i < end || held > 1; ++bin) {
      if (held <= 1) bin = counts.bins[i];
      if (bin >= design_.bins) break;
      double level = held * (1 - kept);
      if (i < end && counts.bins[i] == bin) level += counts.values[i++];
      const double passed = level / std::sqrt(std::sqrt(1 + std::pow(level / most, 4)));
      held = held * kept + (level - passed) / 2;
      if (passed >= 0.5) out.push(bin, rounded_count(passed));
    }
    out.end_scan();
  }
  return out;
}

Frame Instrument::acquire(const std::vector<Species>& sample, const TubeState& tube) {
  for (const Species& species : sample) land(species, tube);
  land_background(tube);
  Frame frame;
  frame.start_s = frames_ * frame_s();
  frame.number = ++frames_;
  frame.duration_s = frame_s();
  frame.accumulations = design_.accumulations;
  frame.axes = {design_.bins, design_.bin_width_ns, design_.scan_period_ms,
                1 / design_.flight_us_per_root, design_.early_start_us};
  frame.conditions = {tube.field_v_per_cm, std::nullopt, tube.pressure_torr, tube.temperature_c};
  frame.counts = counts_from_cells(design_.scans, std::exchange(cells_, {}));
  if (design_.soft_ceiling > 0) frame.counts = bent(frame.counts);
  for (std::uint32_t& value : frame.counts.values) {
    value = std::min(value, design_.ceiling * design_.accumulations);
  }
  return frame;
}

}  // namespace driftd::simulation
