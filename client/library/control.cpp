#include "client/library/control.hpp"

#include <google/protobuf/stubs/logging.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "client/library/link.hpp"
#include "protocol/sockets/requests.hpp"

namespace driftd::client {
namespace {

std::string serialised(const v1::Request& request) {
  // Protobuf only logs text that is not UTF-8 as it writes it, and refuses it as it reads it.
  const google::protobuf::LogSilencer quiet;
  std::string bytes = request.SerializeAsString();
  if (!v1::Request().ParseFromString(bytes)) {
    throw Failure(v1::Error::CODE_BAD_SETTING,
                  "a name or another text is not UTF-8; check the terminal's encoding");
  }
  return bytes;
}

}  // namespace

Control::Control(const Connection& connection, Milliseconds timeout)
    : link_(std::make_unique<Link>(connection, Channel::control)), timeout_(timeout) {}

Control::~Control() = default;

v1::Reply Control::ask(v1::Request request) {
  return ask(std::move(request), timeout_);
}

v1::Reply Control::ask(v1::Request request, Milliseconds timeout) {
  const bool once = changes_anything(request) || takes_long(request);
  // A change must not wait in the queue for a daemon that starts after the caller has given up.
  if (once) {
    v1::Request greeting;
    greeting.mutable_status();
    exchange(greeting, timeout_, false);
  }
  return exchange(request, timeout, once);
}

v1::Reply Control::exchange(v1::Request& request, Milliseconds timeout, bool once) {
  request.set_token(++token_);
  const std::string bytes = serialised(request);
  const auto deadline = Clock::now() + timeout;
  auto send_again = Clock::now();
  for (Milliseconds pause(500); Clock::now() < deadline;) {
    if (Clock::now() >= send_again) {
      link_->send(bytes);
      send_again = once ? deadline : Clock::now() + pause;
      pause = std::min(2 * pause, Milliseconds(8000));
    }
    const auto message = link_->receive(std::min(deadline, send_again));
    v1::Reply reply;
    if (!message || !reply.ParseFromArray(message->data(), static_cast<int>(message->size())))
      continue;
    // A request that could not be parsed has lost its token.
    if (reply.token() != token_ && !(reply.token() == 0 && reply.has_error())) continue;
    if (reply.has_error()) throw Failure(reply.error());
    return reply;
  }
  link_->give_up(timeout);
}

v1::Status Control::status() {
  v1::Request request;
  request.mutable_status();
  return ask(std::move(request)).status();
}

v1::Run Control::run(const std::string& run) {
  v1::Request request;
  request.mutable_runs()->set_run(run);
  request.mutable_runs()->set_limit(1);
  const v1::Reply reply = ask(std::move(request));
  if (reply.runs().empty()) throw Failure(v1::Error::CODE_NOT_FOUND, "there are no runs yet");
  return reply.runs(0);
}

std::vector<v1::Results> Control::results(const std::string& run, std::uint32_t revision,
                                          bool targets_only) {
  v1::Request request;
  v1::ResultsRequest& wanted = *request.mutable_results();
  wanted.set_run(run);
  wanted.set_revision(revision);
  wanted.set_targets_only(targets_only);
  std::vector<v1::Results> parts;
  while (true) {
    v1::Reply reply = ask(request);
    for (v1::Results& part : *reply.mutable_results()) parts.push_back(std::move(part));
    if (!reply.more()) return parts;
    wanted.set_run(std::to_string(reply.runs(0).id()));
    wanted.set_first_part(parts.back().part() + 1);
  }
}

void Control::search(v1::SearchRequest wanted,
                     const std::function<bool(const v1::Results&)>& take) {
  v1::Request request;
  *request.mutable_search() = std::move(wanted);
  for (bool more = true; more;) {
    const v1::Reply reply =
        ask(request, std::max<Milliseconds>(timeout_, std::chrono::minutes(30)));
    more = std::ranges::all_of(reply.results(), std::cref(take)) && reply.more();
    request.mutable_search()->set_cursor(reply.cursor());
  }
}

v1::Campaign Control::campaign(v1::CampaignRequest wanted) {
  v1::Request request;
  v1::CampaignRequest& asked = *request.mutable_campaign() = std::move(wanted);
  const auto patience = std::max<Milliseconds>(timeout_, std::chrono::minutes(30));
  v1::Reply reply = ask(request, patience);
  v1::Campaign whole = std::move(*reply.mutable_campaign());
  // The latest run may come to be another between two replies.
  asked.set_name(whole.name());
  asked.set_run(std::to_string(whole.run_id()));
  while (reply.more()) {
    asked.set_cursor(reply.cursor());
    reply = ask(request, patience);
    for (v1::Injection& one : *reply.mutable_campaign()->mutable_injections())
      *whole.add_injections() = std::move(one);
  }
  return whole;
}

std::optional<v1::Goal> Control::goal(const std::string& run) {
  v1::Request request;
  request.mutable_goal()->set_run(run);
  const v1::Reply reply = ask(std::move(request));
  return reply.has_goal() ? std::optional(reply.goal()) : std::nullopt;
}

v1::Readiness Control::ready(const v1::RunBegin& begin, double within_s) {
  v1::Request request;
  *request.mutable_ready()->mutable_begin() = begin;
  request.mutable_ready()->set_within_s(within_s);
  return ask(std::move(request)).readiness();
}

v1::Run Control::wait_until_final(std::uint64_t run_id) {
  for (Milliseconds pause(1);; pause = std::min(pause + Milliseconds(1), Milliseconds(100))) {
    v1::Run state = run(std::to_string(run_id));
    if (state.state() != v1::Run::STATE_ACQUIRING && state.state() != v1::Run::STATE_ANALYSING) {
      return state;
    }
    std::this_thread::sleep_for(pause);
  }
}

}  // namespace driftd::client
