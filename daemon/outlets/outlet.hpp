#pragma once

#include <atomic>
#include <optional>
#include <set>

#include "daemon/outlets/results_folder.hpp"
#include "daemon/outlets/urgent_alerts.hpp"
#include "daemon/support/task_thread.hpp"
#include "driftd/v1/events.pb.h"
#include "storage/formats/configuration/configuration.hpp"
#include "storage/store/store.hpp"

namespace driftd::outlets {

/// Takes the stored events to one receiver from a thread of its own, in order but for the alerts
/// that people must hear of first. How far it has got is kept in the store under its name. Any
/// thread may call it, and only stop() blocks.
class Outlet {
 public:
  /// The first two must outlive it. Unless the store knows it, it starts after the event `last`.
  Outlet(Store& store, Campaigns& campaigns, const OutletSettings& settings, std::uint64_t last);
  ~Outlet() { stop(); }
  Outlet(const Outlet&) = delete;
  Outlet& operator=(const Outlet&) = delete;

  /// Without settings it rests. New ones are tried at once.
  void configure(std::optional<OutletSettings> settings);
  /// The daemon vouches that all is well just now. It is passed on if that is due.
  void all_is_well();
  void wake() { thread_.wake(); }
  /// Sends a test message out of turn, and calls `done` from the outlet's thread.
  void test(std::function<void(v1::Outlet)> done);
  void stop();

  [[nodiscard]] v1::Outlet state() const;

 private:
  Clock::time_point work();
  void say_all_is_well(const OutletSettings& settings);
  void take_next_event(const OutletSettings& settings);
  /// Returns whether the event was one to deliver.
  bool deliver(const OutletSettings& settings, const v1::Event& event);
  void send(const OutletSettings& settings, const std::string& body);
  void set_aside(std::uint64_t number, const std::string& why);
  void show_state();
  void save();

  Store& store_;
  ResultsFolder folder_;
  std::string key_;
  std::optional<OutletSettings> settings_;
  std::uint64_t position_;
  /// Events after that one which have been sent.
  std::set<std::uint64_t> sent_ahead_;
  UrgentAlerts urgent_;
  std::optional<std::uint64_t> saved_;
  /// The end of its own pause after a failure, and of the one that its receiver wants.
  Clock::time_point due_;
  Clock::time_point allowed_;
  double pause_s_ = 0;
  std::string event_error_;
  std::string all_is_well_error_;
  /// Only the latest word waits for the thread, and only while it is fresh.
  std::atomic<Clock::time_point> vouched_;
  Clock::time_point all_is_well_due_;
  std::atomic<bool> stopping_ = false;
  mutable std::mutex mutex_;
  v1::Outlet state_;
  TaskThread thread_;
};

}  // namespace driftd::outlets
