#pragma once

#include <string>
#include <string_view>

#include "acquisition/support/text.hpp"

namespace driftd {

inline constexpr double zero_celsius_k = 273.15;
inline constexpr double atmosphere_torr = 760;

enum class Polarity { unknown, positive, negative };

inline constexpr Names<Polarity, 2> polarity_names{{
    {Polarity::positive, "positive"},
    {Polarity::negative, "negative"},
}};

/// Also takes pos, neg, + and -. Throws a bad_setting Error.
Polarity parse_polarity(std::string_view text);

/// Whether two polarities could be the same.
inline bool compatible(Polarity a, Polarity b) {
  return a == b || a == Polarity::unknown || b == Polarity::unknown;
}

struct Gas {
  std::string name;
  double mass_da = 0;

  /// Tools disagree on the mass of nitrogen in the third decimal.
  [[nodiscard]] bool same_as(const Gas& other) const;
  [[nodiscard]] bool is_nitrogen() const;
  bool operator==(const Gas&) const = default;
};

/// By formula, by name or by mass in daltons. Throws a bad_setting Error.
Gas gas_named(std::string_view text);

/// The Mason-Schamp equation, for a reduced mobility in cm^2/(V s).
double ccs_a2_from_k0(double k0, double mz, int charge, double gas_da, double temperature_k);

/// sqrt(m / (m + gas)) / charge, for an ion of mass m. Drift time goes as this times the CCS.
double mass_charge_factor(double mz, int charge, double gas_da);

/// The width at half height that diffusion alone gives a packet, as a part of its drift time.
double diffusion_width(int charge, double drift_voltage_v, double temperature_k);

}  // namespace driftd
