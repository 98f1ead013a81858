#include "acquisition/chemistry/mobility.hpp"

#include <array>
#include <cmath>
#include <numbers>

namespace driftd {
namespace {

// CODATA 2018.
constexpr double elementary_charge_c = 1.602176634e-19;
constexpr double boltzmann_j_per_k = 1.380649e-23;
constexpr double dalton_kg = 1.66053906660e-27;
constexpr double loschmidt_per_m3 = 101325 / (boltzmann_j_per_k * zero_celsius_k);

struct KnownGas {
  std::string_view formula;
  std::string_view name;
  double mass_da;
};

constexpr auto known_gases = std::to_array<KnownGas>({
    {"N2", "nitrogen", 28.0134},
    {"He", "helium", 4.002602},
    {"Ar", "argon", 39.948},
    {"CO2", "carbon dioxide", 44.0095},
    {"air", "air", 28.965},
    {"H2", "hydrogen", 2.01588},
    {"Ne", "neon", 20.1797},
    {"O2", "oxygen", 31.9988},
    {"N2O", "nitrous oxide", 44.0128},
    {"Kr", "krypton", 83.798},
    {"Xe", "xenon", 131.293},
    {"SF6", "sulfur hexafluoride", 146.055},
});

}  // namespace

Polarity parse_polarity(std::string_view text) {
  const std::string word = lower_case(trimmed(text));
  if (word == "+" || word == "pos" || word == "p") return Polarity::positive;
  if (word == "-" || word == "neg" || word == "n") return Polarity::negative;
  return value_named(polarity_names, word, "polarity");
}

bool Gas::same_as(const Gas& other) const {
  return std::abs(mass_da - other.mass_da) < 1e-3 * mass_da;
}

bool Gas::is_nitrogen() const {
  static const Gas nitrogen = gas_named("N2");
  return same_as(nitrogen);
}

Gas gas_named(std::string_view text) {
  const std::string wanted = lower_case(trimmed(text));
  std::string choices;
  for (const KnownGas& gas : known_gases) {
    if (lower_case(gas.formula) == wanted || gas.name == wanted) {
      return {std::string(gas.formula), gas.mass_da};
    }
    choices += concat(gas.formula, ", ");
  }
  if (const auto mass = parse_number(wanted); mass && *mass >= 1 && *mass <= 1000) {
    return {wanted, *mass};
  }
  fail(Fault::bad_setting, "unknown gas '", text, "'; give one of ", choices, "or its mass in Da");
}

double ccs_a2_from_k0(double k0, double mz, int charge, double gas_da, double temperature_k) {
  const double mass_da = mz * charge;
  const double reduced_kg = mass_da * gas_da / (mass_da + gas_da) * dalton_kg;
  const double area_m2 =
      3 * charge * elementary_charge_c / (16 * loschmidt_per_m3 * k0 * 1e-4) *
      std::sqrt(2 * std::numbers::pi / (reduced_kg * boltzmann_j_per_k * temperature_k));
  return area_m2 * 1e20;
}

double mass_charge_factor(double mz, int charge, double gas_da) {
  const double mass_da = mz * charge;
  return std::sqrt(mass_da / (mass_da + gas_da)) / charge;
}

double diffusion_width(int charge, double drift_voltage_v, double temperature_k) {
  return std::sqrt(16 * std::numbers::ln2 * boltzmann_j_per_k * temperature_k /
                   (charge * elementary_charge_c * drift_voltage_v));
}

}  // namespace driftd
