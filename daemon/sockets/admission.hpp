#pragma once

#include <cstdint>

#include "daemon/support/counters.hpp"

namespace driftd {

/// While it lives, the process turns connections away before it runs out of files: subscribers
/// first and senders last, so that ingest and the store always have some. It also raises the limit
/// on open files as far as it may. A program has only one.
class Admission {
 public:
  /// `counters` must outlive it. `first_port` is that of the TCP channels.
  Admission(Counters& counters, std::uint32_t first_port);
  ~Admission();
  Admission(const Admission&) = delete;
  Admission& operator=(const Admission&) = delete;

  /// Counts and logs a connection that it does not admit.
  [[nodiscard]] bool admits(int listener, int connection) const;

 private:
  Counters& counters_;
  std::uint32_t first_port_;
};

}  // namespace driftd
