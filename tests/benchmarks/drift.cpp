// What watching the recurring ions costs, and whether it cries wolf in a long campaign.
#include "acquisition/drift/run_watching.hpp"
#include "storage/store/stored_monitor.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/real/dealt_wells.hpp"

namespace driftd::test {

void bench_drift() {
  DealtWells source(0, 1);
  Laboratory lab;
  lab.add(source.calibrant_run());
  for (int well = 0; well < 120; ++well) {
    if (well % 4 == 3) source.change_matrix();
    lab.add(source.next());
  }
  lab.add(DealtWells(0, 2).next());
  Results results = lab.results.back();
  Monitor& monitor = lab.pipeline.monitor();
  const double watching_s = seconds_for([&] {
    check_drift(results, monitor, {}, false);
    watch_results(results, summary_of(results, lab.pipeline.registry(), {}), monitor, {});
    for (const std::size_t place : monitor.panels().take_changed())
      panel_entry(monitor.panels(), place);
  });
  at_most("checking a well, learning its ions and packing the panel", 1000 * watching_s, "ms", 2);
  figure("  ions in the panel", static_cast<double>(monitor.panels().all().at(0).panel.ions.size()),
         "");
  figure("  stored for each well",
         static_cast<double>(panel_entry(monitor.panels(), 0).second.size()) / 1000, "kB");

  DealtWells fresh(3, 3);
  const SoundCampaign campaign = run_sound_campaign(fresh, 53, 96);
  at_most("false alerts in 5,088 wells of 53 matrices", campaign.alerts, "", 0);
  at_most("  wells condemned", campaign.condemned, "", 0);
  figure("  wells checked", campaign.checked, "");
  figure("  the largest shift", percentile(campaign.shifts_percent, 1), "%");
}

}  // namespace driftd::test
