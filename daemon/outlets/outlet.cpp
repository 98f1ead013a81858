#include "daemon/outlets/outlet.hpp"

#include <algorithm>

#include "acquisition/support/text.hpp"
#include "daemon/outlets/notice.hpp"
#include "daemon/outlets/senders.hpp"
#include "daemon/support/log.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/store.pb.h"

namespace driftd::outlets {
namespace {

constexpr double first_pause_s = 1;
// Slack takes one message a second, and Teams hardly more.
constexpr double chat_interval_s = 1;
constexpr double idle_s = 3600;
// Events that were passed over cost little to read again, and each save costs a sync.
constexpr std::uint64_t most_unsaved_events = 1000;

}  // namespace

Outlet::Outlet(Store& store, Campaigns& campaigns, const OutletSettings& settings,
               std::uint64_t last)
    : store_(store),
      folder_(store, campaigns),
      key_("outlet " + settings.name),
      settings_(settings),
      position_(settings.earlier ? 0 : last) {
  try {
    if (const auto kept = get<store::OutletPlace>(store.read(), store.tables().meta, key_)) {
      saved_ = position_ = std::min(kept->last_event(), last);
      for (const std::uint64_t number : kept->sent_ahead()) {
        if (number <= last) sent_ahead_.insert(number);
      }
      state_.set_set_aside(kept->set_aside());
      state_.set_refusal(kept->refusal());
      state_.set_refused_unix_s(kept->refused_unix_s());
    }
  } catch (const Error& error) {
    log::warning("outlet ", settings.name, " has lost its place, and starts after event ",
                 position_, ": ", error.what());
  }
  state_.set_name(settings.name);
  state_.set_last_event(position_);
  if (!saved_) save();
  thread_.post(yield_to_acquisition);
  thread_.start("outlet", [this] { return work(); });
}

void Outlet::stop() {
  stopping_ = true;
  thread_.stop();
}

void Outlet::configure(std::optional<OutletSettings> settings) {
  thread_.post([this, settings = std::move(settings)] {
    if (settings && settings_ && settings->webhook != settings_->webhook) allowed_ = {};
    settings_ = settings;
    due_ = all_is_well_due_ = {};
    all_is_well_error_.clear();
    show_state();
  });
}

void Outlet::all_is_well() {
  vouched_ = Clock::now();
  thread_.wake();
}

v1::Outlet Outlet::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

void Outlet::save() {
  try {
    const v1::Outlet now = state();
    store::OutletPlace place;
    place.set_last_event(position_);
    place.mutable_sent_ahead()->Add(sent_ahead_.begin(), sent_ahead_.end());
    place.set_set_aside(now.set_aside());
    place.set_refusal(now.refusal());
    place.set_refused_unix_s(now.refused_unix_s());
    auto transaction = store_.write();
    transaction.put(store_.tables().meta, key_, seal(place));
    transaction.commit();
    saved_ = position_;
  } catch (const Error&) {
    return;  // Alerts matter most when the disk is full. At worst, some are sent twice.
  }
}

void Outlet::set_aside(std::uint64_t number, const std::string& why) {
  log::warning("outlet ", state().name(), " sets event ", number, " aside: ", why);
  const std::lock_guard lock(mutex_);
  state_.set_set_aside(state_.set_aside() + 1);
  state_.set_refusal(concat("event ", number, ": ", why));
  state_.set_refused_unix_s(unix_now());
}

void Outlet::show_state() {
  const std::string& error = event_error_.empty() ? all_is_well_error_ : event_error_;
  const v1::Outlet before = state();
  if (error != before.error()) {
    error.empty() ? log::info("outlet ", before.name(), " works again")
                  : log::warning("outlet ", before.name(), " will be tried again: ", error);
  }
  const std::lock_guard lock(mutex_);
  state_.set_last_event(position_);
  state_.set_error(error);
  if (error.empty() != before.error().empty())
    state_.set_failing_since_unix_s(error.empty() ? 0 : unix_now());
}

void Outlet::send(const OutletSettings& settings, const std::string& body) {
  if (!settings.command.empty()) return run_command(settings, body, stopping_);
  const bool chat = settings.body == OutletBody::slack || settings.body == OutletBody::teams;
  const auto hold_for = [&](double wait_s) {
    allowed_ = Clock::now() + seconds(std::max(wait_s, chat ? chat_interval_s : 0));
  };
  try {
    post_to_webhook(settings, body, stopping_);
    hold_for(0);
  } catch (const WebhookRefusal& refusal) {
    hold_for(refusal.retry_after_s);
    throw;
  }
}

bool Outlet::deliver(const OutletSettings& settings, const v1::Event& event) {
  if (!settings.folder.empty()) {
    return folder_.write(settings, event, [this] {
      if (stopping_) fail(Fault::unreachable, "the daemon is stopping");
    });
  }
  auto notice = notice_of(event, settings);
  if (!notice) return false;
  // A reader must not take it for the end of the alert that has overtaken it.
  if (sent_ahead_.upper_bound(event.number()) != sent_ahead_.end())
    notice->title += " (an earlier event)";
  try {
    send(settings, body_of(*notice, settings.body, store_.id()));
  } catch (const WebhookRefusal& refusal) {
    if (!refusal.for_good) throw;
    set_aside(event.number(), refusal.what());
  }
  return true;
}

void Outlet::take_next_event(const OutletSettings& settings) {
  if (const std::uint64_t archived = last_archived_event(store_); position_ < archived) {
    log::warning("outlet ", settings.name, " passes over the events up to ", archived,
                 ", which are archived");
    position_ = archived;
  }
  std::uint64_t number = position_ + 1;
  if (settings.body != OutletBody::json && settings.alerts) {
    const std::uint64_t newest = sent_ahead_.empty() ? 0 : *sent_ahead_.rbegin();
    number = urgent_.first_after(store_, std::max(position_, newest)).value_or(number);
  }
  const bool delivered =
      !sent_ahead_.contains(number) && deliver(settings, stored_event(store_, number));
  sent_ahead_.insert(number);
  while (sent_ahead_.contains(position_ + 1)) ++position_;
  sent_ahead_.erase(sent_ahead_.begin(), sent_ahead_.upper_bound(position_));
  if (delivered || position_ >= saved_.value_or(0) + most_unsaved_events) save();
}

void Outlet::say_all_is_well(const OutletSettings& settings) {
  const Clock::time_point now = Clock::now();
  if (settings.all_is_well_s == 0 || now < std::max(all_is_well_due_, allowed_) ||
      now > vouched_.exchange({}) + seconds(settings.timeout_s))
    return;
  double wait_s = settings.all_is_well_s;
  try {
    send(settings, body_of(all_is_well_notice(unix_now()), settings.body, store_.id()));
    all_is_well_error_.clear();
  } catch (const Error& error) {
    all_is_well_error_ = valid_utf8(error.what());
    wait_s = std::min(wait_s / 4, settings.longest_pause_s);
  }
  all_is_well_due_ = now + seconds(wait_s);
  if (!stopping_) show_state();
}

Clock::time_point Outlet::work() {
  if (settings_ && !stopping_) say_all_is_well(*settings_);
  const Clock::time_point now = Clock::now();
  if (!settings_ || stopping_ || position_ >= last_event(store_)) return now + seconds(idle_s);
  const OutletSettings& settings = *settings_;
  if (now < std::max(due_, allowed_)) return std::max(due_, allowed_);
  try {
    take_next_event(settings);
    event_error_.clear();
    show_state();
    pause_s_ = 0;
    return now;
  } catch (const std::exception& error) {
    event_error_ = valid_utf8(error.what());
    if (!stopping_) show_state();
    pause_s_ = std::min(std::max(first_pause_s, 2 * pause_s_), settings.longest_pause_s);
    return due_ = Clock::now() + seconds(pause_s_);
  }
}

void Outlet::test(std::function<void(v1::Outlet)> done) {
  thread_.post([this, done = std::move(done)] {
    v1::Outlet outcome = state();
    outcome.clear_error();
    outcome.clear_failing_since_unix_s();
    try {
      if (!settings_ || stopping_) fail(Fault::unreachable, "the outlet is closing");
      settings_->folder.empty()
          ? send(*settings_, body_of(test_notice(unix_now()), settings_->body, store_.id()))
          : write_test_file(*settings_);
      due_ = {};
    } catch (const std::exception& error) {
      outcome.set_error(valid_utf8(error.what()));
    }
    done(std::move(outcome));
  });
}

}  // namespace driftd::outlets
