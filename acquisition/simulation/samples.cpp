#include "acquisition/simulation/samples.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "acquisition/support/error.hpp"

namespace driftd::simulation {

std::vector<Species> tune_mix_sample(double ions, Polarity polarity) {
  // Stow et al. (2017). The phosphazenes are mostly fluorine, and so poor in carbon.
  if (polarity == Polarity::negative) {
    return {
        {"tune mix 113", 112.9856, 1, 108.23, ions, 0.018},
        {"tune mix 302", 301.9981, 1, 140.04, ions, 0.019},
        {"tune mix 602", 601.9790, 1, 180.77, ions, 0.019},
        {"tune mix 1034", 1033.9881, 1, 255.34, ions, 0.019},
        {"tune mix 1334", 1333.9689, 1, 284.76, ions, 0.019},
        {"tune mix 1634", 1633.9498, 1, 319.03, ions, 0.019},
    };
  }
  return {
      {"tune mix 118", 118.0863, 1, 121.30, ions, 0.042},
      {"tune mix 322", 322.0481, 1, 153.73, ions, 0.019},
      {"tune mix 622", 622.0290, 1, 202.96, ions, 0.019},
      {"tune mix 922", 922.0098, 1, 243.64, ions, 0.019},
      {"tune mix 1222", 1221.9906, 1, 282.20, ions, 0.019},
      {"tune mix 1522", 1521.9715, 1, 316.96, ions, 0.019},
  };
}

std::vector<Species> random_sample(std::size_t count, double fewest_ions, double most_ions,
                                   std::uint64_t seed) {
  constexpr double lowest_mz = 200;
  constexpr double mz_range = 1100;
  std::mt19937_64 random(seed);
  std::uniform_real_distribution<double> uniform;
  std::vector<Species> sample;
  for (std::size_t i = 0; i < count; ++i) {
    Species species;
    species.name = concat("compound ", i + 1);
    species.mz = lowest_mz + mz_range * (static_cast<double>(i) + 0.3 * uniform(random)) /
                                 static_cast<double>(count);
    species.charge = species.mz < 400 ? 1 : 1 + static_cast<int>(3 * uniform(random));
    const double da = species.mz * species.charge;
    species.ccs_a2 =
        (7.0 + 0.55 * species.charge) * std::pow(da, 0.535) * (0.92 + 0.16 * uniform(random));
    species.ions = fewest_ions * std::pow(most_ions / fewest_ions, uniform(random));
    sample.push_back(std::move(species));
  }
  return sample;
}

TubeState drifting_tube(double time_s, double pressure_swing) {
  const double days = 2 * std::numbers::pi * time_s / 86400;
  TubeState tube;
  tube.pressure_torr *=
      1 + pressure_swing * (0.8 * std::sin(days / 2.3) + 0.6 * std::sin(days * 1.7));
  tube.temperature_c += 1.5 * std::sin(days);
  return tube;
}

}  // namespace driftd::simulation
