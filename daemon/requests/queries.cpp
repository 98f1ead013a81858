#include "daemon/requests/queries.hpp"

#include <algorithm>
#include <set>

#include "acquisition/ions/fitted_isotopes.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/formats/tables/results_sheet.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/injections.hpp"

namespace driftd::queries {
namespace {

// A reply stops growing at this size, though its last item may be larger.
constexpr std::size_t full_reply_bytes = std::size_t{4} << 20U;

/// Tells when a list has reached its limits.
class Quota {
 public:
  explicit Quota(std::uint32_t asked) : items_(reply_limit(asked)) {}
  void spend(const google::protobuf::MessageLite& item) {
    --items_;
    bytes_ += item.ByteSizeLong();
  }
  [[nodiscard]] bool left() const { return items_ > 0 && bytes_ < full_reply_bytes; }

 private:
  std::uint32_t items_;
  std::size_t bytes_ = 0;
};

void fit_isotopes(v1::Reply& reply) {
  for (v1::Results& results : *reply.mutable_results()) {
    const std::vector<Row> rows = from_wire(results).rows;
    for (int i = 0; i < results.rows_size(); ++i) {
      const auto counts = fitted_isotopes(rows[static_cast<std::size_t>(i)].ion);
      results.mutable_rows(i)->mutable_fitted_isotopes()->Assign(counts.begin(), counts.end());
    }
  }
}

void add_calibrations_in_use(const Store& store, v1::Reply& reply) {
  std::set<std::uint64_t> ids;
  for (const v1::Results& results : reply.results()) {
    for (const auto& one : results.calibrations()) ids.insert(one.calibration().id());
  }
  for (const std::uint64_t id : ids) {
    if (auto now = stored_calibration(store, id)) *reply.add_calibrations() = std::move(*now);
  }
}

}  // namespace

void runs(const Store& store, const v1::RunsRequest& request, v1::Reply& reply) {
  if (!request.run().empty()) {
    const v1::Run& run = *reply.add_runs() = find_run_or_injection(store, request.run());
    if (!request.with_part_names()) return;
    for (std::string& name : part_names(store, run.id())) reply.add_part_names(std::move(name));
    return;
  }
  const std::uint32_t limit = reply_limit(request.limit());
  auto found = list_runs(store, request.before_id(), limit + 1, request.campaign());
  reply.set_more(found.size() > limit);
  found.resize(std::min<std::size_t>(found.size(), limit));
  for (v1::Run& run : found) *reply.add_runs() = std::move(run);
}

void add_extras(const Store& store, const v1::ResultsRequest& request, v1::Reply& reply) {
  if (request.fit_isotopes()) fit_isotopes(reply);
  if (request.with_calibrations()) add_calibrations_in_use(store, reply);
  if (request.with_csv()) reply.set_csv(csv_of(reply.results()));
}

void results(const Store& store, const v1::Run& run, const v1::ResultsRequest& request,
             v1::Reply& reply) {
  Quota quota(0);
  std::uint32_t part = std::max(request.first_part(), run.part());
  while (auto found = stored_results(store, run.id(), part, request.revision())) {
    // Reprocessing can leave fewer parts than there were, or cut a run that was whole.
    if ((request.revision() == 0 || run.part() != 0) && found->part() > run.parts()) break;
    reply.set_more(!quota.left());
    if (reply.more()) break;
    part = found->part() + 1;
    if (request.targets_only()) keep_only_targets(*found);
    quota.spend(*reply.add_results() = std::move(*found));
  }
  if (reply.results().empty() && request.revision() != 0 && request.first_part() == 0) {
    fail(Fault::not_found, "run ", run.id(), " has no revision ", request.revision());
  }
}

void events(const Store& store, const v1::EventsRequest& request, v1::Reply& reply) {
  const std::uint64_t last = last_event(store);
  std::uint64_t number = std::max(request.after(), last_archived_event(store));
  for (Quota quota(request.limit()); number < last && quota.left();) {
    quota.spend(*reply.add_events() = stored_event(store, ++number));
  }
  reply.set_more(number < last);
}

void calibrations(const Store& store, v1::Reply& reply) {
  for (v1::Calibration& one : stored_calibrations(store))
    *reply.add_calibrations() = std::move(one);
}

void alerts(const Store& store, bool cleared_too, v1::Reply& reply) {
  for (const Alert& alert : stored_monitor(store).active) *reply.add_alerts() = to_wire(alert);
  if (!cleared_too) return;
  for (v1::Alert& alert : stored_alerts(store, most_items_in_reply)) {
    if (!alert.active()) *reply.add_alerts() = std::move(alert);
  }
}

bool made_under_alert(const v1::Reply& reply) {
  return std::ranges::any_of(reply.results(), [](const v1::Results& results) {
    return std::ranges::count(results.flags(), name_of(flag_names, Flag::alert)) > 0;
  });
}

void alerts_of_run(const Store& store, const v1::Run& run, v1::Reply& reply) {
  double ended_unix_s = run.started_unix_s();
  for (const v1::Results& part : reply.results()) {
    // An injection's steps are on the clock of its whole run.
    const double start_s = run.part() != 0 && !part.steps().empty() ? part.steps(0).start_s() : 0;
    for (const v1::Step& step : part.steps())
      ended_unix_s = std::max(ended_unix_s, run.started_unix_s() + step.end_s() - start_s);
  }
  for (v1::Alert& alert : stored_alerts(store, SIZE_MAX)) {
    const bool raised =
        alert.run_id() != 0 ? alert.run_id() < run.id() : alert.raised_unix_s() <= ended_unix_s;
    const bool lasted = alert.active() || alert.cleared_unix_s() > run.started_unix_s();
    const bool here = alert.instrument().empty() || alert.instrument() == run.instrument();
    if (alert.run_id() == run.id() || (raised && lasted && here))
      *reply.add_alerts() = std::move(alert);
  }
}

void records(const Store& store, const v1::RecordsRequest& request, v1::Reply& reply) {
  const v1::Run& run = *reply.add_runs() = find_run(store, request.run());
  require_raw(run);
  reply.set_cursor(request.cursor());
  Quota quota(request.limit());
  while (const auto entry = entry_after(store, run.id(), reply.cursor())) {
    reply.set_more(!quota.left());
    if (reply.more()) break;
    quota.spend(*reply.add_records() = read_record(store, *entry));
    reply.set_cursor(entry->position);
  }
  require_raw(find_run(store, std::to_string(run.id())));
}

}  // namespace driftd::queries
