#include "tests/support/analysis/laboratory.hpp"

#include <cmath>

namespace driftd::test {

void Laboratory::add(const std::vector<Record>& records) {
  for (const Record& record : records) {
    if (std::holds_alternative<RunInfo>(record)) ++runs;
    Outcome outcome = pipeline.add(runs, record);
    std::ranges::move(outcome.results, std::back_inserter(results));
    std::ranges::move(outcome.alerts, std::back_inserter(alerts));
    if (!outcome.revisable_unix_s) continue;
    for (Results& earlier : results) pipeline.revise(earlier);
  }
}

const Results& Laboratory::run(const RunInfo& info, const std::vector<Frame>& frames) {
  add({info});
  add({frames.begin(), frames.end()});
  add({RunEnd{frames.size()}});
  return results.back();
}

std::vector<std::string> Laboratory::raised() const {
  std::vector<std::string> kinds;
  for (const Alert& alert : alerts) {
    if (alert.active) kinds.push_back(name_of(alert_kind_names, alert.kind));
  }
  return kinds;
}

std::vector<std::string> wrong_and_unflagged(const Results& results,
                                             const std::vector<Species>& truth) {
  std::vector<std::string> wrong;
  for (const Species& species : truth) {
    for (const Row& row : rows_near(results, species.mz)) {
      Flags flags = results.flags_of(row);
      for (const Flag harmless :
           {Flag::saturated, Flag::extrapolated, Flag::field_corrected, Flag::field_skipped}) {
        flags.set(harmless, false);
      }
      const double off = std::abs(row.ccs.a2.value_or(species.ccs_a2) - species.ccs_a2);
      if (flags == Flags{} && off > 0.01 * species.ccs_a2 && off > 3 * row.ccs.sd_a2) {
        wrong.push_back(
            concat(results.sample.name, ": ", ccs_of(row), " in place of ", species.ccs_a2));
      }
    }
  }
  return wrong;
}

}  // namespace driftd::test
