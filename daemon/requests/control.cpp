#include "daemon/requests/control.hpp"

#include <algorithm>
#include <utility>

#include "daemon/campaigns/replies.hpp"
#include "daemon/page/document.hpp"
#include "daemon/requests/queries.hpp"
#include "daemon/requests/readiness.hpp"
#include "daemon/requests/views.hpp"
#include "protocol/codec/errors.hpp"
#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/store/injections.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_waiting_requests = 128;

v1::Reply refusal(const Error& error) {
  v1::Reply reply;
  *reply.mutable_error() = to_wire(error);
  return reply;
}

/// Answers a change with its failure, or else with what `fill` then reads from the store.
Analyst::Done answer_with(std::function<void(v1::Reply&)> fill, Control::Respond respond) {
  return [fill = std::move(fill), respond = std::move(respond)](const Error* failure) {
    v1::Reply reply;
    try {
      if (failure != nullptr) throw Error(*failure);
      fill(reply);
    } catch (const Error& error) {
      reply = refusal(error);
    }
    respond(std::move(reply));
  };
}

Outcome change_calibrations(const v1::CalibrationsRequest& request, Pipeline& pipeline) {
  if (request.has_import()) {
    Calibration calibration = from_wire(request.import());
    if (!calibration.setting.unix_s) calibration.setting.unix_s = unix_now();
    return pipeline.import_calibration(std::move(calibration));
  }
  return pipeline.mark_calibration(
      request.id(), request.has_pinned() ? std::optional(request.pinned()) : std::nullopt,
      request.has_retired() ? std::optional(request.retired()) : std::nullopt);
}

Outcome acknowledge(const v1::AlertsRequest& request, Pipeline& pipeline) {
  Monitor& monitor = pipeline.monitor();
  for (const std::uint64_t id : request.acknowledge()) {
    if (std::ranges::count(monitor.state().active, id, &Alert::id) == 0) {
      fail(Fault::not_found, "there is no active alert ", id);
    }
  }
  for (const std::uint64_t id : request.acknowledge()) {
    monitor.acknowledge(id, request.new_baseline(), unix_now());
  }
  return {};
}

}  // namespace

Control::Control(Store& store, Counters& counters, Recorder& recorder, Analyst& analyst,
                 const Follower& follower, Reprocessor& reprocessor, LibraryCatalogue& catalogue,
                 outlets::Dispatcher& outlets, Campaigns& campaigns)
    : store_(store),
      counters_(counters),
      recorder_(recorder),
      analyst_(analyst),
      follower_(follower),
      reprocessor_(reprocessor),
      catalogue_(catalogue),
      outlets_(outlets),
      campaigns_(campaigns),
      searcher_(store) {
  queries_.start("queries");
  views_.start("views");
  views_.post(yield_to_acquisition);
}

void Control::stop() {
  stopping_ = true;
  queries_.stop();
  views_.stop();
  searcher_.stop();
}

void Control::preview(const v1::Status& status, const Analyst::Publish& publish) {
  if (status.open_runs().empty() || status.lag_s() > 1 || views_.backlog() > 0) return;
  const v1::Run& run = *status.open_runs().rbegin();
  const std::pair reached(run.id(), run.frames());
  if (run.frames() == 0 || std::exchange(previewed_, reached) == reached) return;
  views_.post([this, publish, id = run.id()] {
    v1::ViewRequest request;
    request.mutable_region()->set_run(std::to_string(id));
    v1::Event event;
    event.set_run_id(id);
    event.set_unix_s(unix_now());
    try {
      if (!stopping_) *event.mutable_preview() = views::view(store_, request, 1);
    } catch (const Error&) {
      return;  // The analysis reports what is wrong with the run.
    }
    if (event.preview().has_raw()) publish(event);
  });
}

void Control::look(const v1::Request& request, v1::Reply& reply) const {
  const auto carry_on = [this] {
    if (stopping_) fail(Fault::unreachable, "the daemon is stopping");
  };
  carry_on();
  if (request.has_extract())
    *reply.mutable_extract() = views::extract(store_, request.extract(), carry_on);
  if (request.has_view()) *reply.mutable_preview() = views::view(store_, request.view());
  if (request.has_report())
    reply.set_report_html(page::report(store_, campaigns_, request.report().run(), carry_on));
  if (request.has_wells()) answer_wells(store_, campaigns_, request.wells(), reply);
  if (request.has_campaign()) answer_campaign(store_, campaigns_, request.campaign(), reply);
}

