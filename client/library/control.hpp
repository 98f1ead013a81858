#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/library/connection.hpp"
#include "driftd/v1/control.pb.h"

namespace driftd::client {

class Link;

/// Asks the daemon things. Every call blocks, and throws a Failure if it is refused or there is no
/// answer in time. One thread at a time may use it.
class Control {
 public:
  explicit Control(const Connection& connection = {}, Milliseconds timeout = Milliseconds(5000));
  ~Control();
  Control(const Control&) = delete;
  Control& operator=(const Control&) = delete;

  /// A request that only reads is repeated until it is answered, so it outlasts a restart of the
  /// daemon within the timeout. One that changes something, or takes long, is sent once.
  v1::Reply ask(v1::Request request);
  v1::Reply ask(v1::Request request, Milliseconds timeout);

  v1::Status status();
  /// `run` is an id, a key or a sample's name.
  v1::Run run(const std::string& run);
  /// Every part, in its latest revision if `revision` is 0. An empty `run` is the latest.
  std::vector<v1::Results> results(const std::string& run, std::uint32_t revision = 0,
                                   bool targets_only = false);

  /// Calls `take` with each set of results that has matching rows, newest first, while it returns
  /// true. The first search of a large store waits for its index, however short the timeout is.
  void search(v1::SearchRequest wanted, const std::function<bool(const v1::Results&)>& take);

  /// A campaign's injections and amounts, however many replies they take.
  v1::Campaign campaign(v1::CampaignRequest wanted);
  /// The latest advice for an open run that states a goal, if there is any yet.
  std::optional<v1::Goal> goal(const std::string& run);
  /// Whether a run that began so, now, would get a CCS, with a calibration that lasts `within_s`.
  v1::Readiness ready(const v1::RunBegin& begin, double within_s = 0);

  /// Returns once the run's results are final, however long the analysis takes.
  v1::Run wait_until_final(std::uint64_t run_id);

 private:
  v1::Reply exchange(v1::Request& request, Milliseconds timeout, bool once);

  std::unique_ptr<Link> link_;
  Milliseconds timeout_;
  std::uint64_t token_ = 0;
};

}  // namespace driftd::client
