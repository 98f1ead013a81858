#include "acquisition/association/listed_peaks.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/association/associator.hpp"
#include "acquisition/chemistry/mobility.hpp"
#include "acquisition/support/student.hpp"

namespace driftd {
namespace {

// A listed arrival time is that of the tallest bin, which strays by about a third of a peak's
// width.
constexpr double listed_scatter = 0.008;
// Lists state no noise. This leaves room for the jumps in their areas, and in their whole-bin m/z.
constexpr double listed_snr = 3;
constexpr std::size_t listed_paths = 3000;

}  // namespace

std::vector<ListedLine> link_listed_peaks(std::vector<ListedField> fields, double mz, int charge,
                                          double tube_length_cm, double gas_da) {
  if (fields.empty()) return {};
  Associator associator({tube_length_cm, gas_da, fields[0].field.temperature_k}, listed_paths);
  for (auto& [field, peaks] : fields) {
    std::vector<const Ion*> pointers;
    for (Ion& peak : peaks) {
      peak.arrival_sd_ms = listed_scatter * peak.arrival_ms;
      peak.fwhm_ms =
          peak.arrival_ms * diffusion_width(charge, field.drift_voltage_v, field.temperature_k);
      peak.snr = listed_snr;
      peak.intensity = std::max(peak.intensity, 1.0);
      if (pointers.size() < most_peaks_per_field) pointers.push_back(&peak);
    }
    associator.add_field(field, pointers);
  }
  std::vector<ListedLine> lines;
  for (const Path& path : associator.best_set()) {
    std::vector<LinePoint> points;
    double temperature_k = 0;
    for (std::size_t i = 0; i < fields.size(); ++i) {
      if (path.peaks[i] == Path::skipped) continue;
      const auto& [field, peaks] = fields[i];
      points.push_back({field.pressure_torr / field.drift_voltage_v,
                        peaks[static_cast<std::size_t>(path.peaks[i])].arrival_ms / 1000});
      temperature_k += field.temperature_k;
    }
    const auto line = fit_line(points, Regression::ordinary);
    if (!line || line->slope <= 0) continue;
    const auto count = static_cast<double>(points.size());
    temperature_k /= count;
    const double t =
        std::sqrt((count - 2) * line->r_squared / std::max(1e-30, 1 - line->r_squared));
    const double k0 = tube_length_cm * tube_length_cm / line->slope * zero_celsius_k /
                      (atmosphere_torr * temperature_k);
    lines.push_back({path.peaks, *line, student_p_value(count - 2, t), k0,
                     ccs_a2_from_k0(k0, mz, charge, gas_da, temperature_k)});
  }
  std::ranges::sort(lines, {}, &ListedLine::ccs_a2);
  return lines;
}

}  // namespace driftd