void Control::refresh(google::protobuf::RepeatedPtrField<v1::Alert>& alerts) const {
  Alert damage = index_damage_alert();
  bool told = false;
  for (v1::Alert& alert : alerts) {
    alert.set_link(analyst_.link_to(alert.run_id(), alert.part()));
    if (!alert.active()) continue;
    if (alert.kind() == name_of(alert_kind_names, AlertKind::disk_low) &&
        alert.subject() != Recorder::stall_subject)
      alert.set_evidence(recorder_.state().disk_evidence);
    told = told || alert.subject() == damage.subject;
  }
  if (told || !store_.index().damaged()) return;
  explain(damage);
  *alerts.Add() = to_wire(damage);
}

v1::Status Control::status() const {
  const std::uint64_t analysed = analyst_.position();
  const Recorder::State journal = recorder_.state();
  v1::Status status;
  status.set_version(DRIFTD_VERSION);
  status.set_started_unix_s(started_unix_s_);
  status.set_store_id(store_.id());
  status.set_heartbeat_s(heartbeat_s_);
  status.set_lag_records(journal.position - std::min(analysed, journal.position));
  if (const auto oldest = entry_after(store_, analysed)) {
    status.set_lag_s(std::max(0.0, unix_now() - oldest->location.received_unix_s()));
  }
  status.set_raw_bytes(journal.raw_bytes);
  status.set_disk_free_bytes(journal.disk_free_bytes);
  status.set_commit_ms(journal.commit_ms);
  status.set_sync_ms(journal.sync_ms);
  status.set_last_event(last_event(store_));
  const auto ids = unfinished_runs(store_);
  const auto transaction = store_.read();
  status.set_last_run_id(last_run_id(store_, transaction));
  constexpr std::size_t most_listed = 100;
  for (std::size_t i = ids.size() - std::min(ids.size(), most_listed); i < ids.size(); ++i) {
    *status.add_open_runs() = run_with_id(store_, transaction, ids[i]);
  }
  for (const auto& [name, count] : counters_.all()) (*status.mutable_counters())[name] = count;
  for (const Alert& alert : stored_monitor(store_).active)
    *status.add_active_alerts() = to_wire(alert);
  refresh(*status.mutable_active_alerts());
  outlets_.describe(status);
  return status;
}

void Control::handle(v1::Request request, bool may_change, Respond respond) {
  Respond tagged = [this, token = request.token(), respond = std::move(respond)](v1::Reply reply) {
    if (reply.has_error()) counters_.add(Count::requests_refused);
    reply.set_token(token);
    respond(std::move(reply));
  };
  if (!may_change && changes_anything(request)) {
    return tagged(
        refusal({Fault::forbidden, "this key may read, but it is not among tcp.control_keys"}));
  }
  TaskThread& slow = searches(request) ? searcher_.thread() : views_;
  TaskThread& thread = takes_long(request) ? slow : queries_;
  const std::size_t waiting = thread.backlog() +
                              (changes_anything(request) ? analyst_.thread().backlog() : 0) +
                              (request.has_reprocess() ? reprocessor_.backlog() : 0);
  const bool quick = request.has_status();
  if (!quick && waiting >= most_waiting_requests) {
    return tagged(refusal({Fault::over_limit, "too many requests are waiting; ask again later"}));
  }
  auto work = [this, request = std::move(request), respond = std::move(tagged)] {
    try {
      if (v1::Reply reply; answer(request, reply, respond)) respond(std::move(reply));
    } catch (const Error& error) {
      respond(refusal(error));
    } catch (const std::exception& error) {
      respond(refusal({Fault::storage, error.what()}));
    }
  };
  if (quick) return work();
  thread.post(std::move(work));
}

