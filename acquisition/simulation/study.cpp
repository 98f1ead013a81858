#include "acquisition/simulation/study.hpp"

#include <array>
#include <cmath>
#include <map>

namespace driftd::simulation {

void plan_study(Scenario& scenario) {
  struct Kind {
    const char* name;
    Role role;
    double treated_share;
  };
  constexpr Kind control{"control", Role::sample, 0};
  constexpr Kind treated{"treated", Role::sample, 1};
  constexpr Kind pooled{"qc", Role::qc, 0.5};
  constexpr Kind blank{"blank", Role::blank, 0};
  constexpr std::array order{blank,   pooled,  control, treated, control,
                             treated, control, treated, pooled,  blank};

  const std::vector<Species> compounds = contents_of(scenario, 0);
  std::mt19937_64 random(scenario.seed);
  std::normal_distribution<double> between_samples(0, 0.05);
  std::map<std::string, int> counts;
  for (std::uint32_t run = 0; run < scenario.samples; ++run) {
    const Kind& kind = order.at(run % order.size());
    Well well{{concat(kind.name, ++counts[kind.name]), kind.role}, compounds};
    if (kind.role == Role::sample) well.sample.group = kind.name;
    for (std::size_t i = 0; i < compounds.size(); ++i) {
      double& ions = well.contents[i].ions;
      if (i % 6 == 0) continue;
      if (i % 7 == 0) ions *= 1 + 2 * kind.treated_share;
      if (kind.role == Role::sample) ions *= std::exp(between_samples(random));
      if (kind.role == Role::blank) ions = 0;
    }
    scenario.wells.push_back(std::move(well));
  }
}

}  // namespace driftd::simulation
