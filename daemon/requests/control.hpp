#pragma once

#include <functional>

#include "daemon/analysis/analyst.hpp"
#include "daemon/analysis/follower.hpp"
#include "daemon/analysis/library_catalogue.hpp"
#include "daemon/analysis/reprocessor.hpp"
#include "daemon/campaigns/campaigns.hpp"
#include "daemon/intake/recorder.hpp"
#include "daemon/outlets/dispatcher.hpp"
#include "daemon/requests/searcher.hpp"
#include "driftd/v1/control.pb.h"

namespace driftd {

/// Answers the requests of the control socket and of the page. Any thread may call it.
class Control {
 public:
  /// The arguments must outlive it.
  Control(Store& store, Counters& counters, Recorder& recorder, Analyst& analyst,
          const Follower& follower, Reprocessor& reprocessor, LibraryCatalogue& catalogue,
          outlets::Dispatcher& outlets, Campaigns& campaigns);

  /// Never blocks on other work. `respond` is called once, from any thread.
  using Respond = std::function<void(v1::Reply)>;
  void handle(v1::Request request, bool may_change, Respond respond);

  [[nodiscard]] v1::Status status() const;
  void set_heartbeat(double interval_s) { heartbeat_s_ = interval_s; }
  /// Calls `publish`, from another thread, with a picture of the latest frame if that is new.
  void preview(const v1::Status& status, const Analyst::Publish& publish);
  void stop();

 private:
  /// Returns false if it has passed `respond` on to another thread.
  bool answer(const v1::Request& request, v1::Reply& reply, const Respond& respond);
  void look(const v1::Request& request, v1::Reply& reply) const;
  /// A full or damaged store cannot keep the alerts about itself up to date, so this does.
  void refresh(google::protobuf::RepeatedPtrField<v1::Alert>& alerts) const;
  void results(const v1::ResultsRequest& request, v1::Reply& reply) const;
  void targets(const v1::TargetsRequest& request, const Respond& respond);
  void reprocess(const v1::ReprocessRequest& request, const Respond& respond);

  Store& store_;
  Counters& counters_;
  Recorder& recorder_;
  Analyst& analyst_;
  const Follower& follower_;
  Reprocessor& reprocessor_;
  LibraryCatalogue& catalogue_;
  outlets::Dispatcher& outlets_;
  Campaigns& campaigns_;
  std::atomic<bool> stopping_ = false;
  /// The run, and how many frames it had.
  std::pair<std::uint64_t, std::uint64_t> previewed_;
  double started_unix_s_ = unix_now();
  std::atomic<double> heartbeat_s_ = 1;
  TaskThread queries_;
  /// For the requests that read frames or many runs.
  TaskThread views_;
  Searcher searcher_;
};

}  // namespace driftd
