#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/studies/campaign.hpp"
#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::IsEmpty;

simulation::Scenario faulty_from(std::uint32_t first, std::uint32_t samples, double fault = 0.008) {
  simulation::Scenario scenario = light_campaign(samples);
  scenario.hidden_fault = [=](std::uint32_t sample) { return sample + 1 >= first ? fault : 0; };
  return scenario;
}

std::vector<Record> with_standard(std::vector<Record> records,
                                  const std::function<void(RunInfo&)>& change) {
  for (Record& record : records) {
    if (auto* info = std::get_if<RunInfo>(&record); info != nullptr && !info->targets.empty())
      change(*info);
  }
  return records;
}

void unstate(RunInfo& info) {
  info.targets[0].ccs_a2.reset();
}

/// The places, from 0, of the wells to inject again.
std::vector<std::size_t> to_repeat(std::span<const Results> runs) {
  std::vector<std::size_t> places;
  const auto wells = summarise_wells(runs);
  for (std::size_t i = 0; i < wells.size(); ++i) {
    if (!wells[i].fault.empty()) places.push_back(i);
  }
  return places;
}

TEST(FaultyCampaigns, TheWellsToRepeatAreTheFaultyOnesHoweverEarlyTheFaultCame) {
  for (const std::uint32_t first : {3U, 10U}) {
    for (const bool stated : {true, false}) {
      Laboratory lab;
      const auto records = records_of(faulty_from(first, 30));
      lab.add(stated ? records : with_standard(records, unstate));
      const auto again = to_repeat(lab.results);
      ASSERT_EQ(again.size(), 31 - first);
      EXPECT_EQ(again.front(), first);
      EXPECT_THAT(lab.raised(), Contains("ccs_drift"));
      // As release 0.1.0 stored them.
      for (Results& results : lab.results) {
        for (Row& row : results.rows) {
          if (row.target) row.target->usual_ccs_a2.reset();
        }
      }
      EXPECT_EQ(to_repeat(lab.results), again);
    }
  }
}

TEST(FaultyCampaigns, OneThatBeginsUnderAnAlertIsJudgedByTheOneBefore) {
  Laboratory lab;
  lab.add(with_standard(records_of(faulty_from(6, 16)), unstate));
  EXPECT_EQ(to_repeat(std::span(lab.results).last(8)).size(), 8);
}

TEST(FaultyCampaigns, ALibraryTellsWhatToExpectOfAStandard) {
  const Species standard = simulation::internal_standard();
  Library library{"own", {{.name = "Standard", .mz = standard.mz, .charge = 1}}};
  library.entries[0].ccs_a2 = standard.ccs_a2;
  library.entries[0].gas_mass_da = gas_named("N2").mass_da;
  Laboratory lab;
  lab.add(with_standard(records_of(faulty_from(2, 6)), [&](RunInfo& info) {
    unstate(info);
    info.libraries = {library};
  }));
  EXPECT_THAT(lab.raised(), Contains("ccs_drift"));
  EXPECT_EQ(to_repeat(lab.results).size(), 5);
}

TEST(FaultyCampaigns, WellsWithoutAStandardFollowTheOnsetThatOthersShow) {
  simulation::Scenario scenario = faulty_from(12, 17, 0.012);
  scenario.calibrant_every = 16;
  int well = 0;
  Laboratory lab;
  lab.add(with_standard(records_of(scenario), [&](RunInfo& info) {
    ++well;
    if (well == 9 || well == 11 || well == 14) info.targets.clear();
  }));
  for (std::size_t i = 1; i <= 16; ++i) {
    EXPECT_NEAR(ccs_of(row_near(lab.results[i], 556.2766)) / 229.8, 1, 0.002) << i;
    EXPECT_EQ(lab.results[i].flags.has(Flag::calibration_uncertain), i == 11) << i;
  }
}

TEST(FaultyCampaigns, ABaselineLearntBetweenCalibrationsThatDisagreeVouchesForNothing) {
  simulation::Scenario scenario = faulty_from(1, 9, 0.015);
  scenario.calibrant_every = 8;
  std::vector<Record> records = with_standard(records_of(scenario), unstate);
  std::ranges::copy(records_of(light_campaign(0)), records.begin());
  Laboratory lab;
  lab.add(records);
  for (std::size_t i = 1; i <= 8; ++i)
    EXPECT_TRUE(lab.results[i].flags.has(Flag::calibration_uncertain)) << i;
  EXPECT_EQ(to_repeat(lab.results).front(), 1);
}

/// Draws faults of the gauges, each of which may be slight or gross.
class Saboteur {
 public:
  explicit Saboteur(std::uint64_t seed) : random_(seed) {}

  std::size_t below(std::size_t count) { return random_() % count; }
  /// From 0.3% to 50% too high or too low.
  double factor() {
    const double size = 0.003 * std::pow(130, std::uniform_real_distribution()(random_));
    return std::exp(below(2) == 0 ? size : -size);
  }

