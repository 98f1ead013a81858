#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/library/connection.hpp"
#include "driftd/v1/ingest.pb.h"

namespace driftd::client {

struct SenderOptions {
  /// How long the daemon may be gone, or its disk full, before a call throws.
  Milliseconds patience = std::chrono::minutes(10);
  /// Told why the sender is waiting, once for each wait that lasts.
  std::function<void(const std::string&)> on_waiting;
  /// How long the daemon may be silent on an open connection before a new one is made.
  Milliseconds reconnect_after = std::chrono::seconds(10);
};

/// Sends runs, one after another, as a DAQ would. It keeps each message until the daemon has it on
/// disk, and sends it again after a lost connection or a restart. A call blocks while the credit
/// window is full, and throws a Failure if the run cannot go on. One thread at a time may use it.
class Sender {
 public:
  explicit Sender(const Connection& connection = {}, SenderOptions options = {});
  ~Sender();
  Sender(const Sender&) = delete;
  Sender& operator=(const Sender&) = delete;

  /// Returns the run's id. Without a key it makes one up. With the key and the begin message of a
  /// run that has begun before, it takes that run up: see settled().
  std::uint64_t begin(const v1::RunBegin& begin, std::string key = {});

  /// Sets the key and the sequence number.
  void send(v1::IngestMessage message);
  void send(v1::Frame frame);

  /// Returns once everything so far is settled.
  void flush();
  /// Sends the end, and flushes.
  void end(const v1::RunEnd& end = {});

  /// How many of the run's messages are settled, counting the begin. After taking a run up, go on
  /// with the message after these.
  [[nodiscard]] std::uint64_t settled() const;
  [[nodiscard]] bool ended() const;
  /// The messages of this run that the daemon refused. The run goes on without them.
  [[nodiscard]] const std::vector<v1::IngestReply>& refusals() const;

 private:
  class Window;
  std::unique_ptr<Window> window_;
};

}  // namespace driftd::client
