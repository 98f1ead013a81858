#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/library/control.hpp"

namespace driftd::client {

/// Follows what the daemon publishes. Stored events come exactly once and in order, however late
/// or slow the caller is and across restarts: what the socket dropped is fetched from the store.
/// Other events come when they do. One thread at a time may use it.
class Subscriber {
 public:
  /// Starts after the stored event `after`: 0 for all there are. Without it, it starts from now,
  /// and throws a Failure if the daemon does not answer.
  explicit Subscriber(const Connection& connection = {}, std::optional<std::uint64_t> after = {});
  /// Goes on from the position() and store_id() that an earlier one had. If the store has been
  /// replaced or restored since, it starts from that store's first event.
  Subscriber(const Connection& connection, std::uint64_t after, std::uint64_t store_id);
  ~Subscriber();
  Subscriber(const Subscriber&) = delete;
  Subscriber& operator=(const Subscriber&) = delete;

  /// From now on only heartbeats and the events of these topics come, such as "targets" and "goal",
  /// and the daemon sends no others. None is fetched from the store, so any may be missed.
  void narrow_to(const std::vector<std::string>& topics);

  /// Nothing if no event comes in time, which means that the daemon is gone if that is longer than
  /// its heartbeat, or if a signal interrupts the wait.
  std::optional<v1::Event> next(Milliseconds timeout);

  /// The number of the last stored event that next() gave. Keep it to start from there again.
  [[nodiscard]] std::uint64_t position() const { return position_; }
  /// Of the store that position() counts in; 0 until the daemon has been heard.
  [[nodiscard]] std::uint64_t store_id() const { return store_id_; }

 private:
  void fetch();
  /// Returns whether the store is another than before.
  bool take_status(const v1::Status& status);
  std::optional<v1::Event> consider(v1::Event event);

  std::unique_ptr<Link> link_;
  Control control_;
  std::uint64_t position_ = 0;
  std::uint64_t store_id_ = 0;
  double heartbeat_s_ = 1;
  bool behind_ = true;
  std::vector<std::string> topics_;
  std::deque<v1::Event> fetched_;
};

}  // namespace driftd::client