bool Control::answer(const v1::Request& request, v1::Reply& reply, const Respond& respond) {
  if (takes_long(request)) {
    searches(request) ? searcher_.search(request, reply) : look(request, reply);
    return true;
  }
  switch (request.body_case()) {
    case v1::Request::kLibraries:
      catalogue_.change(request.libraries());
      analyst_.search(catalogue_.all());
      catalogue_.describe(reply);
      return true;
    case v1::Request::kStatus:
      *reply.mutable_status() = status();
      return true;
    case v1::Request::kRuns:
      queries::runs(store_, request.runs(), reply);
      return true;
    case v1::Request::kResults:
      results(request.results(), reply);
      queries::add_extras(store_, request.results(), reply);
      if (request.results().with_calibrations() && queries::made_under_alert(reply))
        queries::alerts_of_run(store_, reply.runs(0), reply);
      return true;
    case v1::Request::kGoal:
      *reply.add_runs() = find_run(store_, request.goal().run());
      if (const auto goal = follower_.goal(reply.runs(0).id())) *reply.mutable_goal() = *goal;
      return true;
    case v1::Request::kReady: {
      const Recorder::State journal = recorder_.state();
      *reply.mutable_readiness() = readiness_for(request.ready(), store_, analyst_,
                                                 journal.disk_full ? journal.disk_evidence : "");
      return true;
    }
    case v1::Request::kEvents:
      queries::events(store_, request.events(), reply);
      return true;
    case v1::Request::kRecords:
      queries::records(store_, request.records(), reply);
      return true;
    case v1::Request::kTargets:
      targets(request.targets(), respond);
      return false;
    case v1::Request::kTestOutlets:
      outlets_.test(request.test_outlets().name(), respond);
      return false;
    case v1::Request::kReprocess:
      reprocess(request.reprocess(), respond);
      return false;
    case v1::Request::kCalibrations:
    case v1::Request::kAlerts:
      break;
    default:
      fail(Fault::malformed_message,
           "the request has no body, or one that this version does not know");
  }
  const auto fill = [this, request](v1::Reply& filled) {
    if (!request.has_alerts()) return queries::calibrations(store_, filled);
    queries::alerts(store_, request.alerts().cleared_too(), filled);
    refresh(*filled.mutable_alerts());
  };
  if (!changes_anything(request)) {
    fill(reply);
    return true;
  }
  const auto make = [request](Pipeline& pipeline) {
    return request.has_alerts() ? acknowledge(request.alerts(), pipeline)
                                : change_calibrations(request.calibrations(), pipeline);
  };
  analyst_.apply(0, make, answer_with(fill, respond));
  return false;
}

void Control::results(const v1::ResultsRequest& request, v1::Reply& reply) const {
  const v1::Run& run = *reply.add_runs() = find_run_or_injection(store_, request.run());
  const auto live = run.part() == 0 ? analyst_.provisional(run.id()) : nullptr;
  queries::results(store_, run, request, reply);
  if (!live || reply.more() || request.revision() != 0 ||
      live->ccs().part() < request.first_part() ||
      (!reply.results().empty() && reply.results().rbegin()->part() >= live->ccs().part())) {
    return;
  }
  v1::Results& provisional = *reply.add_results() = live->ccs();
  if (request.targets_only()) keep_only_targets(provisional);
}

void Control::targets(const v1::TargetsRequest& request, const Respond& respond) {
  check_targets(from_wire(request.targets()));
  recorder_.set_targets(request.run().empty() ? 0 : find_run(store_, request.run()).id(),
                        request.has_targets() ? std::optional(request.targets()) : std::nullopt,
                        [respond](const v1::Targets& standing, const Error* failure) {
                          v1::Reply reply = failure != nullptr ? refusal(*failure) : v1::Reply{};
                          *reply.mutable_targets() = standing.targets();
                          respond(std::move(reply));
                        });
}

void Control::reprocess(const v1::ReprocessRequest& request, const Respond& respond) {
  const v1::Run run = find_run(store_, request.run());
  require_raw(run);
  std::optional<RunInfo> replacement;
  if (request.has_begin()) {
    check_run(replacement.emplace(from_wire(request.begin())));
    if (request.begin().inlet() != run.inlet() ||
        request.begin().sample().campaign() != run.sample().campaign()) {
      fail(Fault::invalid_run,
           "a stored run keeps its inlet and campaign; export and replay it to change them");
    }
  }
  const auto fill = [this, id = run.id()](v1::Reply& reply) {
    queries::results(store_, *reply.add_runs() = run_with_id(store_, store_.read(), id), {}, reply);
  };
  reprocessor_.request(run.id(), std::move(replacement), answer_with(fill, respond));
}

}  // namespace driftd