  /// Spoils what the frames of one run say of their conditions, and returns the run's records.
  std::vector<Record> spoil(const RunInfo& info, std::vector<Frame> frames, std::size_t kind) {
    const auto value = std::array{&Conditions::pressure_torr, &Conditions::field_v_per_cm,
                                  &Conditions::temperature_c}
                           .at(below(3));
    const auto scale = [&](Frame& frame, double by) {
      const double zero = value == &Conditions::temperature_c ? zero_celsius_k : 0;
      frame.conditions.*value = (must(frame.conditions.*value) + zero) * by - zero;
    };
    const double by = factor();
    const std::size_t place = below(frames.size());
    // Only a standard can show a gauge that is a few percent off from the first frame to the last.
    const std::size_t later = info.targets.empty() ? std::max<std::size_t>(place, 3) : place;
    const std::size_t lag = 1 + below(3);
    const double offset_s = std::array{1.7e9, -3600.0, 40.0, 0.0}.at(below(4));
    const double unit = std::array{1.33322, 133.322, 1e-3}.at(below(3));
    std::vector<Record> records{info};
    for (std::size_t i = frames.size(); i-- > 0;) {
      Frame& frame = frames[i];
      Conditions& shown = frame.conditions;
      if ((kind == 0 && i == place) || (kind == 1 && i >= later)) scale(frame, by);
      if (kind == 2 && i >= place) (shown.*value).reset();
      if (kind == 3) shown.pressure_torr = must(shown.pressure_torr) * unit;
      if (kind == 4) shown.temperature_c = must(shown.temperature_c) * 1.8 + 32;
      if (kind == 5) shown = frames[i - std::min(i, lag)].conditions;
      if (kind == 6)
        records.emplace_back(Reading{frame.start_s + offset_s, std::exchange(shown, {})});
    }
    records.insert(records.end(), frames.begin(), frames.end());
    records.emplace_back(RunEnd{});
    return records;
  }
  static constexpr std::size_t kinds = 7;

 private:
  std::mt19937_64 random_;
};

/// Splits records into runs, and lets the saboteur at the samples from `first` up to `end`.
std::vector<Record> spoilt(const std::vector<Record>& records, Saboteur& saboteur,
                           std::size_t first, std::size_t end) {
  const std::size_t kind = saboteur.below(Saboteur::kinds);
  std::vector<Record> all;
  RunInfo info;
  std::vector<Frame> frames;
  std::size_t sample = 0;
  for (const Record& record : records) {
    if (const auto* begin = std::get_if<RunInfo>(&record)) info = *begin;
    if (const auto* frame = std::get_if<Frame>(&record)) frames.push_back(*frame);
    if (!std::holds_alternative<RunEnd>(record)) continue;
    const bool hit = sample >= first && sample < end && !(all.empty());
    if (info.sample.role != Role::calibrant) ++sample;
    std::ranges::move(saboteur.spoil(info, std::exchange(frames, {}), hit ? kind : Saboteur::kinds),
                      std::back_inserter(all));
  }
  return all;
}

void expect_no_wrong_ccs(const Laboratory& lab, const simulation::Scenario& scenario) {
  std::uint32_t sample = 0;
  for (const Results& results : lab.results) {
    if (results.sample.role == Role::calibrant) continue;
    EXPECT_THAT(wrong_and_unflagged(results, contents_of(scenario, sample++)), IsEmpty())
        << "seed " << scenario.seed;
  }
}

TEST(Large, NoFaultInACampaignGivesAWrongCcsWithoutAFlag) {
  for (std::uint64_t seed = 1; seed <= 300; ++seed) {
    Saboteur saboteur(seed);
    simulation::Scenario scenario = light_campaign(10);
    scenario.seed = seed;
    scenario.calibrant_every = 6;
    scenario.run_interval_s = 3000;
    const double hidden = saboteur.below(2) == 0 ? saboteur.factor() - 1 : 0;
    const std::size_t onset = 1 + saboteur.below(8);
    const auto length = static_cast<double>(1 + saboteur.below(6));
    const bool ramp = saboteur.below(2) == 0;
    scenario.hidden_fault = [=](std::uint32_t sample) {
      const double along = (sample + 1.0 - static_cast<double>(onset)) / length;
      return along <= 0 || (!ramp && along > 1) ? 0 : hidden * (ramp ? std::min(along, 1.0) : 1);
    };
    const std::size_t first = saboteur.below(10);
    Laboratory lab;
    lab.add(spoilt(records_of(scenario), saboteur, first, first + 1 + saboteur.below(5)));
    expect_no_wrong_ccs(lab, scenario);
  }
}

TEST(Large, NoFaultInASteppedRunGivesAWrongCcsWithoutAFlag) {
  for (std::uint64_t seed = 1; seed <= 300; ++seed) {
    Saboteur saboteur(seed);
    simulation::Scenario scenario = light_campaign(1);
    scenario.seed = seed;
    scenario.frames = 1 + static_cast<std::uint32_t>(saboteur.below(3));
    scenario.fields = {13, 14, 15, 16, 17, 18, 19};
    Laboratory lab;
    lab.add(spoilt(with_standard(records_of(scenario), [](RunInfo& info) { info.targets.clear(); }),
                   saboteur, 0, 1));
    expect_no_wrong_ccs(lab, scenario);
  }
}

}  // namespace
}  // namespace driftd::test
