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
    if (const auto kept = get<store::Number>(store.read(), store.tables().meta, key_))
      saved_ = position_ = std::min(kept->value(), last);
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
    settings_ = settings;
    due_ = {};
  });
}

v1::Outlet Outlet::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

void Outlet::save() {
  try {
    auto transaction = store_.write();
    put_number(transaction, store_.tables().meta, key_, position_);
    transaction.commit();
    saved_ = position_;
  } catch (const Error&) {
    return;  // Alerts matter most when the disk is full. At worst, some are sent twice.
  }
}

void Outlet::note(std::uint64_t position, const std::string& error) {
  position_ = position;
  const v1::Outlet before = state();
  if (error != before.error()) {
    error.empty() ? log::info("outlet ", before.name(), " works again")
                  : log::warning("outlet ", before.name(), " will be tried again: ", error);
  }
  const std::lock_guard lock(mutex_);
  state_.set_last_event(position);
  state_.set_error(error);
  if (error.empty() != before.error().empty())
    state_.set_failing_since_unix_s(error.empty() ? 0 : unix_now());
}

void Outlet::send(const OutletSettings& settings, const std::string& body) {
  (settings.command.empty() ? post_to_webhook : run_command)(settings, body, stopping_);
}

bool Outlet::deliver(const OutletSettings& settings, const v1::Event& event) {
  if (!settings.folder.empty()) {
    return folder_.write(settings, event, [this] {
      if (stopping_) fail(Fault::unreachable, "the daemon is stopping");
    });
  }
  const auto notice = notice_of(event, settings);
  if (notice) send(settings, body_of(*notice, settings.body, store_.id()));
  return notice.has_value();
}

Clock::time_point Outlet::work() {
  const Clock::time_point now = Clock::now();
  if (!settings_ || stopping_ || position_ >= last_event(store_)) return now + seconds(idle_s);
  if (now < due_) return due_;
  const OutletSettings& settings = *settings_;
  if (const std::uint64_t archived = last_archived_event(store_); position_ < archived) {
    log::warning("outlet ", settings.name, " passes over the events up to ", archived,
                 ", which are archived");
    position_ = archived;
  }
  try {
    const std::uint64_t number = position_ + 1;
    const bool delivered = deliver(settings, stored_event(store_, number));
    position_ = number;
    if (delivered || number >= saved_.value_or(0) + most_unsaved_events) save();
    note(number, "");
    pause_s_ = 0;
    return now;
  } catch (const std::exception& error) {
    if (!stopping_) note(position_, valid_utf8(error.what()));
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
