#pragma once

#include <map>
#include <memory>

#include "daemon/outlets/outlet.hpp"
#include "driftd/v1/control.pb.h"

namespace driftd::outlets {

/// The outlets of the configuration. Any thread may call it.
class Dispatcher {
 public:
  /// The arguments must outlive it.
  Dispatcher(Store& store, Campaigns& campaigns) : store_(store), campaigns_(campaigns) {}

  void configure(const std::vector<OutletSettings>& settings);
  /// Call it when an event has been stored.
  void wake();
  /// Call it at each heartbeat at which that is so.
  void all_is_well();
  void describe(v1::Status& status) const;
  /// Tests the outlet of that name, or all if it is empty, and responds once each has tried.
  void test(const std::string& name, const std::function<void(v1::Reply)>& respond);
  void stop();

 private:
  Store& store_;
  Campaigns& campaigns_;
  mutable std::mutex mutex_;
  /// One that leaves the configuration only rests, since a dead share may hold its thread for good.
  std::map<std::string, std::unique_ptr<Outlet>> outlets_;
  std::vector<Outlet*> configured_;
  /// Those that say when all is well.
  std::vector<Outlet*> watched_;
};

}  // namespace driftd::outlets
