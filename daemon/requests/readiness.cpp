#include "daemon/requests/readiness.hpp"

#include "acquisition/live/readiness.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"

namespace driftd {
namespace {

std::optional<Results> latest_results_of(const std::string& instrument, const Store& store,
                                         const Analyst& analyst) {
  constexpr std::size_t runs_searched = 20;
  for (const v1::Run& run : list_runs(store, 0, runs_searched, "")) {
    if (run.instrument() != instrument) continue;
    if (const auto live = analyst.provisional(run.id())) return from_wire(live->ccs());
    const auto stored = stored_results(store, run.id(), run.parts() > 1 ? run.parts() : 0, 0);
    if (stored && stored->frames() > 0) return from_wire(*stored);
  }
  return std::nullopt;
}

}  // namespace

v1::Readiness readiness_for(const v1::ReadyRequest& request, const Store& store,
                            const Analyst& analyst, const std::string& disk_trouble) {
  RunInfo info = from_wire(request.begin());
  if (!info.started_unix_s) info.started_unix_s = unix_now();
  check_run(info);
  if (!(request.within_s() >= 0 && request.within_s() < 1e10))
    fail(Fault::bad_setting, "the time within which the calibration must hold is ",
         request.within_s(), " s");
  Registry registry;
  for (Calibration& calibration : restored_calibrations(store))
    registry.add(std::move(calibration));
  const auto latest = latest_results_of(info.instrument, store, analyst);
  std::vector<std::string> reasons = obstacles_to_ccs(
      info, request.within_s(),
      {registry, analyst.settings(), stored_monitor(store).active, latest ? &*latest : nullptr});
  if (!disk_trouble.empty()) reasons.push_back("the disk is full: " + disk_trouble);
  v1::Readiness readiness;
  readiness.set_ready(reasons.empty());
  for (const std::string& reason : reasons) readiness.add_reasons(valid_utf8(reason));
  return readiness;
}

}  // namespace driftd
