#include "tests/support/simulated/windows.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/association/line_fit.hpp"
#include "tests/support/analysis/science.hpp"

namespace driftd::test {

SimulatedWindow simulate_window(std::uint64_t seed, int fields, int conformers, int decoys) {
  std::mt19937_64 random(seed);
  std::normal_distribution<double> normal;
  std::uniform_real_distribution<double> uniform;
  const Instrument instrument(quiet_design(), seed);
  const double length_cm = instrument.design().tube_length_cm;
  SimulatedWindow window{{length_cm, 28.0134, TubeState{}.temperature_c + 273.15, 0.1634}};
  const double mz = 200 + 1000 * uniform(random);
  const double usual_ccs = 7.5 * std::pow(mz, 0.535);
  std::vector<Species> species;
  for (double ccs = usual_ccs * (0.85 + 0.1 * uniform(random)); std::ssize(species) < conformers;
       ccs *= 1.03 + 0.05 * uniform(random)) {
    species.push_back({"", mz, 1, ccs, 100 * std::pow(100, uniform(random))});
    window.true_ccs_a2.push_back(ccs);
  }
  const auto missing = fields >= 7 ? static_cast<int>(uniform(random) * fields) : -1;
  const auto outlying =
      fields >= 7 ? (missing + 1 + static_cast<int>(uniform(random) * (fields - 1))) % fields : -1;
  for (int field = 0; field < fields; ++field) {
    const TubeState tube{.field_v_per_cm = 18.5 - 7.5 * field / (fields - 1)};
    window.fields.push_back(
        {tube.field_v_per_cm * length_cm, tube.pressure_torr, window.tube.temperature_k});
    std::vector<Ion>& peaks = window.peaks.emplace_back();
    const auto see = [&](const Species& one, double mz_ppm, double width, double shift_ms) {
      const double ions = one.ions * std::exp(0.15 * normal(random));
      const double noise = 1 / std::sqrt(ions);
      const double sigma_ms = width * instrument.width_ms(one, tube);
      const double sd_ms = sigma_ms * std::hypot(noise, 0.02);
      peaks.push_back({mz * (1 + (mz_ppm + (1 + 20 * noise) * normal(random)) / 1e6), 1,
                       instrument.arrival_ms(one, tube) + shift_ms + sd_ms * normal(random), sd_ms,
                       2.355 * sigma_ms * std::exp((0.03 + 0.7 * noise) * normal(random)),
                       120 * ions, 1 / noise});
    };
    for (const Species& one : species) {
      const bool first = &one == species.data();
      if (!first || field != missing)
        see(one, 0, 1, first && field == outlying ? -0.25 - 0.3 * uniform(random) : 0);
    }
    for (int decoy = 0; decoy < decoys; ++decoy) {
      const Species clutter{"", mz, 1, usual_ccs * (0.75 + 0.6 * uniform(random)),
                            10 * std::pow(100, uniform(random))};
      const double mz_ppm = 8 * normal(random);
      see(clutter, mz_ppm, std::exp(0.3 * normal(random)), 0);
    }
    std::ranges::sort(peaks, {}, &Ion::mz);
  }
  return window;
}

std::vector<Path> associate(const SimulatedWindow& window, std::size_t paths_kept) {
  Associator associator(window.tube, paths_kept);
  for (std::size_t field = 0; field < window.fields.size(); ++field) {
    std::vector<const Ion*> peaks;
    for (const Ion& peak : window.peaks[field]) peaks.push_back(&peak);
    associator.add_field(window.fields[field], peaks);
  }
  return associator.best_set();
}

std::vector<std::pair<double, double>> cross_sections(const SimulatedWindow& window) {
  std::vector<std::pair<double, double>> found;
  for (const Path& path : associate(window, 3000)) {
    std::vector<LinePoint> points;
    double mz = 0;
    for (std::size_t field = 0; field < window.fields.size(); ++field) {
      if (path.peaks[field] == Path::skipped) continue;
      const Ion& peak = window.peaks[field][static_cast<std::size_t>(path.peaks[field])];
      points.push_back(
          {window.tube.x_of(window.fields[field]), peak.arrival_ms, peak.arrival_sd_ms});
      mz = peak.mz;
    }
    const auto line = fit_line(points, Regression::robust);
    if (!line) continue;
    const double ccs =
        ccs_a2_from_k0(window.tube.k0_of(line->slope), mz, 1, 28.0134, window.tube.temperature_k);
    found.emplace_back(ccs, ccs * line->slope_sd / line->slope);
  }
  return found;
}

WindowTally tally_windows(int count) {
  WindowTally tally;
  for (int seed = 0; seed < count; ++seed) {
    const SimulatedWindow window =
        simulate_window(static_cast<std::uint64_t>(seed), 7, 1 + seed % 4, 2);
    std::vector<double> unfound = window.true_ccs_a2;
    tally.present += static_cast<double>(unfound.size());
    for (const auto& [ccs, sd] : cross_sections(window)) {
      const auto truth = std::ranges::find_if(
          unfound, [ccs = ccs](double one) { return std::abs(ccs / one - 1) < 0.01; });
      ++tally.reported;
      ++(truth == unfound.end() ? tally.spurious : tally.found);
      if (truth == unfound.end()) continue;
      if (std::abs(ccs - *truth) < 1.96 * sd) ++tally.covered;
      unfound.erase(truth);
    }
  }
  return tally;
}

}  // namespace driftd::test
