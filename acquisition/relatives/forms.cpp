#include "acquisition/relatives/forms.hpp"

#include <cmath>

#include "acquisition/calibration/mass/mass_references.hpp"
#include "acquisition/chemistry/adduct.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr int highest_charge_state = 60;

std::vector<Form> forms_from(std::vector<std::pair<std::string, double>> shares, char sign) {
  for (int charge = 2; charge <= highest_charge_state; ++charge)
    shares.emplace_back(concat("[M", sign, charge, "H]", charge, sign), 0.4);
  std::vector<Form> forms;
  for (const auto& [name, share] : shares) {
    const Adduct adduct = parse_adduct(name);
    const int charge = std::abs(adduct.charge);
    const auto holds = [&text = name](const char* element) {
      return text.find(element) != std::string::npos;
    };
    forms.push_back({name, adduct.molecules, charge, adduct.mz(0) * charge, share,
                     !holds("Na") && !holds("K") && !holds("Cl"), holds("Cl") ? 0.32 : 0});
  }
  return forms;
}

}  // namespace

const std::vector<Form>& usual_forms(Polarity polarity) {
  static const std::vector<Form> positive = forms_from({{"[M+H]+", 0.6},
                                                        {"[M+Na]+", 0.5},
                                                        {"[M+K]+", 0.2},
                                                        {"[M+NH4]+", 0.15},
                                                        {"[2M+H]+", 0.1},
                                                        {"[2M+Na]+", 0.15},
                                                        {"[2M+K]+", 0.03},
                                                        {"[M+H+Na]2+", 0.05},
                                                        {"[M+H+K]2+", 0.04},
                                                        {"[M+2Na]2+", 0.04}},
                                                       '+');
  static const std::vector<Form> negative = forms_from({{"[M-H]-", 0.8},
                                                        {"[M+Cl]-", 0.15},
                                                        {"[M+CHO2]-", 0.2},
                                                        {"[M+C2H3O2]-", 0.1},
                                                        {"[2M-H]-", 0.2},
                                                        {"[2M-2H+Na]-", 0.05}},
                                                       '-');
  return polarity == Polarity::positive ? positive : negative;
}

double mz_sd_of(const Ion& ion) {
  constexpr double axis_ppm = 3;
  return ion.mz * 1e-6 * in_quadrature(axis_ppm, noise_ppm(ion));
}

}  // namespace driftd
